"""Request bodies, read within their limits and only once the caller is admitted."""

import codecs
import io
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from h2sched.base.errors import InputError
from h2sched.readers import TooLargeError
from service.web.parameters import runtime_of
from service.web.parsing import Document, checked_json, checked_options, parse

__all__ = [
    "Body",
    "ForecastBody",
    "HistoryBody",
    "JsonBody",
    "MetersBody",
    "checked_json",
    "limited_stream",
    "parse",
    "read_history_body",
    "with_query",
]


@dataclass(frozen=True)
class Body:
    """A JSON document or a file. A form's file may come with a field of `options` in JSON."""

    content: bytes
    is_json: bool
    name: str | None = None
    options: bytes = b"{}"
    second_file: bytes | None = None


async def limited_stream(request: Request, limit: int) -> AsyncGenerator[bytes, None]:
    """The body's chunks. One that announces too many bytes is refused before the first."""
    too_large = TooLargeError(f"the body is larger than the limit of {limit:,} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    if request.headers.get("content-encoding", "identity") != "identity":
        raise InputError("is not supported; send a gzipped file as it is", "Content-Encoding")
    size = 0
    try:
        async for chunk in request.stream():
            size += len(chunk)
            if size > limit:
                raise too_large
            yield chunk
    except ClientDisconnect:
        raise InputError("the connection closed before the body was complete") from None


async def _whole(request: Request, limit: int) -> bytes:
    # Joining the chunks would hold the body twice.
    content = io.BytesIO()
    async for chunk in limited_stream(request, limit):
        content.write(chunk)
    return content.getvalue()


async def read_body(
    request: Request, limit: int, file_field: str, second_file: str | None = None
) -> Body:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "multipart/form-data":
        return await _read_form(request, limit, file_field, second_file)
    content = await _whole(request, limit)
    # `curl -d` labels everything as a form, so the content has a say too.
    opens_object = content[:256].removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")
    return Body(content, is_json=media_type.endswith("json") or opens_object or not content)


async def _read_form(
    request: Request, limit: int, file_field: str, second_file: str | None = None
) -> Body:
    stream = limited_stream(request, limit)
    try:
        form = await MultiPartParser(request.headers, stream, max_files=4, max_fields=4).parse()
    except InputError:
        raise
    except (MultiPartException, ValueError) as error:
        raise InputError(f"the multipart form cannot be read: {error}") from None
    finally:
        await stream.aclose()
    try:
        parts: dict[str, bytes] = {}
        for name, part in form.multi_items():
            if name in parts or name not in (file_field, second_file, "options"):
                raise InputError(
                    f"is not expected; send one {file_field} file, and all else as JSON in options",
                    name,
                )
            parts[name] = part.encode() if isinstance(part, str) else await part.read()
        if file_field not in parts:
            raise InputError("is required, as a file", file_field)
        file = form[file_field]
        file_name = file.filename if isinstance(file, UploadFile) else None
        options = checked_options(parts.get("options") or b"{}")
        return Body(parts[file_field], False, file_name, options, parts.get(second_file or ""))
    finally:
        await form.close()


async def _document(request: Request) -> bytes:
    return await _whole(request, (await runtime_of(request)).settings.max_body_bytes)


async def _forecast(request: Request) -> Body:
    return await read_body(request, (await runtime_of(request)).settings.max_body_bytes, "forecast")


async def _meters(request: Request) -> Body:
    return await read_body(request, (await runtime_of(request)).settings.max_body_bytes, "meters")


async def read_history_body(request: Request, second_file: str | None = None) -> Body:
    limit = (await runtime_of(request)).settings.max_upload_bytes
    return await read_body(request, limit, "history", second_file)


async def _history(request: Request) -> Body:
    return await read_history_body(request)


JsonBody = Annotated[bytes, Depends(_document)]
ForecastBody = Annotated[Body, Depends(_forecast)]
HistoryBody = Annotated[Body, Depends(_history)]
MetersBody = Annotated[Body, Depends(_meters)]


def with_query(document: Document, query: BaseModel) -> Document:
    """`document` with what the query string says on top. The two must not disagree."""
    if not query.model_fields_set:
        return document
    given = query.model_dump(include=set(type(document).model_fields), exclude_defaults=True)
    for name in given.keys() & document.model_fields_set:
        if getattr(document, name) not in (None, given[name]):
            raise InputError("differs between the query and the body; give it once", name)
    return document.model_copy(update=given) if given else document
