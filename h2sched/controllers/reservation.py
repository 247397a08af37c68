"""The reservation controller: name a price per kilogram, and deliver what costs less.

With perfect foresight that price is the one at which the remaining days supply exactly what is
owed. Here it is read off several guesses at those days' supply curve, and the readings are
blended with fitted weights. In a short period, and at the end of a long one where more is known
or at stake, the price is the value of what is owed instead; see `planning.merit.values`.
For a plant that the merit order does not run, the programme chooses, and the blend only prices what
is owed beyond its futures.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from h2sched.base.errors import InputError
from h2sched.base.quantities import GRAM_KG, Arrays, FloatArray, Fraction, Positive, Record
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Proposal, Reasons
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
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

if TYPE_CHECKING:
    from h2sched.model import Model

MEMORY_DAYS = 365
_HALF_LIVES_DAYS = (3, 10, 90, 365)
_PRIOR_DAYS = 0.5
"""Every memory starts as this many usual days, which is all it holds where there is no past."""

_BASE = {"training_curve": 0.2, "curve_3_days": 0.0, "curve_10_days": 0.4, "curve_90_days": 0.4}
"""The blend of curves that all weights are corrections to."""
CURVES = tuple(_BASE)
_BASE_WEIGHTS = np.array(list(_BASE.values()))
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
class _Signals(Arrays):
    supply_kg: FloatArray
    """The day's own supply curve, at each of `LEVELS`."""
    curves: FloatArray
    """The level at each of `SHARES`, of each of `CURVES`."""
    market: FloatArray
    """Each of `MARKET`."""


@dataclass(frozen=True, eq=False)
class Reservation:
    plant: Plant
    usual_cost_per_kg: float
    usual_hydrogen_price: float
    supply: FloatArray
    weights: FloatArray
    """Shape `(features, 2)`."""

    model_part: ClassVar[str | None] = "reservation"
    memory_days: ClassVar[int] = MEMORY_DAYS
    keeps_to_hull: ClassVar[bool] = False
    paces_by_values: ClassVar[bool] = True
    target_is_due: ClassVar[bool] = False

    @classmethod
    def from_model(cls, model: Model, plant: Plant, exchange_rate: float) -> Self:
        assert model.reservation, "the registry offers only the controllers that a model has"
        return cls.from_policy(model.reservation, plant, model.provenance.plant, exchange_rate)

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

    def signals(self, timeline: Conditions, day: FloatArray) -> _Signals:
        offered = lots(self.plant, timeline)
        steps_kg = supply_steps(self.plant, offered, self.usual_cost_per_kg)
        recall = _recall(len(timeline), len(day))
        usual = self.supply * (_PRIOR_DAYS * 24 * self.plant.full_load_kg_per_h)
        recalled = {f"curve_{days}_days": recall[days] for days in (3, 10, 90)}
        steps = np.stack([weights @ steps_kg for weights in recalled.values()])
        curves = dict(zip(recalled, levels_at_shares(steps.cumsum(-1) + usual), strict=True))
        curves["training_curve"] = np.broadcast_to(
            _usual_levels(usual.tobytes()), (len(day), len(SHARES))
        )
        above_usual = curves["curve_10_days"] - curves["training_curve"]
        market = self._market(timeline, offered, recall, day)
        market["cost_above_usual"] = np.maximum(above_usual[:, len(SHARES) // 2], 0)
        return _Signals(
            supply_kg=steps_kg[-len(day) :].cumsum(-1),
            curves=np.stack([curves[name] for name in CURVES], axis=-1),
            market=np.column_stack([market[name] for name in MARKET]),
        )

    def _market(
        self, timeline: Conditions, offered: Lots, recall: dict[int, FloatArray], day: FloatArray
    ) -> dict[str, FloatArray]:
        """Hydrogen tends back to its usual price; power drifts."""
        known = timeline.known.astype(float)

        def recent(values: FloatArray, half_life_days: int) -> FloatArray:
            mean: FloatArray = recall[half_life_days] @ values / (recall[half_life_days] @ known)
            return mean

        deviation = timeline.daily_mean(timeline.hydrogen_price) - self.usual_hydrogen_price
        hydrogen = known * (deviation / self.usual_cost_per_kg).clip(-1.5, 1.5)
        if not self.plant.market_share:
            hydrogen = 0 * hydrogen
        today = np.arange(len(timeline))[-len(day) :]
        totals = np.concatenate([[0.0], hydrogen.cumsum()])
        so_far = totals[today + 1] - totals[np.maximum(today + 1 - day.astype(int), 0)]
        sold_kg = (offered.kg * (offered.delivery_cost_per_kg > offered.making_cost_per_kg)).sum(-1)
        prior_kg = self.plant.full_load_kg_per_h
        offered_kg = recall[10] @ offered.kg.sum(-1) + prior_kg
        sets_cost = (recall[10] @ sold_kg + prior_kg / 2) / offered_kg
        export_value = timeline.daily_mean(timeline.electricity_price) * self.plant.mwh_per_kg
        power_today = level_of(export_value[today], self.usual_cost_per_kg)
        power = {
            days: level_of(recent(export_value, days), self.usual_cost_per_kg)
            for days in (10, 90, 365)
        }
        hydrogen_10_days = recent(hydrogen, 10)
        return {
            "constant": np.ones(len(day)),
            "hydrogen_today": hydrogen[today],
            "hydrogen_10_days": hydrogen_10_days,
            "hydrogen_period_so_far": so_far,
            "hydrogen_sets_cost": sets_cost - 0.5,
            "hydrogen_10_days_where_it_sets_cost": hydrogen_10_days * sets_cost,
            "power_today": (power_today - power[10]).clip(-1.5, 1.5),
            "power_trend": power[90] - power[365],
        }

    def features(
        self, briefing: Briefing, delivered_kg: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The base level, and the `FEATURES` whose weights correct it, shape `(days, features)`."""
        signals: _Signals = briefing.signals
        to_come_kg = briefing.usual_after_kg + briefing.max_production_kg
        needed = ((briefing.volume_kg - delivered_kg) / (to_come_kg + GRAM_KG)).clip(0, 1)
        readings = _between_points(signals.curves, needed * (len(SHARES) - 1))
        base = readings @ _BASE_WEIGHTS
        lag = needed - briefing.volume_kg / (briefing.usual_period_kg + GRAM_KG)
        far_behind = 10 * np.maximum(lag - 0.1, 0)
        features = np.column_stack([readings - base[:, None], signals.market, lag, far_behind])
        # The period's surplus so far, spread over the days that are left to undo it.
        so_far = features[:, FEATURES.index("hydrogen_period_so_far")]
        so_far[:] = (so_far / (briefing.days_after + 0.1 * briefing.days)).clip(-1, 1)
        return base, features

    def level(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        base, features = self.features(briefing, delivered_kg)
        at_start, at_end = (features @ self.weights).T
        level: FloatArray = base + at_start + (at_end - at_start) * briefing.elapsed
        return level.clip(0, LEVELS[-1])

    def blended_price_per_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        return price_of(self.level(briefing, delivered_kg), self.usual_cost_per_kg)

    def raw_target_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        return self._wish(briefing, delivered_kg)[0]

    def _wish(self, briefing: Briefing, delivered_kg: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The raw target, and the price up to which it is made."""
        level, today = self.level(briefing, delivered_kg), briefing.signals.supply_kg[:, :, None]
        kg = _between_points(today, level / LEVEL_STEP)[:, 0]
        price, values = price_of(level, self.usual_cost_per_kg), briefing.values
        if values is None or not values.owed_known.any():
            return kg, price
        valued_kg, limit = values.best_production(briefing.volume_kg - delivered_kg)
        return (
            np.where(values.owed_known, np.maximum(valued_kg, 0), kg),
            np.where(values.owed_known, limit * values.unit_price, price),
        )

    def explain(self, proposal: Proposal) -> Reasons:
        price = self._price_per_kg(proposal)
        return Reasons(
            f"a kilogram for the HPA is worth giving up {price:,.2f} {proposal.currency} of market "
            f"revenue, and {proposal.raw_kg:,.1f} kg of the day's "
            f"{proposal.briefing.max_production_kg[0]:,.1f} kg can be had "
            "within that cost limit",
            price_per_kg=price,
        )

    def _price_per_kg(self, proposal: Proposal) -> float:
        """One day's reservation price.

        The curve smooths costs over a step, so the price is moved within that step until every
        cheaper lot is in the raw target and no dearer one is.
        """
        briefing, delivered_kg = proposal.briefing, np.array([proposal.delivered_kg])
        price = float(self._wish(briefing, delivered_kg)[1][0])
        if briefing.values is not None:
            return price
        offered = lots(self.plant, proposal.day)
        cost = offered.delivery_cost_per_kg
        taken_kg = fill_cheapest(offered.kg, cost, np.array(proposal.raw_kg))
        dearest_taken = cost[taken_kg > GRAM_KG].max(initial=0)
        cheapest_left = cost[offered.kg - taken_kg > GRAM_KG].min(initial=np.inf)
        return float(min(max(price, dearest_taken), cheapest_left))


@lru_cache(maxsize=64)
def _usual_levels(curve: bytes) -> FloatArray:
    return levels_at_shares(np.frombuffer(curve))


@lru_cache(maxsize=3)
def _recall(days: int, planned: int) -> dict[int, FloatArray]:
    """Weight of each day in the memory of each of the last `planned`, for each half-life."""
    age = np.arange(days - planned, days)[:, None] - np.arange(days)
    weights = 0.5 ** (np.maximum(age, 0) / np.array(_HALF_LIVES_DAYS)[:, None, None])
    weights = np.where((age >= 0) & (age <= MEMORY_DAYS), weights, 0.0)
    return dict(zip(_HALF_LIVES_DAYS, weights, strict=True))


def _between_points(tables: FloatArray, position: FloatArray) -> FloatArray:
    """Interpolate `(rows, points, columns)` at one fractional point per row."""
    rows, below = np.arange(len(tables)), np.minimum(position.astype(np.int64), tables.shape[1] - 2)
    low = tables[rows, below]
    values: FloatArray = low + (tables[rows, below + 1] - low) * (position - below)[:, None]
    return values
