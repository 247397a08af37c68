"""What a route tells the OpenAPI document of the bodies it reads and the answers it gives."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from service.web.problems import MEDIA_TYPE

_MEANINGS = {
    401: "The key is missing, unknown or revoked.",
    403: "The key's role or contract does not allow this, or no key exists and it is not local.",
    404: "There is no such thing.",
    409: "It conflicts with the ledger. Nothing has changed.",
    412: "It was saved again after the version that `If-Match` names. Nothing has changed.",
    413: "The body is past a size limit.",
    422: "The request is wrong, as `errors` details. Nothing has changed.",
    429: "Too many backtests or solves are unfinished. See `Retry-After`.",
    503: "The database is out of reach. See `Retry-After`; repeating a write is safe.",
}
_FILE = {"type": "string", "format": "binary"}
Responses = dict[int | str, dict[str, Any]]


def api_router(tag: str) -> APIRouter:
    """Each operation's id is the name of its function."""
    return APIRouter(tags=[tag], generate_unique_id_function=lambda route: route.name)


def reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}


def problems(*statuses: int) -> Responses:
    return {
        status: {
            "description": _MEANINGS[status],
            "content": {MEDIA_TYPE: {"schema": reference("Problem")}},
        }
        for status in statuses
    }


def guarded(*statuses: int) -> Responses:
    """The problems of a route that needs a key and the database, and these besides."""
    return problems(*sorted({401, 403, 422, 503, *statuses}))


def also_csv(example: str) -> Responses:
    return {200: {"content": {"text/csv": {"schema": {"type": "string"}, "example": example}}}}


def takes_json(document: type[BaseModel]) -> dict[str, Any]:
    content = {"application/json": {"schema": reference(document.__name__)}}
    return {"requestBody": {"required": True, "content": content}}


def takes_json_or_file(
    document: type[BaseModel],
    field: str,
    options: str,
    csv: str | None = None,
    second_file: str | None = None,
) -> dict[str, Any]:
    """JSON; or a form with the file `field` and `options` like these; or a bare file like `csv`."""
    description = takes_json(document)
    content = description["requestBody"]["content"]
    content["multipart/form-data"] = {
        "schema": {
            "type": "object",
            "required": [field],
            "additionalProperties": False,
            "properties": {
                **dict.fromkeys(filter(None, (field, second_file)), _FILE),
                "options": {
                    "type": "string",
                    "description": "The other keys of the JSON body, as a JSON object.",
                    "examples": [options],
                },
            },
        }
    }
    if csv:
        content["text/csv"] = {"schema": {"type": "string"}, "example": csv}
    return description


def query_parameters(query: type[BaseModel]) -> dict[str, Any]:
    """For a route that validates its query string itself."""
    fields = query.model_json_schema()["properties"]
    return {
        "parameters": [
            {"name": name, "in": "query", "description": field["description"], "schema": field}
            for name, field in fields.items()
        ]
    }
