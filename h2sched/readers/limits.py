"""How much input is read before it is refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from h2sched.base.errors import InputError

MAX_BYTES = 128 * 2**20
"""After decompression. Twenty years at 15 minutes take about a quarter of it."""
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
MAX_LINE_BYTES = 2**20
MAX_NODES = 6_000_000
"""Values in JSON or tags in XML, which cost far more memory and time than a cell does."""
MAX_JSON_MEMORY = 200 * 2**20
"""Bytes that parsed JSON may take, beside `JSON_MEMORY_PER_TIME` for each time that it holds."""
JSON_MEMORY_PER_TIME = 1_200
MAX_DEPTH = 32
MAX_MEMBERS = 1_000
"""Files in a zip archive."""

_FOR_DAYS = {MAX_BYTES: 4 * 2**20, MAX_ROWS: 50_000, MAX_CELLS: 500_000, MAX_NODES: 500_000}
"""What takes each limit's place in a file of a few days: a fortnight of 30 areas at 15 minutes."""
_reading_days = ContextVar("reading_days", default=False)


@contextmanager
def for_days() -> Iterator[None]:
    """Hold what is read in this block to the limits of a day's file."""
    token = _reading_days.set(True)
    try:
        yield
    finally:
        _reading_days.reset(token)


class TooLargeError(InputError):
    """Input past a size limit. The service answers 413."""


def check_limit(count: int, limit: int, what: str, name: str) -> None:
    limit, span = (_FOR_DAYS.get(limit, limit), "days") if _reading_days.get() else (limit, "years")
    if count > limit:
        raise TooLargeError(
            f"holds more than the limit of {limit:,} {what}; cut it to the {span}, the area and "
            "the columns that you need",
            name,
        )


def check_size(size: int, name: str) -> None:
    check_limit(size, MAX_BYTES, "bytes when unpacked", name)


def check_shape(rows: int, columns: int, name: str) -> None:
    check_limit(rows, MAX_ROWS, "rows", name)
    check_limit(columns, MAX_COLUMNS, "columns", name)
    check_limit(rows * columns, MAX_CELLS, "cells", name)
