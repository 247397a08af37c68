"""The reservation controller: name a price per kilogram, and deliver what costs less.

With perfect foresight that price is the one at which the remaining days supply exactly what is
owed. Here it is read off several guesses at those days' supply curve, and the readings are
blended with fitted weights.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from h2sched.conditions import Conditions
from h2sched.controllers.position import Briefing
from h2sched.controllers.supply import (
    LEVEL_STEP,
    LEVELS,
    SHARES,
    level_of,
    levels_at_shares,
    price_of,
    supply_steps,
)
from h2sched.dispatch.merit_order import Lots, fill_cheapest, lots
from h2sched.errors import InputError
from h2sched.plant import Plant
from h2sched.quantities import GRAM_KG, FloatArray, Fraction, Positive, Record

MEMORY_DAYS = 365
_HALF_LIVES_DAYS = (3, 10, 90, 365)
_PRIOR_DAYS = 0.5
"""Every memory starts as this many usual days, which is all it holds where there is no past."""

CURVES = ("training_curve", "curve_3_days", "curve_10_days", "curve_90_days")
_BASE = np.array([0.2, 0.0, 0.4, 0.4])
"""The blend of `CURVES` that all weights are corrections to."""
MARKET = (
    "constant",
    "hydrogen_today",
    "hydrogen_10_days",
    "hydrogen_period_so_far",
    "hydrogen_sets_cost",
    "hydrogen_10_days_where_it_sets_cost",
    "power_today",
    "power_trend",
    "cost_above_usual",
)
_HYDROGEN_PRICE = {name for name in MARKET if name.startswith("hydrogen")} - {"hydrogen_sets_cost"}
FEATURES = (*CURVES, *MARKET, "lag", "far_behind")
_TABLES = slice(len(LEVELS), len(LEVELS) + len(SHARES) * len(CURVES))
"""Signals are today's supply curve, then each of `CURVES` at each share, then `MARKET`."""

Weight = Annotated[float, Field(ge=-100, le=100)]


class ReservationPolicy(Record):
    """Prices are in the model's currency."""

    usual_cost_per_kg: Positive
    usual_hydrogen_price: Annotated[float, Field(ge=-1e12, le=1e12)]
    supply: Annotated[tuple[Fraction, ...], Field(min_length=len(LEVELS), max_length=len(LEVELS))]
    """The training days' mean supply curve, as shares of its total."""
    weights: dict[str, tuple[Weight, Weight]]
    """Each feature's weight at the start and at the end of a period."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if set(self.weights) != set(FEATURES):
            raise InputError(f"must name exactly {', '.join(FEATURES)}", "weights")
        if self.supply[0] != 0 or self.supply[-1] != 1 or (np.diff(self.supply) < 0).any():
            raise InputError("must rise from 0 to 1", "supply")
        return self


@dataclass(frozen=True, eq=False)
class Reservation:
    plant: Plant
    usual_cost_per_kg: float
    usual_hydrogen_price: float
    supply: FloatArray
    weights: FloatArray
    """Shape `(features, 2)`."""
    memory_days: int = MEMORY_DAYS

    @classmethod
    def from_policy(
        cls, policy: ReservationPolicy, plant: Plant, trained_on: Plant, exchange_rate: float
    ) -> Self:
        weights = np.array([policy.weights[name] for name in FEATURES])
        if plant.market_share < 0.8 * trained_on.market_share:
            # In a market that is full, the hydrogen price is not what a delivery gives up.
            weights[[name in _HYDROGEN_PRICE for name in FEATURES]] = 0
        return cls(
            plant,
            policy.usual_cost_per_kg * exchange_rate,
            policy.usual_hydrogen_price * exchange_rate,
            np.array(policy.supply),
            weights,
        )

    def survey(self, timeline: Conditions, day: FloatArray) -> FloatArray:
        offered = lots(self.plant, timeline)
        steps_kg = supply_steps(self.plant, offered, self.usual_cost_per_kg)
        recall = _recall(len(timeline), len(day))
        usual = self.supply * (_PRIOR_DAYS * 24 * self.plant.full_load_kg_per_h)
        remembered = levels_at_shares((recall[: len(CURVES) - 1] @ steps_kg).cumsum(-1) + usual)
        training = np.broadcast_to(levels_at_shares(usual), remembered[:1].shape)
        tables = np.concatenate([training, remembered]).transpose(1, 2, 0)
        median = tables[:, len(SHARES) // 2]
        above_usual = np.maximum(median[:, CURVES.index("curve_10_days")] - median[:, 0], 0)
        market = self._market(timeline, offered, recall, day)
        today = steps_kg[-len(day) :].cumsum(-1)
        return np.column_stack([today, tables.reshape(len(day), -1), *market, above_usual])

    def _market(
        self, timeline: Conditions, offered: Lots, recall: FloatArray, day: FloatArray
    ) -> list[FloatArray]:
        """`MARKET` but for its last entry. Hydrogen tends back to its usual price; power drifts."""
        known = (timeline.hours[:, 0] > 0).astype(float)
        days_known = recall @ known
        deviation = timeline.daily_mean(timeline.hydrogen_price) - self.usual_hydrogen_price
        hydrogen = known * (deviation / self.usual_cost_per_kg).clip(-1.5, 1.5)
        if not self.plant.market_share:
            hydrogen = 0 * hydrogen
        hydrogen_10 = recall[1] @ hydrogen / days_known[1]
        today = np.arange(len(timeline))[-len(day) :]
        totals = np.r_[0, hydrogen.cumsum()]
        so_far = totals[today + 1] - totals[np.maximum(today + 1 - day.astype(int), 0)]
        sold_kg = (offered.kg * (offered.delivery_cost_per_kg > offered.making_cost_per_kg)).sum(-1)
        prior_kg = self.plant.full_load_kg_per_h
        sets_cost = (recall[1] @ sold_kg + prior_kg / 2) / (
            recall[1] @ offered.kg.sum(-1) + prior_kg
        )
        export_value = timeline.daily_mean(timeline.electricity_price) * self.plant.mwh_per_kg
        power = level_of(
            np.vstack([export_value[today], recall @ export_value / days_known]),
            self.usual_cost_per_kg,
        )
        power_today, _, power_10, power_90, power_365 = power
        return [
            np.ones(len(day)),
            hydrogen[today],
            hydrogen_10,
            so_far,
            sets_cost - 0.5,
            hydrogen_10 * sets_cost,
            (power_today - power_10).clip(-1.5, 1.5),
            power_90 - power_365,
        ]

    def features(
        self, briefing: Briefing, delivered_kg: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The base level, and the `FEATURES` whose weights correct it, shape `(days, features)`."""
        signals, days = briefing.signals, briefing.days
        to_come_kg = briefing.usual_after_kg + briefing.max_production_kg
        needed = ((briefing.volume_kg - delivered_kg) / (to_come_kg + GRAM_KG)).clip(0, 1)
        tables = signals[:, _TABLES].reshape(len(signals), len(SHARES), len(CURVES))
        readings = _between_points(tables, needed * (len(SHARES) - 1))
        base = readings @ _BASE
        features = np.empty((len(signals), len(FEATURES)))
        features[:, : len(CURVES)] = readings - base[:, None]
        features[:, len(CURVES) : -2] = signals[:, _TABLES.stop :]
        # The period's surplus so far, spread over the days that are left to undo it.
        so_far = features[:, FEATURES.index("hydrogen_period_so_far")]
        so_far[:] = (so_far / (briefing.days_after + 0.1 * days)).clip(-1, 1)
        lag = needed - briefing.volume_kg / (briefing.usual_period_kg + GRAM_KG)
        features[:, -2], features[:, -1] = lag, 10 * np.maximum(lag - 0.1, 0)
        return base, features

    def level(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        base, features = self.features(briefing, delivered_kg)
        at_start, at_end = (features @ self.weights).T
        level: FloatArray = base + at_start + (at_end - at_start) * briefing.elapsed
        return level.clip(0, LEVELS[-1])

    def raw_target_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        today = briefing.signals[:, : len(LEVELS), None]
        return _between_points(today, self.level(briefing, delivered_kg) / LEVEL_STEP)[:, 0]

    def price_per_kg(self, day: Conditions, briefing: Briefing, delivered_kg: float) -> float:
        """One day's reservation price.

        The curve smooths costs over a step, so the price is moved within that step until every
        cheaper lot is in the raw target and no dearer one is.
        """
        delivered = np.array([delivered_kg])
        price = float(price_of(self.level(briefing, delivered), self.usual_cost_per_kg)[0])
        if self.plant.market_limit_kg_per_day:
            return price
        offered = lots(self.plant, day)
        cost = offered.delivery_cost_per_kg
        taken_kg = fill_cheapest(offered.kg, cost, self.raw_target_kg(briefing, delivered)[0])
        dearest_taken = cost[taken_kg > GRAM_KG].max(initial=0)
        cheapest_left = cost[offered.kg - taken_kg > GRAM_KG].min(initial=np.inf)
        return float(min(max(price, dearest_taken), cheapest_left))


@lru_cache(maxsize=3)
def _recall(days: int, planned: int) -> FloatArray:
    """Weight of each day in the memory of each of the last `planned`, for each half-life."""
    age = np.arange(days - planned, days)[:, None] - np.arange(days)
    weights = 0.5 ** (np.maximum(age, 0) / np.array(_HALF_LIVES_DAYS)[:, None, None])
    return np.where((age >= 0) & (age <= MEMORY_DAYS), weights, 0.0)


def _between_points(tables: FloatArray, position: FloatArray) -> FloatArray:
    """Interpolate `(rows, points, columns)` at one fractional point per row."""
    rows, below = np.arange(len(tables)), np.minimum(position.astype(np.int64), tables.shape[1] - 2)
    low = tables[rows, below]
    values: FloatArray = low + (tables[rows, below + 1] - low) * (position - below)[:, None]
    return values
