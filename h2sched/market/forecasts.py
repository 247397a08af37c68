"""Forecasts of later days as they were issued, for a backtest that sees only what was known."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from h2sched.base.errors import InputError
from h2sched.market.conditions import Conditions
from h2sched.market.day import time_zone
from h2sched.market.history import History, NoWholeDayError

if TYPE_CHECKING:
    import pandas as pd

_PLANNED_AT = dt.time(12)
"""On the day before, when the day-ahead auction closes."""


class _Issue(NamedTuple):
    issued: dt.datetime
    day: Conditions


@dataclass(frozen=True, eq=False)
class Forecasts:
    timezone: str
    issues: Mapping[dt.date, Sequence[_Issue]]
    """Every forecast of each whole day, the newest first."""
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
        issues, left_out = defaultdict(list), frozenset[str]()
        for _, rows in reversed(list(frame.groupby("issued"))):
            issued = rows["issued"].iloc[0].to_pydatetime()
            for run in _unbroken_runs(rows.sort_values("time"), issued, timezone):
                left_out = run.left_out
                for row in range(len(run)):
                    issues[run.start + dt.timedelta(row)].append(_Issue(issued, run.forecast[row]))
        if not issues:
            raise InputError(f"no issue holds a whole day in {timezone}", "forecasts")
        return cls(time_zone(timezone).key, dict(issues), left_out)

    def later_days(self, date: dt.date, count: int) -> Conditions | None:
        """Up to `count` days after `date`, as known when it was planned; a gap ends them."""
        known_by = dt.datetime.combine(
            date - dt.timedelta(1), _PLANNED_AT, time_zone(self.timezone)
        )
        days = []
        for distance in range(1, count + 1):
            issues = self.issues.get(date + dt.timedelta(distance), ())
            newest = next((issue for issue in issues if issue.issued < known_by), None)
            if newest is None:
                break
            days.append(newest.day)
        return Conditions.stack(days) if days else None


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
