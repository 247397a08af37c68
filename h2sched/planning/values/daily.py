"""Each day's values: the tables read at today's prices and weather, and at the later days'."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from h2sched.base.periods import Sequel
from h2sched.base.quantities import FloatArray
from h2sched.certification.drawable import drawable
from h2sched.contract import Terms
from h2sched.controllers.values import PRICES, TANK_EDGES, Values
from h2sched.market.conditions import Conditions
from h2sched.market.day_types import (
    LEVEL_DAYS,
    Chain,
    daily_price,
    running_level,
    season_of,
    weekday_of,
)
from h2sched.planning.outages import daily_availability, with_outages
from h2sched.planning.prospects import Prospects
from h2sched.planning.values import tables
from h2sched.planning.values.overnight import battery_value_per_mwh, warm_stack_value
from h2sched.planning.values.recursion import owed_before
from h2sched.planning.values.supply import supply_for_tank, supply_for_volume
from h2sched.planning.values.tables import OWED_DAYS, OWED_POINTS, Levels, Setting

_DOUBT_PER_DAY = 0.03
"""The chance, for each day of distance, that a later day is just an ordinary one."""
_WIND_CUT_PER_DAY = 0.03
"""Forecasts promise too much wind, and the more so the further they look."""


def value_days(
    terms: Terms,
    chain: Chain,
    prospects: Sequence[Prospects],
    sequel: Sequel,
    first: dt.date,
    days: Conditions,
    past: Conditions | None,
    later: Sequence[Conditions | None],
    *,
    with_owed: bool,
) -> Values:
    """Of the consecutive `days` from `first` on, each with its prospects and its later days."""
    plant, timeline = terms.plant, Conditions.join([past[-LEVEL_DAYS:], days]) if past else days
    start, known = first - dt.timedelta(len(timeline) - len(days)), timeline.known.astype(float)
    price = daily_price(timeline) / chain.weekday_factors[weekday_of(start, len(timeline))]
    hydrogen = timeline.daily_mean(np.abs(timeline.hydrogen_price)) * bool(plant.market_share)
    power_levels, hydrogen_levels = (
        running_level(x, known)[-len(days) :] for x in (price, hydrogen)
    )
    power_levels = np.maximum(power_levels, chain.usual_price * terms.exchange_rate / 20)
    days, found = with_outages(terms.outages, first, days), []
    for row, ahead in enumerate(prospects):
        levels, date = Levels(power_levels[row], hydrogen_levels[row]), first + dt.timedelta(row)
        shown = days[row : row + 1]
        if following := later[row]:
            shown = Conditions.join([shown, _discounted(terms, date, following)])
        shown = drawable(terms.certification, plant, date, shown)
        view = _View(terms, Setting(chain, ahead, sequel, levels.rough()), levels, date, shown)
        found.append(view.values(with_owed))
    return Values.stack(found)


def _discounted(terms: Terms, date: dt.date, later: Conditions) -> Conditions:
    kept = 1 - _WIND_CUT_PER_DAY * np.arange(1, len(later) + 1)
    later = replace(later, wind_capacity_factor=later.wind_capacity_factor * kept[:, None])
    return with_outages(terms.outages, date + dt.timedelta(1), later)


@dataclass
class _View:
    """What is known on one day of planning."""

    terms: Terms
    setting: Setting
    levels: Levels
    date: dt.date
    shown: Conditions
    """The day, and then its later days."""

    def __post_init__(self) -> None:
        chain, ahead, count = self.setting.chain, self.setting.ahead, len(self.shown)
        self._day = (self.date - ahead.period.start).days
        self._unit_price = self.levels.unit_price(ahead.plant)
        usual = self.levels.power_per_mwh * chain.weekday_factors[weekday_of(self.date, count)]
        weather = chain.weather(self.shown, self.setting.wind_factor)
        scores = chain.scores(season_of(self.date, count), weather, daily_price(self.shown) / usual)
        self._chances = chain.chances(scores)
        """Of each type on the day after each day shown."""

    def values(self, with_owed: bool) -> Values:
        ahead, plant = self.setting.ahead, self.terms.plant
        with_owed &= ahead.period.days - self._day <= OWED_DAYS
        supplies_kg = np.zeros((1, len(PRICES)))
        if with_owed:
            supplies_kg = supply_for_volume(plant, self.terms, self.shown, self._unit_price)
        tank = duty = np.zeros(len(TANK_EDGES) - 1)
        if plant.storage_kg:
            tank = self._tank_price(duties_only=False)
            if self.terms.has_firm_flow:
                duty = tank
            elif self.terms.min_daily_kg or self.terms.min_flow_kg_per_h or plant.market_share:
                duty = self._tank_price(duties_only=True)
        battery = np.zeros(())
        if plant.battery_mwh:
            battery = self._overnight(partial(battery_value_per_mwh, plant))
        return Values(
            unit_price=np.array(self._unit_price),
            supply_kg=supplies_kg[0],
            owed_known=np.array(float(with_owed)),
            owed_kg=tables.owed_grid_kg(ahead),
            owed_price=self._owed_price(supplies_kg) if with_owed else np.zeros(OWED_POINTS),
            tank_price=tank,
            duty_price=duty,
            battery_per_mwh=battery,
            warm_stack=self._overnight(self._warm_stack) if plant.start_cost else np.zeros(()),
        )

    def _tonight(
        self, mornings: FloatArray, step: Callable[[FloatArray, int], FloatArray]
    ) -> FloatArray:
        """Go back through the later days, from a table's `mornings`, the first tomorrow's."""
        expected = np.einsum("dt,dtk->dk", self._chances[: len(mornings)], mornings)
        value = expected[-1]
        for distance in range(len(mornings) - 1, 0, -1):
            doubt = _DOUBT_PER_DAY * distance
            value = (1 - doubt) * step(value[None], distance)[0] + doubt * expected[distance - 1]
        return np.asarray(value)

    def _owed_price(self, supplies_kg: FloatArray) -> FloatArray:
        ahead, price = self.setting.ahead, self.terms.shortfall_price_per_kg
        guard, owed_kg = self.terms.guard and price is None, tables.owed_grid_kg(ahead)
        table = tables.owed_table(self.setting, price and price / self.setting.unit_price, guard)
        left = ahead.period.days - self._day - 1

        def step(evening: FloatArray, distance: int) -> FloatArray:
            day = self._day + distance
            trusted_kg = ahead.trusted_kg[day + 1] if guard else np.inf
            is_open = ahead.open_days[day] > ahead.open_days[day + 1]
            return owed_before(evening, owed_kg, supplies_kg[distance][None] * is_open, trusted_kg)

        value = self._tonight(table[: left + 1][::-1][: len(self.shown)], step)
        if price is None:
            return value
        # The table's level is a rough one, and the contract's price does not move with it.
        exact = price / self._unit_price
        return np.where(value >= table[0].max() * (1 - 1e-6), exact, np.minimum(value, exact))

    def _tank_price(self, duties_only: bool) -> FloatArray:
        plant, count = self.terms.plant, len(self.shown)
        block, day = divmod(self._day, tables.TANK_BLOCK_DAYS)
        table = tables.tank_table(self.setting, block, duties_only)
        room_kg = tables.room_grid_kg(plant)
        if count > 1:
            supplies_kg = supply_for_tank(plant, self.shown, self._unit_price)
            duty_kg, even_kg = tables.draws(self.setting, self._day, count)
            drawn_kg = duty_kg if duties_only else even_kg
            if self.shown.nomination_kg_per_h is not None:
                asked_kg = (self.shown.nomination_kg_per_h * self.shown.hours).sum(-1)
                duty_kg, drawn_kg = (
                    np.where(np.isnan(asked_kg), kg, asked_kg) for kg in (duty_kg, drawn_kg)
                )

        def step(evening: FloatArray, day: int) -> FloatArray:
            supply_kg = supplies_kg[day][None]
            morning = tables.tank_step(evening, room_kg, supply_kg, duty_kg[day], drawn_kg[day])
            return tables.with_months_risk(self.setting, self._day + day, morning)

        value = self._tonight(table[day + 1 : day + 1 + count], step)
        # The grid runs from full to empty, and every other point is the middle of a slice.
        return value[::-1][1::2]

    def _overnight(self, value_of: Callable[[Conditions], FloatArray]) -> FloatArray:
        """By tomorrow's forecast, or else by the days that it may be."""
        if len(self.shown) > 1:
            return value_of(self.shown[1].unpadded())
        tomorrow = self.date + dt.timedelta(1)
        exact = replace(self.setting, levels=self.levels)
        kind = exact.kinds(tomorrow, daily_availability(self.terms.outages, tomorrow, 1))[0]
        typical = exact.typical_days(*kind)
        return np.asarray(self._chances[0] @ value_of(typical))

    def _warm_stack(self, tomorrow: Conditions) -> FloatArray:
        duty_kg, even_kg = tables.draws(self.setting, self._day + 1, 1)
        plant = self.terms.plant
        price = (
            np.inf if duty_kg[0] and not plant.storage_kg else self._unit_price * bool(even_kg[0])
        )
        return warm_stack_value(plant, tomorrow, price, in_order=len(self.shown) > 1)
