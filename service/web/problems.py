"""Every error as an RFC 9457 problem document."""

import re
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from h2sched.base.errors import InputError, field_error
from h2sched.base.quantities import Record
from h2sched.readers import TooLargeError
from service.monitoring.logs import request_id
from service.refusals import Refusal
from service.sub_path import own_path

MEDIA_TYPE = "application/problem+json"
_MOST_FAULTS = 20
_LONGEST_TEXT = 1000


class Fault(Record):
    field: str | None
    """A path such as `plant.wind_mw` or `electricity_price[3]`, or a file's name."""
    position: int | None
    """The index in a list, from 0."""
    message: str
    """The cause and the cure."""


class Problem(Record):
    """An error, after RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault]
    request_id: str | None
    """Finds this request in the service's log."""


def faults_of(error: InputError | ValidationError | RequestValidationError) -> list[Fault]:
    """What is wrong with which field."""
    return [fault_of(each, each.message.for_api()) for each in findings(error)]


def fault_of(error: InputError, message: str) -> Fault:
    """`error` as a fault, in the words of `message`."""
    field = error.field and _printable(error.field)
    positions = re.findall(r"\[(\d{1,9})\]", field or "")
    position = int(positions[-1]) if positions else None
    return Fault(field=field, position=position, message=_printable(message))


def status_of(error: Exception) -> int:
    if isinstance(error, Refusal):
        return error.status
    return 413 if isinstance(error, TooLargeError) else 422


def _printable(text: str) -> str:
    """Messages quote the input, which may be long or not even Unicode."""
    return text[:_LONGEST_TEXT].encode(errors="replace").decode()


def findings(error: InputError | ValidationError | RequestValidationError) -> list[InputError]:
    if isinstance(error, InputError):
        return [error]
    # FastAPI puts "path" or "query" before a parameter's name.
    skip = int(isinstance(error, RequestValidationError))
    return [
        field_error({**detail, "loc": detail["loc"][skip:], "msg": _cause(detail)})
        for detail in error.errors()[:_MOST_FAULTS]
    ]


def _cause(detail: Mapping[str, Any]) -> str:
    given = detail.get("input")
    if detail["type"] == "missing":
        return "is required"
    if detail["type"] == "model_type" and not detail["loc"]:
        return "the body must be a JSON object, with the fields that /docs shows"
    if detail["type"] == "finite_number":
        return f"{given} is not a finite number; send a value"
    if detail["type"] == "float_type" and given is None:
        return "is null; send a number"
    if detail["type"] == "float_type" and isinstance(given, str):
        return f"{given[:40]!r} is text; send a number, without quotes"
    return str(detail["msg"])


def problem_response(
    status: int, faults: Sequence[Fault], headers: Mapping[str, str] | None = None
) -> Response:
    problem = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail="; ".join(f"{f.field}: {f.message}" if f.field else f.message for f in faults),
        errors=list(faults),
        request_id=request_id.get(),
    )
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)


async def _refuse(request: Request, error: Any) -> Response:
    headers = error.headers if isinstance(error, Refusal) else None
    return problem_response(status_of(error), faults_of(error), headers)


async def _no_such_route(request: Request, error: Any) -> Response:
    message, headers = str(error.detail), dict(error.headers or {})
    if error.status_code == 404:
        message = "nothing is at this path; /docs lists the routes"
    elif error.status_code == 405 and (allowed := _methods_at(request)):
        message, headers["Allow"] = f"this path takes {allowed}", allowed
    return problem_response(error.status_code, faults_of(InputError(message)), headers)


def _methods_at(request: Request) -> str:
    """Starlette names the methods of the first route on a path, and forgets the others."""
    methods = {
        method
        for route in iter_route_contexts(request.app.routes)
        if route.methods and compile_path(route.path or "")[0].match(own_path(request))
        for method in route.methods
    }
    return ", ".join(sorted(methods))


def answer_errors_as_problems(app: FastAPI) -> None:
    for kind in (InputError, ValidationError, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    app.add_exception_handler(HTTPException, _no_such_route)
