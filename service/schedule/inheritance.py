"""What a new revision keeps of the one that it replaces."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from h2sched.market.day import MarketDay
from h2sched.market.series import DEFAULTS, FORECASTS
from service.schedule.documents import Plan

TRADED = ("position_mw",)
"""What binds the plant whatever the forecast, and so is kept by every revision."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """A request's days."""

    day: MarketDay
    later_days: list[MarketDay]
    notes: list[str]
    """Warnings from reading them."""
    cleared: frozenset[str] = frozenset()
    """The series, or `later_days`, that the request gives as nothing."""

    def leaves_out(self, name: str) -> bool:
        if name == "later_days":
            return not self.later_days and name not in self.cleared
        is_absent = name in self.day.left_out or getattr(self.day.conditions, name) is None
        return is_absent and name not in self.cleared


def with_inherited(forecast: Forecast, current: Plan, *, everything: bool) -> Forecast:
    """With what it leaves out of the traded series, or of `everything`, as `current` has it."""
    day, later_days, old = forecast.day, forecast.later_days, _stated(dict(current.inputs))
    names = [name for name in old if forecast.leaves_out(name) and (everything or name in TRADED)]
    if names:
        given = {name: v for name, v in day.conditions.given().items() if name not in day.left_out}
        whole = MarketDay.from_forecast(
            day.date, day.timezone, **given | {n: old[n] for n in names}
        )
        day = replace(whole, currency=day.currency)
    if everything:
        # What the plan was made without, its re-plan needs no more.
        day = replace(day, left_out=day.left_out & forecast.cleared)
    if everything and forecast.leaves_out("later_days"):
        later_days = [
            MarketDay.from_forecast(later.date, day.timezone, **_series(dict(later)))
            for later in current.inputs.later_days
        ]
    return replace(forecast, day=day, later_days=later_days)


def _series(inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: inputs[name] for name in FORECASTS if inputs[name] is not None}


def _stated(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The series that say more than their absence would."""
    series = _series(inputs).items()
    return {name: v for name, v in series if not np.equal(v, DEFAULTS.get(name, np.nan)).all()}


def replacement_warnings(
    forecast: Forecast, current: Plan, since: dt.datetime | None, now: dt.datetime
) -> Iterator[str]:
    """Of a revision that replaces `current` from `since` on, or else wholly."""
    dropped = [name for name in _stated(dict(current.inputs)) if forecast.leaves_out(name)]
    dropped += ["later_days"] * bool(
        current.inputs.later_days and forecast.leaves_out("later_days")
    )
    if dropped:
        yield (
            f"Revision {current.revision} had {', '.join(dropped)}, which this request leaves out "
            "and so drops; send that again to keep it."
        )
    starts = [dt.datetime.fromisoformat(row.start) for row in current.dispatch]
    step, first = starts[1] - starts[0], since or starts[0]
    if first + step <= now < starts[-1] + step:
        over = (now - first) // step * step / dt.timedelta(hours=1)
        under_way = max(start for start in starts if start <= now)
        yield (
            f"This plan replaces {over:g} hour(s) of today that are over. To keep what has run, "
            f"send replan_from {under_way.isoformat()}."
        )
