"""Perfect foresight: the dispatch problem over a whole period."""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Terms
from h2sched.dispatch import merit_order, needs_solver
from h2sched.dispatch.flows import SolverSettings
from h2sched.dispatch.obligation import obligation
from h2sched.dispatch.revenue import Revenue, revenue
from h2sched.market.conditions import Conditions


@dataclass(frozen=True, eq=False)
class Benchmark:
    """The best that a period allows, day by day."""

    hpa_kg: FloatArray
    revenue: Revenue
    upper_bound: bool = False
    """True for a relaxation, which no real plant may be able to reach."""


def benchmark(
    terms: Terms, days: Conditions, volume_kg: float, settings: SolverSettings
) -> Benchmark:
    """Deliver `volume_kg` over `days`, or as much as they allow, for the most market revenue.

    The plant starts cold with an empty tank, and nothing is credited for how it ends.
    """
    if not needs_solver(terms.plant, settings) or not days.hours.any():
        return _by_merit_order(terms, days, volume_kg)
    # linopy takes seconds to import, and most plants never need it.
    from h2sched.dispatch.period_solver import solve_period

    return Benchmark(
        *solve_period(terms.plant, days, obligation(terms.plant, terms, days, volume_kg), settings)
    )


def _by_merit_order(terms: Terms, days: Conditions, volume_kg: float) -> Benchmark:
    offered = merit_order.lots(terms.plant, days)
    cost = offered.delivery_cost_per_kg
    bound_kg, open_kg = np.zeros_like(offered.kg), offered.kg
    if terms.min_daily_kg or terms.max_daily_kg:
        # A day always gives its cheapest lots, so its limits fix which are due and which barred.
        owed = obligation(terms.plant, terms, days, volume_kg)
        most_kg = np.minimum(owed.daily_most_kg, offered.kg.sum(-1))
        bound_kg = merit_order.fill_cheapest(offered.kg, cost, owed.daily_least_kg)
        open_kg = np.maximum(merit_order.fill_cheapest(offered.kg, cost, most_kg) - bound_kg, 0)
    rest_kg = np.asarray(volume_kg - bound_kg.sum())
    chosen_kg = merit_order.fill_cheapest(open_kg.ravel(), cost.ravel(), rest_kg)
    hpa_kg = bound_kg + chosen_kg.reshape(cost.shape)
    market_kg = np.maximum(offered.kg - hpa_kg, 0) * (cost > offered.making_cost_per_kg)
    flows = merit_order.flows_for(terms.plant, days, hpa_kg, market_kg)
    return Benchmark(flows.hpa_kg.sum(-1), revenue(terms.plant, days, flows))
