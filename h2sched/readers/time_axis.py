"""Find the columns that say when each row starts, and give that in UTC."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from h2sched.market_day import time_zone
from h2sched.quantities import BoolArray, FloatArray, IntArray
from h2sched.readers.local_time import both_readings, to_utc
from h2sched.readers.options import Notify, ReadOptions
from h2sched.readers.publishers import Publisher
from h2sched.readers.table import Column, Table, key, listed, quoted, words
from h2sched.readers.timestamps import (
    DAY,
    Stamps,
    clock_seconds,
    is_time_number,
    is_timestamp,
    names_a_time,
    parse_stamps,
)
from h2sched.readers.zones import zone_in, zone_in_notes

_END = re.compile(r"\b(?:end|ending|ende|bis|to|until|till|stop|slut)\b")
_BOOKKEEPING = re.compile(r"creat|updat|publish|export|modif|issu|retriev|download|intraday")
_COUNTER = re.compile(
    r"period|hour|stunde|\bhora\b|\bora\b|heure|quarter|interval|\b(?:sp|he|time)\b"
)
_CLOCK = r"(?i)(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d(?=\s*-))(?:\s*-\s*\d\d?(?::\d\d){0,2})?"
_PERIOD_SECONDS = {hours * n: 3600 // n for hours in (23, 24, 25) for n in (1, 2, 4)}


@dataclass(frozen=True, eq=False)
class Times:
    seconds: IntArray
    exists: BoolArray
    """False for the empty rows that stand for the hour skipped in spring."""
    zone: dt.tzinfo | None
    """None where every cell has its own offset."""
    midnights: IntArray | None = None
    """The dates as written, in seconds since 1970, if no row has a time of day."""


def time_columns(table: Table) -> list[Column]:
    """The columns that hold dates, or times with dates."""
    samples = [(column, column.sample()) for column in table.columns]
    dated = [column for column, cells in samples if 2 * sum(map(is_timestamp, cells)) > len(cells)]
    counted = [column for column, cells in samples if cells and is_time_number(cells[0])]
    named = [column for column in counted if names_a_time(column.name)]
    return dated + named or [c for c in counted[:1] if re.match(r"column \d|_*index", c.name)]


def within_day_columns(table: Table) -> list[Column]:
    """The columns that hold a time of day, or count a day's periods."""
    clocks, counters = [], []
    for column in table.columns:
        cells = column.sample()
        if cells and all(re.fullmatch(_CLOCK, cell) for cell in cells[:3]):
            clocks.append(column)
        elif cells and _COUNTER.search(words(column.name)) and "price" not in words(column.name):
            counters += [column] * all(re.fullmatch(r"\d{1,3}(?:\.0)?", cell) for cell in cells)
    return sorted(clocks, key=lambda column: bool(_END.search(words(column.name)))) + counters


def read_times(
    table: Table,
    values: FloatArray,
    publisher: Publisher,
    timezone: str | None,
    options: ReadOptions,
    notify: Notify,
) -> Times:
    """The start of each row. `timezone` serves where neither file nor options name a zone."""
    column, stamps = _choose(table, publisher, options)
    headings = [column.label]
    elapsed = np.zeros(len(table), dtype=np.int64)
    dates_only = not (stamps.wall % DAY).any()
    if dates_only and (within := within_day_columns(table)):
        clock, elapsed = _within_day(table, within[0])
        stamps, dates_only = Stamps(stamps.wall + clock, np.full(len(table), np.nan)), False
        headings += [] if elapsed.any() else [within[0].label]
    wall = stamps.wall
    if any(_END.search(words(heading)) for heading in headings) and not elapsed.any():
        wall = wall - _usual_step(wall)
        notify(
            f"{table.name}: {quoted(headings[-1])} marks each interval's end; moved to its start"
        )
    midnights = wall if dates_only else None
    naive = np.isnan(stamps.offsets)
    seconds = wall - np.nan_to_num(stamps.offsets).astype(np.int64)
    exists = np.ones(len(table), dtype=bool)
    if not naive.any():
        return Times(seconds, exists, None, midnights)
    zone = _stated_zone(table, column, " ".join([stamps.label, *headings]), publisher)
    cure = "correct the zone that the file names"
    if zone is None:
        zone, cure = _given_zone(table, column, naive, options.file_timezone or timezone)
    elif options.file_timezone and str(zone) != options.file_timezone:
        notify(f"{table.name}: its times are in {zone}, so --file-timezone does not apply to it")
    if elapsed.any():
        return Times(_counted(table, wall, elapsed, zone, values), exists, zone)
    seconds[naive], exists[naive] = to_utc(
        table.take(naive), wall[naive], zone, values[naive], cure
    )
    return Times(seconds, exists, zone, midnights)


def _choose(table: Table, publisher: Publisher, options: ReadOptions) -> tuple[Column, Stamps]:
    if not len(table):
        raise table.error("has no rows of data")
    order = options.date_order or publisher.date_order
    found = time_columns(table)
    if options.time_column:
        asked = [c for c in table.columns if key(c.name) == key(options.time_column)]
        if not asked:
            names = listed(column.name for column in found or table.columns)
            cause = f"has no column {quoted(options.time_column)}"
            raise table.error(f"{cause}; give --time-column with one of {names}")
        found = asked[:1]
    found = found or table.named("time")
    if not found:
        names = listed(column.name for column in table.columns)
        raise table.error(f"has no column of times among {names}; name it with --time-column")
    ranks = [_rank(column, publisher) for column in found]
    best = [column for column, rank in zip(found, ranks, strict=True) if rank == max(ranks)]
    stamps = [parse_stamps(table, column, order) for column in best]
    instants = [each.wall - np.nan_to_num(each.offsets) for each in stamps]
    lags = [other - instants[0] for other in instants[1:]]
    # A column that is always one step later is the end of the interval, whatever it is called.
    spans = all(np.median(lag) in (0, _usual_step(stamps[0].wall)) for lag in lags)
    if not spans:
        names = listed(column.name for column in best)
        raise table.error(f"has several columns of times; give --time-column with one of {names}")
    return best[0], stamps[0]


def _rank(column: Column, publisher: Publisher) -> tuple[bool, ...]:
    heading, sample = words(column.name), column.sample()
    has_offset = bool(sample and re.search(r":\d\d ?(?:Z|[-+]\d\d:?\d\d)$", sample[0]))
    in_utc = zone_in(column.label) == dt.UTC or "unix" in heading
    return (
        bool(publisher.time_column and re.fullmatch(publisher.time_column, key(column.name))),
        not _BOOKKEEPING.search(heading),
        any(re.search(r"\d:\d\d", cell) or is_time_number(cell) for cell in sample),
        not _END.search(heading),
        column.cells.iloc[0] != column.cells.iloc[-1] or column.cells.nunique() > 1,
        has_offset or in_utc,
        heading == "time",
    )


def _usual_step(wall: IntArray) -> int:
    steps = np.diff(np.unique(wall))
    return int(np.median(steps)) if len(steps) else 0


def _within_day(table: Table, column: Column) -> tuple[IntArray, IntArray]:
    """Seconds to add on the clock, and seconds that have really passed since midnight."""
    codes, distinct = column.text().factorize()
    none = np.zeros(len(table), dtype=np.int64)
    if re.fullmatch(_CLOCK, column.sample()[0]):
        starts = [re.fullmatch(_CLOCK, cell) for cell in distinct]
        numbers = np.array([clock_seconds(start[1]) if start else np.nan for start in starts])[
            codes
        ]
        is_clock = True
    else:
        counts = pd.Series(distinct).where(distinct.str.fullmatch(r"\d{1,3}(?:\.0)?"))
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


def _counted(
    table: Table, midnights: IntArray, elapsed: IntArray, zone: dt.tzinfo, values: FloatArray
) -> IntArray:
    first, _, exists = both_readings(midnights, zone)
    following, _, next_exists = both_readings(midnights + DAY, zone)
    beyond = ~exists | (next_exists & (first + elapsed >= following))
    beyond &= ~exists | ~np.isnan(values).all(axis=1)
    if beyond.any():
        cause = f"its period lies outside that day in {zone}"
        cure = "number each day's periods without a gap, or give the right --file-timezone"
        raise table.error(f"{cause}; {cure}", int(beyond.argmax()))
    return first + elapsed


def _stated_zone(table: Table, column: Column, text: str, publisher: Publisher) -> dt.tzinfo | None:
    if publisher.zone and not re.search(r"UTC(?![-+ ]*\d)", text.upper()):
        return publisher.zone
    in_columns = {name for c in table.named("timezone|tz") for name in c.distinct()}
    in_column = zone_in(in_columns.pop()) if len(in_columns) == 1 else None
    return zone_in(text) or zone_in_notes(table.notes(), column.name) or in_column


def _given_zone(
    table: Table, column: Column, naive: BoolArray, name: str | None
) -> tuple[dt.tzinfo, str]:
    row = int(naive.argmax())
    if not naive.all():
        cause = f"{quoted(column.cells.iloc[row])} has no offset, though other rows have one"
        raise table.error(f"{cause}; add it", row)
    if name is None:
        raise table.error(
            f"{quoted(column.cells.iloc[row])} has no offset and the file names no time zone; "
            "give --timezone, such as Europe/Copenhagen or UTC",
            row,
        )
    return time_zone(name), "if the file is in another zone, such as UTC, give --file-timezone"
