"""Forecasts of later days as they were issued, for a backtest that sees only what was known."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from h2sched.base.errors import InputError
from h2sched.base.quantities import IntArray
from h2sched.market.conditions import Conditions
from h2sched.market.day import time_zone
from h2sched.market.history import History, NoWholeDayError

if TYPE_CHECKING:
    import pandas as pd

_PLANNED_AT = dt.time(12)
"""On the day before, when the day-ahead auction closes."""


@dataclass(frozen=True, eq=False)
class Forecasts:
    """One entry for each whole day of each issue, by day and then by the time of issue."""

    timezone: str
    dates: IntArray
    """As ordinals."""
    issued: IntArray
    """In seconds since 1970."""
    days: Conditions
    left_out: frozenset[str]
    """The series that were not given."""
    currency: str | None = None
    """As the file names it: an ISO code, or a sign that several share, such as kr."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, timezone: str) -> Forecasts:
        """`frame` has zone-aware `issued` and `time` columns, and the series of a history.

        A day that an issue covers only in part is left out of that issue.
        """
        import pandas as pd

        for name in ("issued", "time"):
            times = pd.Index(frame.get(name, []))
            if not isinstance(times, pd.DatetimeIndex) or times.tz is None or times.hasnans:
                raise InputError("needs a zone-aware time in every row", f"forecasts.{name}")
        runs = [
            (issued, run)
            for _, rows in frame.groupby("issued")
            for issued in [rows["issued"].iloc[0].to_pydatetime()]
            for run in _unbroken_runs(rows.sort_values("time"), issued, timezone)
        ]
        if not runs:
            raise InputError(f"no issue holds a whole day in {timezone}", "forecasts")
        dates = np.concatenate([run.start.toordinal() + np.arange(len(run)) for _, run in runs])
        seconds = np.concatenate([np.full(len(run), int(at.timestamp())) for at, run in runs])
        days, order = (
            Conditions.join([run.forecast for _, run in runs]),
            np.lexsort([seconds, dates]),
        )
        first = runs[0][1]
        return cls(first.timezone, dates[order], seconds[order], days[order], first.left_out)

    def later_days(self, date: dt.date, count: int) -> Conditions | None:
        """Up to `count` days after `date`, as known when it was planned; a gap ends them."""
        eve = dt.datetime.combine(date - dt.timedelta(1), _PLANNED_AT, time_zone(self.timezone))
        rows = []
        for first, stop in pairwise(
            self.dates.searchsorted(date.toordinal() + 1 + np.arange(count + 1))
        ):
            known = self.issued[first:stop].searchsorted(eve.timestamp())
            if not known:
                break
            rows.append(first + known - 1)
        return self.days[rows] if rows else None


def _unbroken_runs(rows: pd.DataFrame, issued: dt.datetime, timezone: str) -> Iterator[History]:
    where = f"the issue of {issued.isoformat()}"
    if (repeated := rows["time"].duplicated()).any():
        time = rows["time"][repeated].iloc[0].isoformat()
        raise InputError(f"{where} has {time} twice; keep one of them", "forecasts")
    steps = rows["time"].diff()
    for _, run in rows.groupby(np.cumsum((steps > steps.min()).to_numpy())):
        try:
            yield History.from_frame(run, timezone)
        except NoWholeDayError:
            continue
        except InputError as error:
            field = (error.field or "").replace("history", "forecasts", 1)
            raise InputError(f"in {where}: " + error.message, field) from None
