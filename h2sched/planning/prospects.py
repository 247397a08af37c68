"""What the rest of a period can be counted on for, seen from the end of each of its days.

A day that is booked already counts for its booking and for nothing here. A day in an outage
counts for the share of its usual production that stays in service.
"""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray
from h2sched.contract import Outage, Period, Terms
from h2sched.model import Model
from h2sched.planning.climate import Production, production
from h2sched.planning.guard import trusted_kg
from h2sched.planning.outages import daily_availability
from h2sched.plant import Plant


@dataclass(frozen=True, eq=False)
class Prospects:
    """Entry `n` of an array is about the days after the period's first `n`, unless it says else."""

    weather: Production
    loads: FloatArray
    """Per day of the period: the usual load of its season."""
    shares: FloatArray
    """Per day of the period: the share of its usual production that is yet to be planned."""
    elapsed: FloatArray
    """The share of the period that has passed, in which a day counts for its `shares`."""
    open_days: FloatArray
    """How many are not booked."""
    usual_kg: FloatArray
    trusted_kg: FloatArray
    """What the guard trusts them to make."""
    ceiling_kg: FloatArray
    """What they could make for the HPA if the wind never fell."""
    minimum_kg: FloatArray
    """Their daily minimums, as far as the plant and a full tank could meet them."""
    stock_room_kg: FloatArray
    """How much the tank can add to `trusted_kg` within its size and the daily maximum."""

    def quantiles_kg(self, days_passed: int) -> FloatArray:
        """Evenly spaced quantiles of what the days after the first `days_passed` make."""
        loads, shares = self.loads[days_passed:], self.shares[days_passed:]
        if not shares.any():
            return np.zeros(2)
        kg: FloatArray = self.weather.daily_quantiles_kg(loads[shares > 0]) * shares.sum()
        return kg


def prospects(
    terms: Terms, model: Model, period: Period, booked: Iterable[dt.date] = ()
) -> Prospects:
    weather = production(model.climate, terms.plant, terms.max_daily_kg)
    limits_kg = terms.min_daily_kg, terms.max_daily_kg
    return _prospects(weather, terms.plant, limits_kg, terms.outages, period, frozenset(booked))


@lru_cache(maxsize=512)
def _prospects(
    weather: Production,
    plant: Plant,
    limits_kg: tuple[float, float | None],
    outages: tuple[Outage, ...],
    period: Period,
    booked: frozenset[dt.date],
) -> Prospects:
    min_daily_kg, max_daily_kg = limits_kg
    is_open = ~np.isin(np.arange(period.days), [(date - period.start).days for date in booked])
    availability = daily_availability(outages, period.start, period.days)
    shares = weather.share_in_service(availability) * is_open
    loads = weather.usual_loads(period.start, period.days)
    best_day_kg = plant.best_day_kg(availability)

    # The runs of days that end the period begin with its last day, so they are read backwards.
    working = shares > 0
    run_loads, run_shares = loads[working][::-1], shares[working][::-1]
    run_days = _after(working).astype(np.int64)
    usual = np.r_[0, weather.usual_daily_kg(run_loads) * run_shares.cumsum()][run_days]
    trusted = trusted_kg(weather, run_loads, run_shares)[run_days]
    passed = np.r_[0, (shares if working.any() else np.ones(period.days)).cumsum()]
    takes_kg = _after(np.where(is_open, max_daily_kg or plant.storage_kg + best_day_kg, 0.0))
    due_kg = np.where(is_open, min_daily_kg, 0.0)
    return Prospects(
        weather=weather,
        loads=loads,
        shares=shares,
        elapsed=passed / passed[-1],
        open_days=_after(is_open),
        usual_kg=usual,
        trusted_kg=trusted,
        ceiling_kg=_after(is_open * np.minimum(best_day_kg, max_daily_kg or np.inf)),
        minimum_kg=_after(_possible_minimums_kg(plant, due_kg, best_day_kg)),
        stock_room_kg=np.clip(takes_kg - trusted, 0, plant.storage_kg),
    )


def _after(daily: FloatArray | BoolArray) -> FloatArray:
    """The sums of the days after the first 0, 1, ..."""
    sums: FloatArray = np.r_[daily[::-1].cumsum()[::-1], 0.0]
    return sums


def _possible_minimums_kg(plant: Plant, due_kg: FloatArray, best_day_kg: FloatArray) -> FloatArray:
    """Volume that is left for a day which cannot deliver it would be lost."""
    possible_kg, tank_kg = [], plant.storage_kg
    for due, made in zip(due_kg.tolist(), best_day_kg.tolist(), strict=True):
        possible_kg.append(min(due, tank_kg + made))
        tank_kg = min(tank_kg + made - possible_kg[-1], plant.storage_kg)
    return np.array(possible_kg)
