"""Answers as JSON or, for whoever asks, as CSV."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Sequence

from fastapi import Request, Response
from pydantic_core import to_json

_NEGOTIATED = {"Vary": "Accept"}
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def json_answer(
    document: object, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    """FastAPI would validate a returned document again, and in another thread."""
    return Response(to_json(document), status, _NEGOTIATED | (headers or {}), "application/json")


def wants_csv(request: Request) -> bool:
    accept = request.headers.get("accept", "").lower()
    if "text/csv" not in accept:
        return False
    weights = {}
    for offer in accept.split(","):
        weight = re.search(r";\s*q=([01](?:\.\d*)?)", offer)
        weights[offer.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0
    return weights.get("text/csv", 0) > weights.get("application/json", 0)


def csv_answer(name: str, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> Response:
    """A download called `name`.csv, in which no text can act as a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in (columns, *rows))
    file_name = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    headers = _NEGOTIATED | {"Content-Disposition": f'attachment; filename="{file_name}.csv"'}
    return Response(text.getvalue(), headers=headers, media_type="text/csv")


def _cell(value: object) -> object:
    if isinstance(value, dt.date):
        return value.isoformat()
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
