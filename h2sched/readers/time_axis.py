"""The start of each row in UTC, in the zone that the file, its publisher or the user names."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.market.day import time_zone
from h2sched.readers.local_time import to_utc
from h2sched.readers.options import Notify, ReadOptions, option
from h2sched.readers.publishers import Publisher
from h2sched.readers.table import RawColumn, RawTable, quoted
from h2sched.readers.time_columns import choose_time_column, marks_the_end, usual_step
from h2sched.readers.time_of_day import counted_from_midnight, within_day, within_day_columns
from h2sched.readers.timestamps import (
    DAY,
    Stamps,
)
from h2sched.readers.zones import zone_in, zone_in_notes


@dataclass(frozen=True, eq=False)
class Times:
    seconds: IntArray
    exists: BoolArray
    """False for the empty rows that stand for the hour skipped in spring."""
    zone: dt.tzinfo | None
    """None where every cell has its own offset."""
    midnights: IntArray | None = None
    """The dates as written, in seconds since 1970, if no row has a time of day."""


def read_times(
    table: RawTable,
    values: FloatArray,
    publisher: Publisher,
    timezone: str | None,
    options: ReadOptions,
    notify: Notify,
) -> Times:
    """The start of each row. `timezone` serves where neither file nor options name a zone."""
    column, stamps = choose_time_column(table, publisher, options)
    timing = [column]
    elapsed = np.zeros(len(table), dtype=np.int64)
    dates_only = not (stamps.wall % DAY).any()
    if dates_only and (within := within_day_columns(table)):
        clock, elapsed = within_day(table, within[0])
        unknown = np.full(len(table), np.nan)
        stamps = Stamps(stamps.wall + clock, unknown, reaches_24=bool((clock == DAY).any()))
        dates_only, timing = False, [column, within[0]]
    wall = stamps.wall
    heading = quoted(timing[-1].name)
    if any(map(marks_the_end, timing)) and not elapsed.any():
        wall = wall - usual_step(wall)
        notify(f"{table.name}: {heading} marks each interval's end; moved to its start")
    elif stamps.reaches_24:
        raise table.error(
            f'{heading} has a 24:00; if it marks the end of each interval, put "end" in its '
            "heading, or else write 00:00 of the next day",
            int((wall % DAY == 0).argmax()),
        )
    midnights = wall if dates_only else None
    naive = np.isnan(stamps.offsets)
    seconds = wall - np.nan_to_num(stamps.offsets).astype(np.int64)
    exists = np.ones(len(table), dtype=bool)
    if not naive.any():
        return Times(seconds, exists, None, midnights)
    zone = _stated_zone(
        table, column, " ".join([stamps.label, *(c.label for c in timing)]), publisher
    )
    cure = "correct the zone that the file names"
    if zone is None:
        zone, cure = _given_zone(table, column, naive, options.file_timezone or timezone)
    elif options.file_timezone and str(zone) != options.file_timezone:
        notify(
            f"{table.name}: its times are in {zone}, so "
            + option("file_timezone")
            + " does not apply to it"
        )
    if elapsed.any():
        return Times(counted_from_midnight(table, wall, elapsed, zone, values), exists, zone)
    seconds[naive], exists[naive] = to_utc(
        table.take(naive), wall[naive], zone, values[naive], cure
    )
    return Times(seconds, exists, zone, midnights)


def _stated_zone(
    table: RawTable, column: RawColumn, text: str, publisher: Publisher
) -> dt.tzinfo | None:
    if publisher.zone and not re.search(r"UTC(?![-+ ]*\d)", text.upper()):
        return publisher.zone
    in_columns = {name for c in table.named("timezone|tz") for name in c.distinct()}
    in_column = zone_in(in_columns.pop()) if len(in_columns) == 1 else None
    return zone_in(text) or zone_in_notes(table.notes(), column.name) or in_column


def _given_zone(
    table: RawTable, column: RawColumn, naive: BoolArray, name: str | None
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
    cure = "if the file is in another zone, such as UTC, give " + option("file_timezone")
    return time_zone(name), cure
