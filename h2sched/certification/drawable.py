"""An estimate of the power that may be drawn, for what looks ahead: supply curves and the guard.

The day's own plan keeps the rules exactly; see `dispatch.matching`.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray
from h2sched.certification.rules import Certification
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

SHARE_OF_MONTHS_LIMIT = 0.8
"""How much of a month's emission limit plans use. The rest is for wind that does not come."""


def restricts(rules: Certification | None, plant: Plant) -> bool:
    """A plant that imports nothing never draws more than it generates."""
    return rules is not None and plant.import_limit_mw > 0 and not rules.grid_is_renewable


def planned_mwh_per_kg(rules: Certification, *, hourly: bool) -> float:
    """The unmatched power that plans allow themselves for each kilogram."""
    if rules.uncertified_cost_per_kg is None:
        return 0.0
    return rules.tolerated_mwh_per_kg * (0.999 if hourly else SHARE_OF_MONTHS_LIMIT)


@dataclass(frozen=True)
class Allowance:
    """What a site may draw without counting on low prices or on other days' generation."""

    hourly: bool
    times_generation: float

    @classmethod
    def of(cls, rules: Certification | None, plant: Plant, *, hourly: bool) -> "Allowance | None":
        """None where it may draw all that it can get."""
        if rules is None or not restricts(rules, plant):
            return None
        unmatched = planned_mwh_per_kg(rules, hourly=hourly) / plant.mwh_per_kg
        return cls(hourly, 1 / (1 - unmatched)) if unmatched < 1 else None

    def availability(self, plant: Plant, days: Conditions) -> FloatArray:
        """The share of the electrolyser that this power can run, within what is in service."""
        share = self.times_generation * plant.generation_mw(days) / plant.electrolyser_mw
        if not self.hourly:
            share = share + days.daily_mean(np.maximum(share - days.availability, 0))[..., None]
        return np.minimum(share, days.availability)


def by_hourly_rule(
    rules: Certification | None, plant: Plant, days: Conditions, hourly: BoolArray | bool
) -> Conditions:
    """`days` as those that are `hourly` can use them. Their month is taken to have a surplus."""
    if rules is None or not restricts(rules, plant) or not np.any(hourly):
        return days
    threshold = rules.allowance_factor * np.nan_to_num(
        0.0 if days.allowance_price is None else days.allowance_price
    )
    low = (days.electricity_price <= rules.low_price_per_mwh) | (
        (days.electricity_price < threshold) & (threshold > 0)
    )
    strict = np.reshape(hourly, (-1, 1)) & ~low
    if allowance := Allowance.of(rules, plant, hourly=True):
        days = replace(
            days,
            availability=np.where(strict, allowance.availability(plant, days), days.availability),
        )
    if rules.uncertified_cost_per_kg and plant.generation_on_site:
        loss_per_mwh = strict * rules.uncertified_cost_per_kg / plant.mwh_per_kg
        days = replace(days, import_tariff=plant.tariff_per_mwh(days) + loss_per_mwh)
    return days


def drawable(
    rules: Certification | None, plant: Plant, first: dt.date, days: Conditions
) -> Conditions:
    """`by_hourly_rule` for consecutive `days` from `first` on."""
    return by_hourly_rule(rules, plant, days, rules.is_hourly(first, len(days)) if rules else False)
