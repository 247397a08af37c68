from typing import Annotated

from fastapi import Path, Response
from pydantic import BaseModel, ConfigDict

from service.access.gates import Admin, Viewer
from service.identifiers import IDENTIFIER
from service.models import registry
from service.models.registry import ModelSummary
from service.web.answers import json_answer
from service.web.bodies import JsonBody, checked_json
from service.web.descriptions import api_router, guarded, takes_json
from service.web.parameters import CurrentRuntime

router = api_router("models")


class ModelArtifact(BaseModel):
    """The file that `h2sched train` writes, unchanged. The example leaves out its fitted parts."""

    model_config = ConfigDict(extra="allow")

    format_version: int
    version: str


@router.post(
    "/models",
    status_code=201,
    response_model=ModelSummary,
    responses={200: {"model": ModelSummary, "description": "It was there."}, **guarded(413)},
    openapi_extra=takes_json(ModelArtifact),
)
def publish_model(runtime: CurrentRuntime, caller: Admin, body: JsonBody) -> Response:
    """Check an artifact and store it for good. No contract uses it until it is pointed at it."""
    summary, created = registry.publish_model(runtime, caller, checked_json(body))
    return json_answer(summary, 201 if created else 200, {"Location": f"/models/{summary.version}"})


@router.get("/models", response_model=list[ModelSummary], responses=guarded())
def list_models(runtime: CurrentRuntime, caller: Viewer) -> Response:
    """The published models, the bundled one and the paper's, newest first."""
    return json_answer(registry.list_models(runtime, caller))


@router.get("/models/{version}", response_model=ModelArtifact, responses=guarded(404))
def get_model(
    runtime: CurrentRuntime,
    caller: Viewer,
    version: Annotated[str, Path(pattern=IDENTIFIER, examples=["0123456789abcdef"])],
) -> Response:
    """The artifact as it was published."""
    return Response(registry.get_artifact(runtime, caller, version), media_type="application/json")
