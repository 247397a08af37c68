"""Tables with the date in one column, and a clock time or a period number in another."""

import datetime as dt
import re

import numpy as np
import pandas as pd

from h2sched.base.quantities import FloatArray, IntArray
from h2sched.readers.local_time import both_readings
from h2sched.readers.options import option
from h2sched.readers.table import RawColumn, RawTable, quoted, words
from h2sched.readers.time_columns import marks_the_end
from h2sched.readers.timestamps import (
    DAY,
    clock_seconds,
)

_COUNTER = re.compile(
    r"period|hour|stunde|\bhora\b|\bora\b|heure|quarter|interval|\b(?:sp|he|time)\b"
)
_CLOCK = r"(?i)(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d(?=\s*-))(?:\s*-\s*\d\d?(?::\d\d){0,2})?"
_PERIOD_SECONDS = {hours * n: 3600 // n for hours in (23, 24, 25) for n in (1, 2, 4)}


def within_day_columns(table: RawTable) -> list[RawColumn]:
    """The columns that hold a time of day, or count a day's periods."""
    clocks, counters = [], []
    for column in table.columns:
        cells = column.sample
        if cells and all(re.fullmatch(_CLOCK, cell) for cell in cells[:3]):
            clocks.append(column)
        elif cells and _COUNTER.search(words(column.name)) and "price" not in words(column.name):
            counters += [column] * all(re.fullmatch(r"\d{1,3}(?:\.0)?", cell) for cell in cells)
    return sorted(clocks, key=marks_the_end) + counters


def within_day(table: RawTable, column: RawColumn) -> tuple[IntArray, IntArray]:
    """Seconds to add on the clock, and seconds that have really passed since midnight."""
    codes, distinct = column.text().factorize()
    none = np.zeros(len(table), dtype=np.int64)
    if re.fullmatch(_CLOCK, column.sample[0]):
        starts = [re.fullmatch(_CLOCK, cell) for cell in distinct]
        numbers = np.array([clock_seconds(start[1]) if start else np.nan for start in starts])[
            codes
        ]
        is_clock = True
    else:
        counts = pd.Series(distinct, dtype="str")
        counts = counts.where(counts.str.fullmatch(r"[0-9]{1,3}(?:\.0)?"))
        numbers, is_clock = counts.astype(np.float64).to_numpy()[codes], False
    if np.isnan(numbers).any():
        row = int(np.isnan(numbers).argmax())
        cause = f"{quoted(column.cells.iloc[row])} in {quoted(column.name)} is no time of day"
        raise table.error(f"{cause}; write it like the other rows", row)
    whole = numbers.astype(np.int64)
    low, high = int(whole.min()), int(whole.max())
    if is_clock or (low, high) == (0, 23):
        return whole * (1 if is_clock else 3600), none
    if low > 1 or high - low + 1 not in _PERIOD_SECONDS:
        raise table.error(
            f"{quoted(column.name)} runs from {low} to {high}, which is no whole day of hours, "
            "half-hours or quarters; give whole days, or a column of times"
        )
    return none, (whole - low) * _PERIOD_SECONDS[high - low + 1]


def counted_from_midnight(
    table: RawTable, midnights: IntArray, elapsed: IntArray, zone: dt.tzinfo, values: FloatArray
) -> IntArray:
    first, _, exists = both_readings(midnights, zone)
    following, _, next_exists = both_readings(midnights + DAY, zone)
    beyond = ~exists | (next_exists & (first + elapsed >= following))
    beyond &= ~exists | ~np.isnan(values).all(axis=1)
    if beyond.any():
        cause = f"its period lies outside that day in {zone}"
        cure = "number each day's periods without a gap, or give the right "
        raise table.error(f"{cause}; {cure}" + option("file_timezone"), int(beyond.argmax()))
    return first + elapsed
