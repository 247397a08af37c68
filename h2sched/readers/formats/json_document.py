"""JSON as records, parallel arrays or an object keyed by time, at any depth; and JSON Lines."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from h2sched.base.errors import InputError
from h2sched.readers import limits
from h2sched.readers.formats.json_shape import json_shape
from h2sched.readers.table import RawTable, column_of, listed, quoted
from h2sched.readers.timestamps import is_time_number, is_timestamp

Columns = dict[str, list[Any]]

_SPACE = re.compile(r"\s*")


def looks_like_json(opening: bytes) -> bool:
    """A title in square brackets above a CSV table does not."""
    return bool(re.match(rb'\{\s*["}]|\[\s*[\[\]{"]', opening))


def read_json(text: bytes, name: str) -> RawTable:
    nodes = sum(text.count(mark) for mark in (b",", b"[", b"{"))
    limits.check_limit(nodes, limits.MAX_NODES, "JSON values", name)
    _check_memory(text, name)
    document = _parse(text.decode(), name)
    scalars = _scalars(document, 3) if isinstance(document, dict) else ()
    facts = dict(islice(scalars, limits.MAX_COLUMNS))
    found = dict(_tables(document, "", 4, name))
    if not found:
        reason = facts.get("reason") or facts.get("message")
        said = f"; it says {quoted(reason)}" if reason else ""
        raise InputError(f"is JSON with no list of times and values{said}", name)
    lengths = {path: len(next(iter(columns.values()))) for path, columns in found.items()}
    longest = [path for path in found if lengths[path] == max(lengths.values())]
    if len(longest) > 1:
        raise InputError(f"holds several tables, {listed(longest)}; keep one", name)
    path = longest[0]
    limits.check_shape(lengths[path], len(found[path]), name)
    units = document.get(f"{path}_units") if isinstance(document, dict) else None
    units = units if isinstance(units, dict) else {}
    columns = [
        replace(column_of(heading, values), unit=str(units.get(heading, "")))
        for heading, values in found[path].items()
    ]
    preamble = [list(facts), [str(value) for value in facts.values()]]
    return RawTable(
        name, columns, np.arange(1, lengths[path] + 1, dtype=np.int64), "record", preamble
    )


def _check_memory(text: bytes, name: str) -> None:
    """A long history needs much memory, but it has the times to show for it."""
    shape = json_shape(text)
    limits.check_limit(shape.longest, limits.MAX_ROWS, "rows", name)
    decoded_bytes = len(text) * (1 if text.isascii() else 4)
    allowed = limits.MAX_JSON_MEMORY + limits.JSON_MEMORY_PER_TIME * shape.times
    if shape.memory_bytes + decoded_bytes > allowed:
        raise limits.TooLargeError(
            f"is too much JSON for the {shape.times:,} times that it holds; cut it to the times "
            "and the columns that you need, or send it as CSV",
            name,
        )


def _parse(text: str, name: str) -> Any:
    decoder, documents, position = json.JSONDecoder(), [], 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            document, position = decoder.raw_decode(text, space.end())
            documents.append(document)
            limits.check_limit(len(documents), limits.MAX_ROWS, "rows", name)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: is not valid JSON: {error.msg}"
        raise InputError(cause, name) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("is JSON nested too deeply, or with an endless number", name) from None
    if re.search(r"\\u[dD][89a-fA-F]", text):
        try:
            json.dumps(documents, ensure_ascii=False).encode()
        except UnicodeError:
            raise InputError("is not valid JSON: it has half of a \\u pair", name) from None
    return documents[0] if len(documents) == 1 else documents


def _scalars(node: dict[str, Any], depth: int) -> Iterator[tuple[str, Any]]:
    for heading, value in node.items():
        if isinstance(value, dict):
            if depth and not _keyed_by_time(value):
                yield from _scalars(value, depth - 1)
        elif not isinstance(value, list):
            yield heading, value


def _tables(node: Any, path: str, depth: int, name: str) -> Iterator[tuple[str, Columns]]:
    if isinstance(node, list) and len(node) == 1 and isinstance(node[0], dict):
        node = node[0] if any(isinstance(v, list | dict) for v in node[0].values()) else node
    columns = _columns(node, name)
    if columns and any(_is_time(values[0]) for values in columns.values()):
        yield path, columns
    elif isinstance(node, dict) and depth:
        for heading, child in node.items():
            yield from _tables(child, f"{path}.{heading}".removeprefix("."), depth - 1, name)


def _is_time(value: Any) -> bool:
    return isinstance(value, str | int | float) and (
        is_timestamp(str(value)) or is_time_number(str(value))
    )


def _keyed_by_time(node: Any) -> bool:
    return isinstance(node, dict) and _is_time(next(iter(node), None))


def _columns(node: Any, name: str) -> Columns:
    if isinstance(node, list):
        return _records(node, name)
    if not isinstance(node, dict) or not node:
        return {}
    if _keyed_by_time(node):
        rows = [value if isinstance(value, dict) else {"value": value} for value in node.values()]
        return {"time": list(node), **_records(rows, name)}
    if all(isinstance(node.get(part), list) for part in ("columns", "data")):
        rows = [dict(zip(map(str, node["columns"]), _row(r), strict=False)) for r in node["data"]]
        index = node.get("index")
        dated = isinstance(index, list) and len(index) == len(rows) > 0 and _is_time(index[0])
        return ({"time": node["index"]} if dated else {}) | _records(rows, name)
    first = next(iter(node.values()))
    if isinstance(first, dict) and first and all(_same_keys(v, first) for v in node.values()):
        times = {"time": list(first)} if _keyed_by_time(first) else {}
        return times | {heading: [cells[at] for at in first] for heading, cells in node.items()}
    return _parallel_arrays(node, name)


def _same_keys(node: Any, other: dict[str, Any]) -> bool:
    return isinstance(node, dict) and node.keys() == other.keys()


def _row(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _records(rows: list[Any], name: str) -> Columns:
    limits.check_shape(len(rows), 1, name)
    columns: Columns = {}
    for number, row in enumerate(rows):
        if isinstance(row, dict):
            cells = _scalars(row, 1)
        else:
            cells = ((f"column {at + 1}", cell) for at, cell in enumerate(_row(row)))
        for heading, cell in cells:
            if heading not in columns:
                limits.check_shape(len(rows), len(columns) + 1, name)
                columns[heading] = [None] * len(rows)
            columns[heading][number] = cell
    return columns


def _parallel_arrays(node: dict[str, Any], name: str) -> Columns:
    columns: Columns = {}
    for heading, values in node.items():
        if not isinstance(values, list) or not values:
            continue
        if not all(isinstance(value, dict | list) for value in values):
            columns[heading] = values
            continue
        for series in values:
            if isinstance(series, dict) and isinstance(series.get("data"), list) and series["data"]:
                columns[str(series.get("name"))] = series["data"]
    times = next((values for values in columns.values() if _is_time(values[0])), None)
    if times is None:
        return {}
    for heading, values in columns.items():
        if len(values) != len(times) and not isinstance(values[0], str):
            cause = f"{quoted(heading)} has {len(values)} values for {len(times)} times"
            raise InputError(f"{cause}; give one for each", name)
    return {heading: values for heading, values in columns.items() if len(values) == len(times)}
