"""The models, and what one of them has learnt."""

from typing import Annotated

from fastapi import Path, Request, Response

from service.access.callers import Caller
from service.contracts.store import list_contracts
from service.dashboard.forms import Field, Form, Group
from service.dashboard.rendering import page_router, redirect, render
from service.dashboard.sessions import Admin, Viewer
from service.dashboard.submissions import Posted
from service.identifiers import IDENTIFIER
from service.models.registry import get_artifact, get_model, list_models, publish_model
from service.runtime import Runtime
from service.web.bodies import checked_json
from service.web.parameters import CurrentRuntime

router = page_router("/ui/models")
Version = Annotated[str, Path(pattern=IDENTIFIER)]
_PUBLISH = [
    Group("", [Field("model", "Model file", "file", "As h2sched train wrote it.", required=True)])
]


@router.get("")
def models_page(runtime: CurrentRuntime, caller: Viewer, request: Request) -> Response:
    return _listing(runtime, caller, request, Form(_PUBLISH))


@router.post("")
def publish(runtime: CurrentRuntime, caller: Admin, request: Request, posted: Posted) -> Response:
    form = Form(_PUBLISH)
    with form.checking("model"):
        content = posted.content and checked_json(posted.content)
        return redirect(f"/ui/models/{publish_model(runtime, caller, content)[0].version}")
    return _listing(runtime, caller, request, form)


@router.get("/{version}")
def model_page(
    runtime: CurrentRuntime, caller: Viewer, request: Request, version: Version
) -> Response:
    from service.dashboard.model_view import model_view

    view = model_view(get_model(runtime, caller, version))
    users = [each for each in list_contracts(runtime, caller) if each.model_version == version]
    return render(request, "model.html", users=users, **view)


@router.get("/{version}/model.json")
def model_file(runtime: CurrentRuntime, caller: Viewer, version: Version) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="model-{version}.json"'}
    return Response(get_artifact(runtime, caller, version), 200, headers, "application/json")


def _listing(runtime: Runtime, caller: Caller, request: Request, form: Form) -> Response:
    pinned = [contract.model_version for contract in list_contracts(runtime, caller)]
    models = list_models(runtime, caller)
    return render(request, "models.html", form.status, models=models, pinned=pinned, form=form)
