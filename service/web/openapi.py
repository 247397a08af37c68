"""Complete FastAPI's OpenAPI document. `make openapi` saves it."""

from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service.web.examples import EXAMPLES


def describe(app: FastAPI, bodies: Sequence[type[BaseModel]]) -> dict[str, Any]:
    """`bodies` are the documents that routes read or write without FastAPI knowing."""
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    _, own = models_json_schema(
        [(body, "validation") for body in bodies], ref_template="#/components/schemas/{model}"
    )
    schemas = document["components"]["schemas"] | own["$defs"]
    # A validator, which no schema shows, lets a point of the efficiency curve be a pair.
    pair = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
    schemas["CurvePoint"] = {"anyOf": [schemas["CurvePoint"], pair]}
    schemas["Problem"]["examples"] = [EXAMPLES["Problem"]]
    document["components"]["schemas"] = dict(sorted(schemas.items()))
    for path in document["paths"].values():
        for operation in path.values():
            for part in (operation.get("requestBody", {}), *operation["responses"].values()):
                if media := part.get("content", {}).get("application/json"):
                    media["example"] = _example_of(media["schema"])
            for parameter in operation.get("parameters", ()):
                _forbid_null(parameter["schema"])
    return document


def _example_of(schema: dict[str, Any]) -> Any:
    if "items" in schema:
        return [_example_of(schema["items"])]
    return EXAMPLES[schema.get("anyOf", [schema])[0]["$ref"].rpartition("/")[2]]


def _forbid_null(schema: dict[str, Any]) -> None:
    """A query parameter can be left out, but a URL has no way to say null."""
    if "anyOf" in schema:
        schema.update(schema.pop("anyOf")[0])
        schema.pop("default", None)
