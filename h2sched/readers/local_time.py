"""Turn what a local clock showed into UTC, across both clock changes."""

import datetime as dt

import numpy as np
import pandas as pd

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.readers.table import RawTable


def _utc(wall: IntArray, zone: dt.tzinfo, *, summer: bool) -> IntArray:
    times = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    local = times.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
    return local.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)


def wall_text(wall: int) -> str:
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")


def both_readings(wall: IntArray, zone: dt.tzinfo) -> tuple[IntArray, IntArray, BoolArray]:
    """The earlier and the later instant at which the clock showed `wall`, and whether it did."""
    # Asking for each row is slow, and an offset can only differ within a day that has a change.
    days, day_of = np.unique(wall // 86_400, return_inverse=True)
    edges = np.stack([days * 86_400 - 3600, days * 86_400 + 90_000])
    before, after = (edge - _utc(edge, zone, summer=True) for edge in edges)
    steady = ((before == after) & (np.abs(before) < 86_400))[day_of]
    early = np.where(steady, wall - before[day_of], 0)
    late = early.copy()
    readings = [_utc(wall[~steady], zone, summer=summer) for summer in (True, False)]
    early[~steady], late[~steady] = np.minimum(*readings), np.maximum(*readings)
    return early, late, early != np.iinfo(np.int64).min


def to_utc(
    table: RawTable,
    wall: IntArray,
    zone: dt.tzinfo,
    values: FloatArray,
    cure: str,
    flags: IntArray | None = None,
) -> tuple[IntArray, BoolArray]:
    """Seconds in UTC, and which rows exist: some publishers print the hour that is skipped.

    `values` has a row for each time. It tells a repeated row from a repeated hour. `flags` are
    the codes of a column that marks one pass of that hour; the first is marked as the hour before.
    """
    early, late, exists = both_readings(wall, zone)
    invented = ~exists & ~np.isnan(values).all(axis=1)
    if invented.any():
        row = int(invented.argmax())
        cause = f"{wall_text(wall[row])} does not exist in {zone}, where the clocks went forward"
        raise table.error(f"{cause}; " + cure, row)
    twice = np.flatnonzero(early != late)
    steps = np.diff(wall)
    rising = (steps > 0).sum() / max((steps != 0).sum(), 1)
    for day in np.unique(wall[twice] // 86_400):
        rows = twice[wall[twice] // 86_400 == day]
        if flags is not None and np.ptp(flags[rows]) and (eve := wall < wall[rows].min()).any():
            second = flags[rows] != flags[eve][wall[eve].argmax()]
            early[rows[second]] = late[rows[second]]
            continue
        rows = rows[::-1] if rising < 0.5 else rows
        second = _second_pass(wall[rows], values[rows], first_rows=wall[rows].min() == wall.min())
        if _order_is_unclear(wall[rows], values[rows], rising):
            raise table.error(
                f"{wall_text(wall[rows[0]])} comes twice in {zone}, and the order of the rows "
                "does not show which is which; put them oldest first, or write the offsets",
                int(rows[0]),
            )
        early[rows[second]] = late[rows[second]]
    return early, exists


def misfits(wall: IntArray, zone: dt.tzinfo, valued: BoolArray) -> int:
    """How many of these times the zone's clock never showed, or showed less often."""
    early, late, exists = both_readings(wall, zone)
    return int((valued & (~exists | (pd.Series(wall).duplicated() & (early == late)))).sum())


def follows_a_clock_change(wall: IntArray, zone: dt.tzinfo) -> bool:
    """Whether the times skip or repeat just the hour that the zone's clock does."""
    wall = np.sort(wall)
    early, late, exists = both_readings(wall, zone)
    steps = np.diff(wall)
    skipped = (steps > 3600) & (steps <= 7200) & (np.diff(early) == steps - 3600)
    repeated = (early != late)[1:][steps == 0]
    return bool(exists.all() and (skipped.any() or (len(repeated) and repeated.all())))


def _second_pass(wall: IntArray, values: FloatArray, *, first_rows: bool) -> BoolArray:
    """Which rows, in the order of time, belong to the hour after the clocks went back."""
    backwards = np.diff(wall, prepend=wall[0]) < 0
    second = np.cumsum(backwards) > 0
    if first_rows and len(np.unique(wall)) == len(wall) and not backwards.any():
        return ~second
    for time in np.unique(wall):
        rows = np.flatnonzero(wall == time)
        if len(rows) > 1:
            first = values[rows[0]]
            same = ((values[rows] == first) | np.isnan(values[rows]) & np.isnan(first)).all(axis=1)
            second[rows] = np.arange(len(rows)) > 0 if same.all() else ~same
    return second


def _order_is_unclear(wall: IntArray, values: FloatArray, rising: float) -> bool:
    distinct = len(np.unique(np.column_stack([wall, np.nan_to_num(values)]), axis=0))
    times = len(np.unique(wall))
    if distinct == times:
        return False
    # Sorting by the clock, newest first, may or may not have swapped each pair.
    sorted_backwards = rising < 0.5 and times > 1 and bool((np.diff(wall) >= 0).all())
    return sorted_backwards or 0.2 < rising < 0.8
