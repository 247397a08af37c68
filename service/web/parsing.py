"""JSON as a validated document, in bounded memory whatever its shape.

Pydantic builds a tree of all the JSON, finds every fault, and copies the input into each. So it
gets only JSON of few values. A history's columns, the one long thing that a request may hold, are
validated apart as Python lists, which errors do not copy.
"""

import codecs
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json, to_json

from h2sched.base.errors import InputError
from h2sched.readers.formats.json_shape import JsonShape, json_shape
from h2sched.readers.limits import MAX_ROWS, check_limit
from service.history.columns import HistoryColumns

MAX_NESTING = 16
MAX_VALUES = 100_000
MAX_CONTAINERS = 20_000
MAX_TEXT_BYTES = 50 * MAX_ROWS
"""In memory. A time takes about half of these 50."""
MAX_OPTIONS_BYTES = 2 * 2**20
"""For all that comes with a history or a file."""
Document = TypeVar("Document", bound=BaseModel)
_CURE = "send only the fields that /docs shows"
_NAMED_COLUMNS = TypeAdapter(dict[str, HistoryColumns])


def parse(kind: type[Document], content: bytes) -> Document:
    """Strictly, so that neither `true` nor `"3"` passes for a number."""
    is_long = len(content) > MAX_OPTIONS_BYTES or content.count(b",") > MAX_VALUES // 2
    if is_long and (issubclass(kind, HistoryColumns) or "history" in kind.model_fields):
        return _parse_with_history(kind, content.removeprefix(codecs.BOM_UTF8))
    return kind.model_validate_json(checked_json(content), strict=True)


def checked_json(content: bytes) -> bytes:
    """`content`, if it is small enough in shape to be parsed and validated whole."""
    content = content.removeprefix(codecs.BOM_UTF8)
    if not content:
        raise InputError("the body is empty; send a JSON object")
    # The daily call is too plain to need the count.
    opened = content.count(b"[") + content.count(b"{")
    if opened > MAX_NESTING or content.count(b",") + opened > MAX_VALUES:
        _check_count(_checked_shape(content).values, MAX_VALUES, "values")
    return content


def checked_options(content: bytes) -> bytes:
    _check_count(len(content), MAX_OPTIONS_BYTES, "bytes of options")
    return content


def _checked_shape(content: bytes) -> JsonShape:
    shape = json_shape(content)
    if shape.depth > MAX_NESTING:
        raise InputError(f"the JSON is nested more than {MAX_NESTING} levels deep")
    _check_count(shape.lists + shape.objects, MAX_CONTAINERS, "lists and objects")
    _check_count(shape.keys, MAX_VALUES, "fields")
    return shape


def _check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"the JSON holds {count:,} {what}, more than {limit:,}; {_CURE}")


def _parse_with_history(kind: type[Document], content: bytes) -> Document:
    document = _load_table(content)
    if issubclass(kind, HistoryColumns):
        return kind.model_validate(document, strict=True)
    columns = document.get("history")
    if isinstance(columns, dict):
        document["history"] = {k: [] if isinstance(v, list) else v for k, v in columns.items()}
    rest = kind.model_validate_json(checked_json(checked_options(to_json(document))), strict=True)
    return rest.model_copy(update=_NAMED_COLUMNS.validate_python({"history": columns}, strict=True))


def _load_table(content: bytes) -> dict[str, Any]:
    """A table has one text for each row, and one value for each of its times and columns."""
    shape = _checked_shape(content)
    most_values = MAX_ROWS + len(HistoryColumns.model_fields) * min(shape.times, shape.texts)
    if shape.values > most_values or shape.texts > MAX_ROWS + MAX_VALUES:
        raise InputError(
            f"the JSON holds {shape.values:,} values, of which {shape.times:,} could be times; "
            f"send at most {MAX_ROWS:,} times in ISO 8601, and in each column one number for each",
            "history",
        )
    check_limit(shape.longest, MAX_ROWS, "rows", "history")
    _check_count(shape.text_bytes, MAX_TEXT_BYTES, "bytes of text")
    try:
        document = from_json(content)
    except ValueError as error:
        raise InputError(f"Invalid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"the body must be a JSON object; {_CURE}")
    return document
