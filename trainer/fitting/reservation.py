"""Fit the reservation controller's weights to the revenue of simulated periods.

A handful of years would teach it their own accidents: that prices always rise, say. So it is
also run on those years backwards, begun in other months, with dearer and cheaper power and
hydrogen, and after a different year than the one that really came before.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from h2sched.backtesting.episodes import Episode
from h2sched.base.periods import Period
from h2sched.base.quantities import FloatArray
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.reservation import FEATURES, MEMORY_DAYS, Reservation, ReservationPolicy
from h2sched.controllers.supply import LEVEL_STEP, LEVELS, price_of, supply_curves
from h2sched.dispatch import merit_order
from h2sched.dispatch.revenue import revenue
from h2sched.market.conditions import Conditions
from h2sched.model import Model
from h2sched.planning.merit.targets import choose_targets
from h2sched.planning.pace.briefs import Known, brief

EVALUATIONS = 40
_PRIOR = {"constant": (0.1, 0.1), "lag": (0.3, 0.3), "far_behind": (0.8, 0.0)}
"""Bid a little above the base, since a kilogram delivered is a risk less; more when behind.

Far behind, where few training days lie, the prior is steep: a bet on cheaper days that has failed
for months is given up before the guard has to deliver at any price.
"""
_PULL = 0.07
"""Percentage points of revenue that a weight must earn to lie 1 away from its prior."""
_WEIGHT_UNIT = 0.1
"""Scales the optimiser's first step to the size that weights have."""
_SHORTFALL_COST = 3
"""A kilogram that is never delivered, in units of the period's mean delivery cost."""


@dataclass(frozen=True, eq=False)
class Variant:
    """A period to simulate, and how much its revenue counts."""

    weight: float
    period: Period
    days: Conditions
    past: Conditions


def _variants(episodes: Sequence[Episode]) -> Iterator[Variant]:
    """The real periods count for about two fifths of the whole."""
    timeline = Conditions.join([episode.days.forecast for episode in episodes])
    ends = np.cumsum([episode.period.days for episode in episodes]).tolist()
    for end, episode in zip(ends, episodes, strict=True):
        period = episode.period
        begin = end - period.days
        days, past = timeline[begin:end], timeline[:begin][-MEMORY_DAYS:]
        yield Variant(4, period, days, past)
        yield Variant(1, period, days[::-1], timeline[end:][:MEMORY_DAYS][::-1])
        for factor in (0.6, 1.7):
            scaled = [
                replace(c, electricity_price=c.electricity_price * factor) for c in (days, past)
            ]
            yield Variant(0.75, period, *scaled)
        for factor in (0.65, 1.5):
            # A hydrogen price that is off its usual level may also just stay there.
            lasting = replace(days, hydrogen_price=days.hydrogen_price * factor)
            yield Variant(0.12, period, lasting, past)
        for shift in (period.days // 3, 2 * period.days // 3):
            if end + shift <= len(timeline):
                later = dt.timedelta(days=shift)
                moved = Period(period.start + later, period.end + later, period.volume_kg)
                yield Variant(
                    0.75, moved, timeline[begin + shift : end + shift], timeline[: begin + shift]
                )
        for other_end in (end + len(timeline) // 2, end + period.days):
            yield Variant(0.75, period, days, timeline[: (other_end - 1) % len(timeline) + 1])


class _Simulation:
    """Revenue lost against perfect foresight, and its gradient, over all variants at once."""

    def __init__(
        self, terms: Terms, model: Model, controller: Reservation, variants: list[Variant]
    ) -> None:
        self._terms, self._controller = terms, controller
        self._shape = len(variants), max(variant.period.days for variant in variants)
        self._briefings = Briefing.stack(
            [
                brief(
                    terms,
                    model,
                    controller,
                    Known(v.period, v.period.start, v.days, v.past),
                    values=False,
                )
                for v in variants
            ]
        )
        self._days = [self._briefings[:, day] for day in range(self._shape[1])]
        self._flat = self._briefings.map(
            lambda values: values.reshape(math.prod(self._shape), *values.shape[2:])
        )
        self._curves = self._briefings.signals.supply_kg
        self._step_price = price_of(LEVELS[1:] - LEVEL_STEP / 2, controller.usual_cost_per_kg)
        self._volume_kg = self._briefings.volume_kg[:, 0]
        self._least_cost = self._cost(self._curves.sum(1), self._volume_kg)[0]
        free = [
            revenue(
                terms.plant,
                v.days,
                merit_order.dispatch(terms.plant, v.days, np.zeros(len(v.days))),
            )
            for v in variants
        ]
        best = np.array([cash.total.sum() for cash in free]) - self._least_cost
        weights = np.array([variant.weight for variant in variants])
        # A plant with no hydrogen market may earn next to nothing beside what the HPA costs it.
        self._points_per_unit = 100 * weights / weights.sum() / np.maximum(best, self._least_cost)

    def _cost(self, curves: FloatArray, kg: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Cost of the cheapest `kg` on each curve, and of its last kilogram."""
        # One variant at a time keeps the temporaries in the cache.
        cost = [
            np.diff(np.minimum(own, own_kg[..., None])) @ self._step_price
            for own, own_kg in zip(curves, kg, strict=True)
        ]
        last = ((curves < kg[..., None]).sum(-1) - 1).clip(0, len(self._step_price) - 1)
        return np.array(cost) + 1e-9, self._step_price[last]

    def _targets(self, controller: Reservation, at: Briefing, delivered: FloatArray) -> FloatArray:
        return choose_targets(self._terms, controller, at, delivered).hpa_kg

    def loss(self, weights: FloatArray) -> tuple[float, FloatArray]:
        controller = replace(self._controller, weights=weights)
        lanes, days = self._shape
        delivered = np.zeros((lanes, days + 1))
        for day, briefing in enumerate(self._days):
            today_kg = self._targets(controller, briefing, delivered[:, day])
            delivered[:, day + 1] = delivered[:, day] + today_kg
        kg, before = np.diff(delivered), delivered[:, :-1].ravel()
        cost, marginal = self._cost(self._curves, kg)
        penalty = _SHORTFALL_COST * self._least_cost / self._volume_kg
        lost = cost.sum(-1) + penalty * (self._volume_kg - delivered[:, -1]) - self._least_cost

        # How each day's target answers to a higher price, and to one more kilogram owed.
        bump, owed_kg = 1e-6, 1e-7 * self._volume_kg.mean()
        raised = weights + bump * (np.array(FEATURES) == "constant")[:, None]
        by_level = self._targets(replace(controller, weights=raised), self._flat, before)
        by_level = (by_level.reshape(lanes, days) - kg) / bump
        by_owed = self._targets(controller, self._flat, before - owed_kg)
        by_owed = ((by_owed.reshape(lanes, days) - kg) / owed_kg).clip(-1, 1)
        # Backwards through time, `later` is what one more kilogram owed will come to cost.
        later, regret = penalty, np.empty_like(kg)
        for day in reversed(range(days)):
            regret[:, day] = marginal[:, day] - later
            later = later + regret[:, day] * by_owed[:, day]
        slope = (self._points_per_unit[:, None] * regret * by_level).ravel()
        elapsed = self._flat.elapsed
        features = controller.features(self._flat, before)[1]
        gradient = features.T @ (slope[:, None] * np.c_[1 - elapsed, elapsed])
        return float(self._points_per_unit @ lost), gradient


def fit_reservation(
    terms: Terms, model: Model, episodes: Sequence[Episode], advance: Callable[[], None]
) -> ReservationPolicy:
    """`model` gives the guard. `advance` is called at each of about `EVALUATIONS` simulations."""
    policy = unfitted_policy(
        terms, Conditions.join([episode.days.forecast for episode in episodes])
    )
    variants = [variant for variant in _variants(episodes) if variant.period.volume_kg]
    return fit_weights(terms, model, policy, variants, advance)


def fit_weights(
    terms: Terms,
    model: Model,
    policy: ReservationPolicy,
    variants: list[Variant],
    advance: Callable[[], None],
) -> ReservationPolicy:
    """`policy` with the weights that earn most over `variants`, pulled towards its own."""
    controller = Reservation.from_policy(policy, terms.plant, terms.plant, 1.0)
    simulation = _Simulation(terms, model, controller, variants)

    def objective(steps: FloatArray) -> tuple[float, FloatArray]:
        advance()
        change = _WEIGHT_UNIT * steps.reshape(-1, 2)
        loss, gradient = simulation.loss(controller.weights + change)
        gradient = _WEIGHT_UNIT * (gradient + 2 * _PULL * change)
        return loss + _PULL * float((change**2).sum()), gradient.ravel()

    start = np.zeros(controller.weights.size)
    best = minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxfun": EVALUATIONS})
    weights = (controller.weights + _WEIGHT_UNIT * best.x.reshape(-1, 2)).round(4) + 0.0
    fitted = dict(zip(FEATURES, map(tuple, weights.tolist()), strict=True))
    return policy.model_copy(update={"weights": fitted})


def unfitted_policy(terms: Terms, days: Conditions) -> ReservationPolicy:
    offered = merit_order.lots(terms.plant, days)
    usual_cost = max(round(np.average(offered.delivery_cost_per_kg, weights=offered.kg), 6), 1e-3)
    supply = supply_curves(terms.plant, offered, usual_cost).sum(0)
    return ReservationPolicy(
        usual_cost_per_kg=usual_cost,
        usual_hydrogen_price=round(days.daily_mean(days.hydrogen_price).mean(), 6),
        supply=(supply / supply[-1]).round(5).tolist(),
        weights={name: _PRIOR.get(name, (0.0, 0.0)) for name in FEATURES},
    )
