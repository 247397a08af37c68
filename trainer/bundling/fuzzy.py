"""Score the fuzzy controller's swarm by what it would earn on the made-up sites.

Perfect foresight takes a price of 80 in a dear year and leaves it in a cheap one. Across many
markets, the rules that imitate it best are therefore not those that earn most.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import rankdata

from h2sched.backtesting.episodes import Episode
from h2sched.base.quantities import FloatArray, IntArray
from h2sched.contract import Terms
from h2sched.controllers.bflc import Bflc, daily_inputs
from h2sched.controllers.briefing import Briefing
from h2sched.dispatch.merit_order import fill_cheapest, lots
from h2sched.market.conditions import Conditions
from h2sched.model import Model
from h2sched.planning.pace.briefs import Known, brief
from trainer.fitting.fuzzy import Examples

_STEP_DAYS = 23
"""Leaves about twelve years' worth of examples, from every site, season and weekday."""
_COST_STEPS = 12
_SHORTFALL_COST = 3
"""A kilogram that is never delivered, in units of the period's mean delivery cost."""


def sampled_examples(terms: Terms, days: Conditions, paths: Sequence[FloatArray]) -> Examples:
    flow = np.concatenate(paths) / (24 * terms.plant.full_load_kg_per_h)
    return Examples(daily_inputs(days[::_STEP_DAYS]), flow[::_STEP_DAYS], flow.mean())


@dataclass(frozen=True, eq=False)
class Earnings(Examples):
    """Examples whose error is revenue lost. Tables have a row per day and a column per period."""

    nearest: IntArray
    """The example most like each day, whose output stands in for the day's own."""
    full_load_kg: float
    production_kg: FloatArray
    lower_kg: FloatArray
    """The least cumulative delivery that the hull and the guard allow."""
    upper_kg: FloatArray
    costs: FloatArray
    """Of delivering 0, 1, ... `_COST_STEPS` parts of the day's production, on a third axis."""
    least_cost: FloatArray
    best_revenue: FloatArray

    def error(self, output: FloatArray) -> float:
        """The mean share of perfect foresight's revenue that is lost."""
        wish = np.where(np.isnan(output), self.steady_flow, output) * self.full_load_kg
        delivered = np.zeros((len(self.nearest) + 1, len(self.least_cost)))
        for day, wish_kg in enumerate(wish[self.nearest]):
            before = delivered[day]
            bounded = np.maximum(
                np.minimum(before + wish_kg, self.upper_kg[day]), self.lower_kg[day]
            )
            delivered[day + 1] = np.maximum(
                np.minimum(bounded, before + self.production_kg[day]), before
            )
        parts = (np.diff(delivered, axis=0) / (self.production_kg + 1e-6) * _COST_STEPS).ravel()
        whole = parts.astype(np.int64)
        cells, table = np.arange(len(parts)) * (_COST_STEPS + 1) + whole, self.costs.ravel()
        cost = table[cells] + (table[cells + 1] - table[cells]) * (parts - whole)
        short = 1 - delivered[-1] / self.upper_kg[-1]
        lost = cost.reshape(self.nearest.shape).sum(0) - self.least_cost * (
            1 - _SHORTFALL_COST * short
        )
        return float((lost / self.best_revenue).mean())


def earnings(
    terms: Terms,
    model: Model,
    examples: Examples,
    episodes: Sequence[Episode],
    best_revenue: FloatArray,
) -> Earnings:
    """`model` gives the hull and the guard. The periods must be of one length."""
    controller = Bflc.from_model(model, terms.plant, 1.0)
    briefings = Briefing.stack(
        [
            brief(
                terms,
                model,
                controller,
                Known(e.period, e.period.start, e.days.forecast, e.past),
                values=False,
            )
            for e in episodes
        ]
    )
    days = Conditions.join([episode.days.forecast for episode in episodes])
    offered, shape = lots(terms.plant, days), briefings.volume_kg.shape

    def cost(kg: FloatArray, cost_per_kg: FloatArray, target_kg: FloatArray) -> FloatArray:
        total: FloatArray = (fill_cheapest(kg, cost_per_kg, target_kg) * cost_per_kg).sum(-1)
        return total

    def by_day(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values.reshape(*shape, *values.shape[1:]).swapaxes(0, 1))

    kg, per_kg = offered.kg, offered.delivery_cost_per_kg
    costs = [cost(kg, per_kg, part * kg.sum(-1)) for part in np.linspace(0, 1, _COST_STEPS + 1)]
    ranks = rankdata(np.c_[examples.inputs, daily_inputs(days)], axis=1).T
    nearest = KDTree(ranks[: len(examples.flow)]).query(ranks[len(examples.flow) :])[1]
    guard_kg = briefings.volume_kg - briefings.trusted_after_kg
    return Earnings(
        **vars(examples),
        nearest=by_day(np.asarray(nearest)),
        full_load_kg=24 * terms.plant.full_load_kg_per_h,
        production_kg=by_day(kg.sum(-1)),
        lower_kg=by_day(np.maximum(briefings.cumulative_lower_kg, guard_kg).ravel()),
        upper_kg=by_day(briefings.cumulative_upper_kg.ravel()),
        costs=by_day(np.column_stack(costs)),
        least_cost=cost(
            kg.reshape(len(episodes), -1),
            per_kg.reshape(len(episodes), -1),
            briefings.volume_kg[:, 0],
        ),
        best_revenue=best_revenue,
    )
