"""What certification allows a run of intervals to draw."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.certification.accounting import Usage
from h2sched.certification.drawable import planned_mwh_per_kg, restricts
from h2sched.certification.hours import Hours, hours_of
from h2sched.certification.rules import Certification
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


@dataclass(frozen=True, eq=False)
class Risk:
    """That the month's later days run out of generation, which prices what today leaves them."""

    lacking_mwh: FloatArray = field(default_factory=lambda: np.zeros(1))
    """What they would lack in each of several outcomes, if today left nothing and no stock."""
    cost_per_mwh: FloatArray = field(default_factory=lambda: np.zeros(1))
    """Of lacking, times the outcome's chance."""


@dataclass(frozen=True, eq=False)
class Matching:
    rules: Certification
    hours: Hours
    unmatched_mwh_per_kg: FloatArray
    """For each interval: the power that does not qualify, and may be drawn all the same."""
    credit_mwh: float = 0.0
    """How much more than they generate the intervals may draw. Only one day has any."""
    tolerated_mwh: float = 0.0
    """What the month's other days leave of its emission limit, as unmatched power."""
    risk: Risk = field(default_factory=Risk)
    opening_spare_mwh: float = 0.0
    """Of the first hour's earlier intervals, for a plan that begins within it."""

    def after(self, earlier: Usage) -> "Matching":
        """For the rest of one day, whose first intervals are past."""
        count, hours = len(earlier), self.hours
        spare_mwh = np.zeros(len(hours.of_interval))
        spare_mwh[:count] = earlier.generated_mwh - earlier.drawn_mwh
        first, by_hour = hours.of_interval[count], hours.sum(spare_mwh)
        closed = np.arange(len(by_hour)) < first
        gained_mwh = float(np.where(hours.strict & closed, np.maximum(by_hour, 0), by_hour).sum())
        lengths = np.bincount(hours.of_interval[count:] - first)
        traits = {
            name: getattr(hours, name)[first:] for name in ("day", "month", "hourly", "strict")
        }
        borne_mwh = self.unmatched_mwh_per_kg[:count] * earlier.hydrogen_kg
        return replace(
            self,
            hours=Hours(hours.exists[:, count:], lengths, **traits),
            unmatched_mwh_per_kg=self.unmatched_mwh_per_kg[count:],
            credit_mwh=self.credit_mwh + gained_mwh,
            tolerated_mwh=self.tolerated_mwh + float(borne_mwh.sum()) * (not hours.hourly[0]),
            risk=replace(self.risk, lacking_mwh=self.risk.lacking_mwh - gained_mwh),
            opening_spare_mwh=float(by_hour[first]),
        )


def matching_for(
    rules: Certification | None,
    plant: Plant,
    first: dt.date,
    days: Conditions,
    *,
    foresight: bool = False,
) -> Matching | None:
    """For consecutive `days` from `first` on, if the rules restrict the plant at all.

    With `foresight` no wind can fail to come, so a month may use all of its limit.
    """
    if rules is None or not restricts(rules, plant):
        return None
    hours = hours_of(rules, first, days)
    by_hour, by_month = (planned_mwh_per_kg(rules, hourly=rule) for rule in (True, foresight))
    return Matching(rules, hours, np.where(hours.hourly, by_hour, by_month)[hours.of_interval])


def on_own_generation(plant: Plant, intervals: Conditions) -> Conditions:
    """With no more electrolyser than each interval's generation runs, which always qualifies."""
    share = plant.generation_mw(intervals) / plant.electrolyser_mw
    return replace(intervals, availability=np.minimum(intervals.availability, share))
