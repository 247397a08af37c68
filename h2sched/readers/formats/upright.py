"""Give every row of a sheet its own date, where dates run across it or are written only once."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from h2sched.readers import limits
from h2sched.readers.formats.calendar_grids import FEWEST_HOURS, hours_across
from h2sched.readers.table import RawColumn, RawTable
from h2sched.readers.timestamps import is_timestamp

HEAD_ROWS = 100
"""The data must begin within this many rows."""


def first_rows(grid: RawTable) -> list[list[str]]:
    cells = [RawColumn("", each.cells.iloc[:HEAD_ROWS]).text().tolist() for each in grid.columns]
    return [list(row) for row in zip(*cells, strict=True)]


def upright(grid: RawTable, head: list[list[str]]) -> RawTable:
    """`grid` itself if its rows have their dates already. `head` is its first rows."""
    if len(grid) < limits.MAX_COLUMNS and (top := _row_of_times(head)) is not None:
        return _transposed(grid, head[:top])
    columns = list(grid.columns)
    merged = [at for at in range(min(len(columns) - 2, 5)) if _is_merged(head, at)]
    for at in merged:
        dates, timed = columns[at].text(), columns[at + 1].text().str.contains(r"\d")
        above = dates.where(dates != "").ffill().fillna("")
        columns[at] = RawColumn("", above.where(timed, dates))
    return replace(grid, columns=columns) if merged else grid


def _row_of_times(head: list[list[str]]) -> int | None:
    """The last row with a time in it, if that heads a table of days or of series."""
    upwards = reversed(range(len(head)))
    top = next((number for number in upwards if any(map(is_timestamp, head[number]))), None)
    if top is None or top == len(head) - 1:
        return None
    dated = [at for at, cell in enumerate(head[top]) if is_timestamp(cell)]
    if top and is_timestamp(head[top - 1][dated[-1]]):
        return None
    valued = all(re.search(r"\d", head[top + 1][at]) for at in dated[:3])
    has_hours = dated[0] and hours_across([row[0] for row in head[top + 1 :]])
    return top if valued and (has_hours or len(dated) > 4) else None


def _transposed(grid: RawTable, above: list[list[str]]) -> RawTable:
    """The titles stay above the table, each in one cell."""
    top, titles = len(above), [" ".join(filter(None, row)) for row in above]
    rows = zip(*(column.text().iloc[top:].tolist() for column in grid.columns), strict=True)
    columns = [
        RawColumn("", pd.Series([*([""] * top if at else titles), *row], dtype="str"))
        for at, row in enumerate(rows)
    ]
    lines = np.arange(1 - top, len(grid.columns) + 1, dtype=np.int64)
    return replace(grid, columns=columns, lines=lines, line_word="column", separator=None)


def _is_merged(head: list[list[str]], at: int) -> bool:
    """Whether a date stands once for the hours beside and below it."""
    for number in range(len(head) - FEWEST_HOURS + 1):
        if head[number][at] and not head[number + 1][at] and is_timestamp(head[number][at]):
            day = head[number : number + FEWEST_HOURS]
            timed = all(re.search(r"\d", row[at + 1]) for row in day)
            if timed and not any(row[at] for row in day[1:]):
                return True
    return False
