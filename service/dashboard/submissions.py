"""A posted form, read within the service's limits and only once its sender is admitted."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from starlette.formparsers import FormParser, MultiPartException, MultiPartParser

from h2sched.base.errors import InputError
from service.dashboard.sessions import check_token
from service.web.bodies import limited_stream
from service.web.parameters import runtime_of

_MOST_FIELDS = 200


@dataclass(frozen=True)
class Submission:
    values: dict[str, str]
    """Boxes that share a name are joined by spaces."""
    file_name: str | None = None
    content: bytes = b""
    forecasts: bytes | None = None
    """The second file of a backtest's form."""


async def _read(request: Request, limit: int) -> Submission:
    stream = limited_stream(request, limit)
    multipart = request.headers.get("content-type", "").lower().startswith("multipart/")
    sizes = {"max_fields": _MOST_FIELDS, "max_part_size": limit}
    try:
        if multipart:
            form = await MultiPartParser(request.headers, stream, max_files=2, **sizes).parse()
        else:
            form = await FormParser(request.headers, stream, **sizes).parse()
    except InputError:
        raise
    except (MultiPartException, ValueError) as error:
        raise InputError(f"the form cannot be read: {error}") from None
    finally:
        await stream.aclose()
    values: dict[str, str] = {}
    file_name, content, forecasts = None, b"", None
    try:
        for name, part in form.multi_items():
            if isinstance(part, str):
                # A tab may stand for a sheet's empty corner.
                values[name] = f"{values.get(name, '')} {part}".strip(" \r\n")
            elif name == "forecasts":
                forecasts = await part.read() if part.filename else None
            else:
                file_name, content = part.filename or None, await part.read()
    finally:
        await form.close()
    return Submission(values, file_name, content, forecasts)


def _checked(request: Request, submission: Submission) -> Submission:
    check_token(request, submission.values.get("token", ""))
    return submission


async def _unchecked(request: Request) -> Submission:
    return await _read(request, 4096)


async def _small(request: Request) -> Submission:
    # A forecast that is being previewed comes back in base64, perhaps beside its replacement.
    limit = 3 * (await runtime_of(request)).settings.max_body_bytes
    return _checked(request, await _read(request, limit))


async def _large(request: Request) -> Submission:
    limit = (await runtime_of(request)).settings.max_upload_bytes
    return _checked(request, await _read(request, limit))


Posted = Annotated[Submission, Depends(_small)]
PostedHistory = Annotated[Submission, Depends(_large)]
PostedKey = Annotated[Submission, Depends(_unchecked)]
"""Whoever signs in has no token yet."""
