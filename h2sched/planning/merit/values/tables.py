"""The value of what is owed on each morning to come, for each type of day.

A table is worked out for one contract and one rough level of prices, in some milliseconds, and is
kept. Its prices are multiples of the usual cost, so it serves every level near its own.
"""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Agreement
from h2sched.controllers.supply import supply_curves
from h2sched.controllers.values import OWED_DAYS, PRICES
from h2sched.dispatch.flow_band import flow_band
from h2sched.dispatch.merit_order import Lots, lots, within_band
from h2sched.market.conditions import Conditions
from h2sched.market.day_types import TYPES, Chain, season_of, weekday_of
from h2sched.market.futures import Levels
from h2sched.planning.merit.values.recursion import owed_before
from h2sched.planning.pace.prospects import Prospects
from h2sched.plant import Plant

OWED_POINTS = 72

_NO_SHORTFALL_PRICE = 0.99 * PRICES[-1]


def unit_price(plant: Plant, levels: Levels) -> float:
    """What a kilogram usually costs: making it, or not selling it."""
    power = levels.power_per_mwh + plant.import_tariff_per_mwh * (plant.import_limit_mw > 0)
    return max(power * plant.mwh_per_kg + plant.electrolyser_cost_per_kg, levels.hydrogen_per_kg)


def rough(levels: Levels) -> Levels:
    """Rounded to steps of a half in size, and of a tenth in the ratio of the two."""
    power = _rounded(levels.power_per_mwh, 1.5)
    return Levels(power, power * _rounded(levels.hydrogen_per_kg / levels.power_per_mwh, 1.1))


def _rounded(value: float, step: float) -> float:
    return float(step ** round(np.log(value) / np.log(step))) if value > 0 else 0.0


@dataclass(frozen=True)
class Setting:
    """All that a table depends on."""

    chain: Chain
    ahead: Prospects
    levels: Levels

    @property
    def unit_price(self) -> float:
        return unit_price(self.ahead.plant, self.levels)

    @property
    def wind_factor(self) -> float:
        return self.ahead.weather.wind_over(self.chain)

    def typical_days(self, season: int, weekday: int, availability: float) -> Conditions:
        days, power = self.chain.days[season], self.levels.power_per_mwh
        return replace(
            days,
            electricity_price=days.electricity_price * power * self.chain.weekday_factors[weekday],
            hydrogen_price=days.hydrogen_price * self.levels.hydrogen_per_kg,
            wind_capacity_factor=np.minimum(days.wind_capacity_factor * self.wind_factor, 1),
            availability=days.availability * availability,
        )


def supply_kg(plant: Plant, agreement: Agreement, days: Conditions, unit: float) -> FloatArray:
    """At each of `PRICES` times `unit`. A day makes its minimum at any price, and no more than
    the buyer takes."""
    offered, band = lots(plant, days), flow_band(agreement, days, 1.0)
    offered = Lots(
        offered.kg, offered.making_cost_per_kg / unit, offered.delivery_cost_per_kg / unit
    )
    least_kg, most_kg = agreement.daily_limits_kg(np.maximum(days.hours.sum(-1), 1e-9))
    if band:
        fixed = band.least_kg.sum(-1) == band.most_kg.sum(-1)
        least_kg, most_kg = (
            np.where(fixed, band.most_kg.sum(-1), kg) for kg in (least_kg, most_kg)
        )
        offered = replace(offered, kg=np.add(*within_band(offered, band)))
    kg = supply_curves(plant, offered, 1.0)
    return np.clip(kg, np.minimum(least_kg[:, None], kg[:, -1:]), most_kg[:, None])


def owed_grid_kg(ahead: Prospects) -> FloatArray:
    """From nothing to more than the days that have a value could make."""
    period = ahead.period
    most_kg = min(period.volume_kg, 2 * ahead.ceiling_kg[max(period.days - OWED_DAYS, 0)]) + 1
    grid_kg: FloatArray = most_kg * np.linspace(0, 1, OWED_POINTS) ** 1.6
    return grid_kg


@lru_cache(maxsize=256)
def owed_table(setting: Setting, shortfall_price: float | None, guard: bool) -> FloatArray:
    """Entry `n` is for the morning on which `n` days of the period are left, by that day's type.

    What is left at the end costs `shortfall_price`, or else more than any day's production.
    """
    ahead, period = setting.ahead, setting.ahead.period
    days, owed_kg = min(period.days, OWED_DAYS), owed_grid_kg(ahead)
    first = period.end - dt.timedelta(days - 1)
    traits = season_of(first, days), weekday_of(first, days), ahead.availability[-days:]

    @cache
    def supply_of(kind: tuple[int, int, float]) -> FloatArray:
        return supply_kg(
            ahead.plant, ahead.agreement, setting.typical_days(*kind), setting.unit_price
        )

    table = [np.full((TYPES, OWED_POINTS), min(shortfall_price or np.inf, _NO_SHORTFALL_PRICE))]
    for left, kind in enumerate(zip(*(trait[::-1].tolist() for trait in traits), strict=True)):
        trusted_kg = ahead.trusted_kg[-1 - left] if guard else np.inf
        evening = setting.chain.transitions @ table[-1]
        table.append(owed_before(evening, owed_kg, supply_of(kind), trusted_kg))
    return np.array(table, np.float32)
