"""The value of a stock on each morning to come, for each type of day.

A table is worked out for one contract and one rough level of prices, in some milliseconds, and is
kept. Its prices are multiples of the usual cost, so it serves every level near its own.
"""

import calendar
import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from h2sched.base.periods import Sequel
from h2sched.base.quantities import FloatArray
from h2sched.certification.drawable import by_hourly_rule
from h2sched.controllers.values import PRICES, TANK_EDGES
from h2sched.market.conditions import Conditions
from h2sched.market.day import MOST_LATER_DAYS
from h2sched.market.day_types import TYPES, Chain, season_of, weekday_of
from h2sched.planning.outages import daily_availability
from h2sched.planning.prospects import Prospects
from h2sched.planning.values.recursion import owed_before, room_before
from h2sched.planning.values.supply import supply_for_tank, supply_for_volume
from h2sched.plant import Plant

OWED_DAYS = 45
"""How far from a period's end what is owed has a value."""
OWED_POINTS = 72
TANK_BLOCK_DAYS = 31

MISS_PRICE = 12.0
"""What a missed kilogram of a duty is taken to cost, in usual costs."""
_CATCH_UP_PRICE = 1.3
"""What a kilogram of the pace costs if it has to be made up on another day."""
_NO_SHORTFALL_PRICE = 0.99 * PRICES[-1]
_KEPT_TABLES = 256


class Levels(NamedTuple):
    """The running levels of the two prices."""

    power_per_mwh: float
    hydrogen_per_kg: float

    def unit_price(self, plant: Plant) -> float:
        """What a kilogram usually costs: making it, or not selling it."""
        power = self.power_per_mwh + plant.import_tariff_per_mwh * (plant.import_limit_mw > 0)
        making = power * plant.mwh_per_kg + plant.electrolyser_cost_per_kg
        return max(making, self.hydrogen_per_kg)

    def rough(self) -> "Levels":
        """Rounded to steps of a half in size, and of a tenth in the ratio of the two."""
        power = _rounded(self.power_per_mwh, 1.5)
        return Levels(power, power * _rounded(self.hydrogen_per_kg / self.power_per_mwh, 1.1))


def _rounded(value: float, step: float) -> float:
    return float(step ** round(np.log(value) / np.log(step))) if value > 0 else 0.0


@dataclass(frozen=True)
class Setting:
    """All that a table depends on."""

    chain: Chain
    ahead: Prospects
    sequel: Sequel
    levels: Levels

    @property
    def unit_price(self) -> float:
        return self.levels.unit_price(self.ahead.plant)

    @property
    def wind_factor(self) -> float:
        """How much windier the site is than the types of day, which may be another model's."""
        types_wind = float(self.chain.mean_wind)
        return self.ahead.weather.site_wind / types_wind if types_wind else 1.0

    def typical_days(
        self, season: int, weekday: int, availability: float, hourly: bool
    ) -> Conditions:
        days, power = self.chain.days[season], self.levels.power_per_mwh
        days = replace(
            days,
            electricity_price=days.electricity_price * power * self.chain.weekday_factors[weekday],
            hydrogen_price=days.hydrogen_price * self.levels.hydrogen_per_kg,
            wind_capacity_factor=np.minimum(days.wind_capacity_factor * self.wind_factor, 1),
            availability=days.availability * availability,
        )
        return by_hourly_rule(self.ahead.agreement.certification, self.ahead.plant, days, hourly)

    def kinds(self, first: dt.date, availability: FloatArray) -> list[tuple[int, int, float, bool]]:
        """The arguments of `typical_days` for each day from `first` on."""
        days, rules = len(availability), self.ahead.agreement.certification
        hourly = rules.is_hourly(first, days) if rules else np.zeros(days, bool)
        traits = season_of(first, days), weekday_of(first, days), availability, hourly
        return list(zip(*(trait.tolist() for trait in traits), strict=True))

    def supplies(
        self, first: dt.date, availability: FloatArray, of: Callable[[Conditions], FloatArray]
    ) -> list[FloatArray]:
        """What `of` makes of the typical days, for each day from `first` on."""
        once = cache(lambda *kind: of(self.typical_days(*kind)))
        return [once(*kind) for kind in self.kinds(first, availability)]


def owed_grid_kg(ahead: Prospects) -> FloatArray:
    """From a full tank with nothing owed to more than the days that have a value could make."""
    storage_kg, period = ahead.plant.storage_kg, ahead.period
    most_kg = min(period.volume_kg, 2 * ahead.ceiling_kg[max(period.days - OWED_DAYS, 0)]) + 1
    spare = 12 if storage_kg else 0
    owed_kg = most_kg * np.linspace(0, 1, OWED_POINTS - spare) ** 1.6
    return np.append(np.linspace(-storage_kg, 0, spare, endpoint=False), owed_kg)


@lru_cache(maxsize=_KEPT_TABLES)
def owed_table(setting: Setting, shortfall_price: float | None, guard: bool) -> FloatArray:
    """Entry `n` is for the morning on which `n` days of the period are left, by that day's type.

    What is left at the end costs `shortfall_price`, or else more than any day's production.
    """
    ahead, plant, period = setting.ahead, setting.ahead.plant, setting.ahead.period
    days, owed_kg = min(period.days, OWED_DAYS), owed_grid_kg(ahead)
    supplies = setting.supplies(
        period.end - dt.timedelta(days - 1),
        ahead.availability[-days:],
        lambda typical: supply_for_volume(plant, ahead.agreement, typical, setting.unit_price),
    )
    price = min(shortfall_price or np.inf, _NO_SHORTFALL_PRICE)

    def backwards(stock_price: FloatArray | float) -> FloatArray:
        last = np.where(owed_kg >= 0, price, np.minimum(stock_price, price))
        table = [np.tile(last, (TYPES, 1))]
        for left, supply_kg in enumerate(reversed(supplies)):
            trusted_kg = ahead.trusted_kg[-1 - left] if guard else np.inf
            evening = setting.chain.transitions @ table[-1]
            table.append(owed_before(evening, owed_kg, supply_kg, trusted_kg))
        return np.array(table)

    table = backwards(0.0)
    if plant.storage_kg and setting.sequel.volume_kg:
        # Stock that outlasts the period is worth what it would be at the start of one like it.
        due_kg = min(setting.sequel.volume_kg / setting.sequel.days * days, owed_kg[-1])
        table = backwards(np.interp(due_kg + owed_kg, owed_kg, table[-1].mean(0)))
    return table.astype(np.float32)


def room_grid_kg(plant: Plant) -> FloatArray:
    """From a full tank to an empty one, at the slices' edges and their middles."""
    levels = np.interp(np.arange(0, len(TANK_EDGES) - 0.5, 0.5), range(len(TANK_EDGES)), TANK_EDGES)
    room_kg: FloatArray = plant.storage_kg * (1 - levels[::-1])
    return room_kg


class Draws(NamedTuple):
    """What each of a run of days takes from the tank and the stack together."""

    duty_kg: FloatArray
    even_kg: FloatArray
    """On an even pace; never less than the duty."""


def draws(setting: Setting, day: int, days: int) -> Draws:
    """Of the `days` days from number `day` of the period, where its first is 0."""
    ahead, sequel, numbers = setting.ahead, setting.sequel, day + np.arange(days)
    period, first = ahead.period, ahead.period.start + dt.timedelta(day)
    shares = ahead.weather.share_in_service(
        daily_availability(ahead.agreement.outages, first, days)
    )
    own_kg = period.volume_kg / max(ahead.shares.sum() + period.days - ahead.open_days[0], 1e-9)
    later_kg = sequel.volume_kg / max(sequel.days, 1) * (numbers < period.days + sequel.days)
    even_kg = np.where(numbers < period.days, own_kg, later_kg)
    least_kg, most_kg = ahead.agreement.daily_limits_kg(np.full(days, 24.0))
    duty_kg = least_kg * (even_kg > 0)
    return Draws(duty_kg, np.clip(even_kg * shares, duty_kg, most_kg))


def tank_step(
    value: FloatArray, room_kg: FloatArray, supply_kg: FloatArray, duty_kg: float, drawn_kg: float
) -> FloatArray:
    """What is drawn beyond the duty can wait for another day, at a price."""
    supply_kg = supply_kg + (drawn_kg - duty_kg) * (PRICES > _CATCH_UP_PRICE)
    return room_before(value, room_kg, supply_kg, drawn_kg, MISS_PRICE)


def with_months_risk(setting: Setting, day: int, morning: FloatArray) -> FloatArray:
    """A month that is matched as a whole may generate too little, and only stock can make that up.

    Within the month a kilogram is as good in the balance as in the tank; see `planning.month`.
    """
    ahead, rules = setting.ahead, setting.ahead.agreement.certification
    date = ahead.period.start + dt.timedelta(day)
    if date.day > 1 or not (rules and ahead.generation) or rules.is_hourly(date, 1)[0]:
        return morning
    plant, days = ahead.plant, calendar.monthrange(date.year, date.month)[1]
    made_kg = draws(setting, day, days).even_kg.sum() - (plant.storage_kg - room_grid_kg(plant))
    chances = (
        ahead.generation.outcomes_mwh(date, days) < made_kg[:, None] * plant.mwh_per_kg
    ).mean(-1)
    loss = MISS_PRICE - morning
    if rules.uncertified_cost_per_kg is not None:
        loss = np.minimum(loss, rules.uncertified_cost_per_kg / setting.unit_price)
    found: FloatArray = morning + chances * loss
    return found


@lru_cache(maxsize=_KEPT_TABLES)
def tank_table(setting: Setting, block: int, duties_only: bool) -> FloatArray:
    """Entry `n` is for the morning of day `n` of a block of the period, by that day's type.

    It runs on past the block for long enough that how it ends does not matter.
    """
    ahead, plant, day = setting.ahead, setting.ahead.plant, block * TANK_BLOCK_DAYS
    daily_kg = max(ahead.period.volume_kg / ahead.period.days, 1e-9)
    kept = TANK_BLOCK_DAYS + MOST_LATER_DAYS + 1
    days = kept + int(np.clip(3 * plant.storage_kg / daily_kg, 7, 60))
    first, room_kg = ahead.period.start + dt.timedelta(day), room_grid_kg(plant)
    supplies = setting.supplies(
        first,
        daily_availability(ahead.agreement.outages, first, days),
        lambda typical: supply_for_tank(plant, typical, setting.unit_price),
    )
    duty_kg, even_kg = draws(setting, day, days)
    drawn_kg = duty_kg if duties_only else even_kg
    table = [np.tile((0.3 + 0.5 * room_kg / plant.storage_kg) * bool(drawn_kg[-1]), (TYPES, 1))]
    for number in reversed(range(days)):
        evening = setting.chain.transitions @ table[-1]
        morning = tank_step(evening, room_kg, supplies[number], duty_kg[number], drawn_kg[number])
        table.append(with_months_risk(setting, day + number, morning))
    return np.array(table[::-1][:kept], np.float32)
