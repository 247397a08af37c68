"""Split what was pasted from a spreadsheet into columns, and tell what each of them holds."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from h2sched.base.errors import InputError
from h2sched.market.series import FORECASTS
from service.dashboard.forecast_sheet import LABELS
from service.dashboard.typed_numbers import readings

_MOST_CHARACTERS = 50_000
_TIME = "time"
_HEADINGS = [
    *((name, name.replace("_", " ")) for name in sorted(FORECASTS, key=len, reverse=True)),
    *((name, re.escape(label.lower())) for name, label in LABELS.items()),
    # The earlier a series is listed, the more general its words: "price" comes last.
    *((name, s.keywords) for name, s in reversed(FORECASTS.items()) if s.keywords),
    (_TIME, r"time|hour|date|\bday\b|start|\bend\b|\bfrom\b|\bto\b|period|interval|mtu"),
]
"""What a heading can mean, with its pattern. The first that matches holds."""
_FOR_ANY_PLANT = [name for name, s in FORECASTS.items() if not (s.need or s.capacity_mw)]
_DATE = re.compile(r"\b(\d{1,4})([-./])(\d\d?)\2(\d{1,4})(?!\d)")
_CLOCK = re.compile(r"(\d\d?)(?:[:.](\d\d)(?::00)?)? ?([ap]m)?", re.IGNORECASE)
_LOOKS_LIKE_TIME = re.compile(rf"\d:\d\d|^\d\d? ?[-\u2013] ?\d\d?$|{_DATE.pattern}")


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    """Down to the last one that is filled."""


def unit_in_cell() -> re.Pattern[str]:
    # The readers load pandas, which a service that only plans days never needs.
    from h2sched.readers.units import CELL_UNIT

    return re.compile(rf"^(?:{CELL_UNIT})|(?:{CELL_UNIT})$", re.IGNORECASE)


def split_columns(text: str, needed: Sequence[str]) -> tuple[dict[str, Column], list[Column]]:
    """The series by name, and the columns of times. Without headings, `needed` is their order."""
    rows = _rows(text, several=len(needed) > 1)
    headed = not any(_is_value(cell) or _LOOKS_LIKE_TIME.search(cell) for cell in rows[0])
    if headed and rows[1:] and len(rows[0]) == len(rows[1]) - 1 and _is_time(rows[1][:1]):
        # An empty corner cell is lost with the white space around a form's text.
        rows[0].insert(0, "")
    columns = []
    for cells in map(list, zip_longest(*rows, fillvalue="")):
        heading = cells.pop(0) if headed else ""
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            columns.append(Column(heading, cells))
    times = [column for column in columns if _holds_times(column)]
    others = [column for column in columns if not _holds_times(column)]
    return (_by_heading if headed else _by_position)(others, needed), times


def check_times(columns: Sequence[Column], starts: Sequence[dt.datetime]) -> None:
    """Refuse rows that are of another day, or out of step with its intervals."""
    # A later column of times holds each interval's end, or the same in another zone.
    for column in columns:
        cells = column.cells
        if _counts_rows(cells):
            return
        for row, (cell, start) in enumerate(zip(cells, starts, strict=False), 1):
            if not _names(cell, start):
                raise InputError(
                    f"row {row} is for “{cell[:40]}”, where {start:%Y-%m-%d %H:%M} in "
                    f"{start.tzinfo} is due; check the day that you chose, or leave the times out"
                )
        if _CLOCK.search(_DATE.sub("", cells[0])):
            return


def _rows(text: str, *, several: bool) -> list[list[str]]:
    if len(text) > _MOST_CHARACTERS:
        raise InputError("is far more than one day; paste only that day's rows")
    lines = text.strip().splitlines() or [""]
    separator = next((mark for mark in "\t;" if mark in text), None)
    if separator is None and re.search("[a-z)],", lines[0]):
        separator = ","
    elif separator is None and not several and ":" not in text:
        separator = "\t"
    return [[cell.strip().strip('"') for cell in line.split(separator)] for line in lines]


def _is_value(cell: str) -> bool:
    return bool(readings(unit_in_cell().sub("", cell)))


def _meaning(heading: str) -> str | None:
    plain = heading.lower().replace("_", " ")
    return next((name for name, words in _HEADINGS if re.search(words, plain)), None)


def _holds_times(column: Column) -> bool:
    meaning = _meaning(column.heading)
    return meaning == _TIME if meaning else _is_time(column.cells)


def _is_time(cells: Sequence[str]) -> bool:
    return bool(_LOOKS_LIKE_TIME.search(cells[0])) or _counts_rows(cells)


def _counts_rows(cells: Sequence[str]) -> bool:
    """Whether they number the day's intervals, from 0 or from 1."""
    counted = [str(number) for number in range(len(cells) + 1)]
    return len(cells) > 1 and list(cells) in (counted[:-1], counted[1:])


def _by_heading(columns: Sequence[Column], needed: Sequence[str]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in columns:
        name = _meaning(column.heading)
        if name is None:
            raise InputError(
                f"the heading “{column.heading[:40]}” is none of time, "
                f"{', '.join(LABELS.values())}; rename it, or leave that column out"
            )
        if name in found:
            raise InputError(f"two columns hold the {LABELS[name]}; leave one out")
        found[name] = column
    if missing := [LABELS[name] for name in needed if name not in found]:
        raise InputError(f"no column holds the {' or the '.join(missing)}; add it, with a heading")
    return {name: found[name] for name in found if name in (*needed, *_FOR_ANY_PLANT)}


def _by_position(columns: Sequence[Column], needed: Sequence[str]) -> dict[str, Column]:
    if len(columns) != len(needed):
        raise InputError(
            f"has {len(columns)} column(s) of figures, and this plant needs {len(needed)}; paste "
            f"{', '.join(LABELS[name] for name in needed)} in that order, or add headings"
        )
    return dict(zip(needed, columns, strict=True))


def _names(cell: str, start: dt.datetime) -> bool:
    """Whether all that `cell` says of a date and a time is true of `start`."""
    with suppress(ValueError):
        if (instant := dt.datetime.fromisoformat(cell)).tzinfo:
            return instant.timestamp() == start.timestamp()
    if date := _DATE.search(cell):
        a, b, c = (int(date[group]) % 100 for group in (1, 3, 4))
        orders = [(a, b, c)] if len(date[1]) == 4 else [(c, b, a), (c, a, b)]
        if (start.year % 100, start.month, start.day) not in orders:
            return False
    clock = _CLOCK.search(_DATE.sub("", cell))
    if clock is None:
        return date is not None
    hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "pm") if clock[3] else int(clock[1])
    return (hour, int(clock[2] or 0)) == (start.hour, start.minute)
