"""Which moment of its interval a time marks, and from there the interval's start."""

import datetime as dt

import numpy as np

from h2sched.base.quantities import IntArray
from h2sched.readers.options import Notify, ReadOptions, TimeMark, option
from h2sched.readers.table import RawColumn, RawTable, quoted
from h2sched.readers.time_columns import usual_step
from h2sched.readers.timestamps import DAY


def chosen_mark(
    table: RawTable, stated: TimeMark | None, certain: bool, options: ReadOptions, notify: Notify
) -> TimeMark | None:
    """The option overrules what the file seems to say, unless that is `certain`."""
    if certain and options.time_marks not in (None, stated):
        notify(
            f"{table.name}: says itself that its times mark each interval's {stated}, so "
            + option("time_marks")
            + " does not apply to it"
        )
    return stated if certain else options.time_marks or stated


def to_whole_minutes(
    table: RawTable, column: RawColumn, wall: IntArray, mark: TimeMark | None, notify: Notify
) -> IntArray:
    """Loggers and some markets stamp a few seconds off."""
    if not (wall % 60).any() or usual_step(wall) < 58:
        return wall
    off = (wall + 30) % 60 - 30
    if mark is None and (off == -1).all():
        raise table.error(
            f"{quoted(column.cells.iloc[0])} may be an interval's last second, or its start a "
            "second early; give " + option("time_marks") + " end or start",
            0,
        )
    notify(
        f"{table.name}: rounded {np.count_nonzero(off)} time(s) to the minute, by "
        f"{np.abs(off).max()} s at most"
    )
    return wall - off


def warn_if_ends(table: RawTable, wall: IntArray, notify: Notify) -> None:
    """Whole days of ends run from one step after midnight to midnight."""
    first = int(wall.min() % DAY)
    if 0 < first <= 3600 and not wall.max() % DAY and first == usual_step(wall):
        notify(
            f"{table.name}: its times run from {first // 3600:02}:{first // 60 % 60:02} to 00:00, "
            "and were taken as each interval's start; if they mark its end, give "
            + option("time_marks")
            + " end"
        )


def minutes_within(
    wall: IntArray, first_utc: int, market: dt.tzinfo | None, has_offsets: bool
) -> int:
    """By how much all the times lie past the start of a step, as weather's do at :30 or :10.

    It is 0 where they are starts on the market's clock, as half past in UTC is in India.
    """
    if not (wall % 3600).all() or not (step := usual_step(wall)) or 3600 % step:
        return 0
    late = wall % step
    if np.ptp(late) or (has_offsets and market is None and not late[0] % 900):
        return 0
    offset = dt.datetime.fromtimestamp(first_utc, market or dt.UTC).utcoffset() or dt.timedelta(0)
    return int(late[0]) // 60 if (first_utc + offset.total_seconds()) % step else 0
