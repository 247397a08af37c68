"""Perfect foresight: the dispatch problem over a whole period."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.certification.days import Certified, certified_days
from h2sched.contract import Terms
from h2sched.dispatch import firm_flow, merit_order, needs_solver
from h2sched.dispatch.flow_band import missed_duty_kg
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.matching import matching_for, on_own_generation
from h2sched.dispatch.obligation import Obligation, obligation
from h2sched.dispatch.revenue import Revenue, revenue
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


@dataclass(frozen=True, eq=False)
class Benchmark:
    """The best that a period allows, day by day."""

    hpa_kg: FloatArray
    missed_kg: FloatArray
    """Of the minimum flow and the daily minimum."""
    revenue: Revenue
    upper_bound: bool = False
    """True for a relaxation, which no real plant may be able to reach."""
    certified: Certified | None = None


def benchmark(
    terms: Terms,
    days: Conditions,
    volume_kg: float,
    settings: SolverSettings,
    first: dt.date | None = None,
    tank_kg: float = 0.0,
) -> Benchmark:
    """Deliver `volume_kg` over `days`, or as much as they allow, for the most market revenue.

    With `may_fall_short`, a kilogram that gives up more than it brings is left undelivered.
    The plant starts cold with no stock but `tank_kg`, and nothing is credited for how it ends.
    Certification needs the date of the `first` day.
    """
    plant, rules, matching, certified = terms.plant, terms.certification, None, None
    if rules:
        assert first, "the rules go by calendar months"
        matching = matching_for(rules, plant, first, days, foresight=True)
    allowed = on_own_generation(plant, days) if matching else days
    owed, flows = obligation(plant, terms, days, volume_kg, allowed, tank_kg), None
    if not (matching or needs_solver(plant, settings)) or not days.hours.any():
        flows = _by_merit_order(plant, days, owed)
    elif not matching and settings.engine == "auto" and firm_flow.is_exact_for(plant, owed.band):
        assert owed.band
        flows = firm_flow.dispatch(plant, days, owed.band.least_kg, tank_kg)
    if flows is not None:
        hpa_kg, cash, relaxed, usage = flows.hpa_kg, revenue(plant, days, flows), False, flows.usage
    else:
        # linopy takes seconds to import, and most plants never need it.
        from h2sched.dispatch.period_solver import solve_period

        hpa_kg, cash, relaxed, usage = solve_period(plant, days, owed, settings, matching, tank_kg)
    if rules and first:
        certified = certified_days(rules, first, days, usage)
    missed_kg = missed_duty_kg(terms.min_daily_kg * (volume_kg > 0), owed.band, hpa_kg)
    return Benchmark(hpa_kg.sum(-1), missed_kg * days.known, cash, relaxed, certified)


def _by_merit_order(plant: Plant, days: Conditions, owed: Obligation) -> Dispatch:
    offered = merit_order.lots(plant, days)
    cost = offered.delivery_cost_per_kg
    bound_kg, open_kg = merit_order.within_band(offered, owed.band)
    if owed.daily_least_kg.any() or np.isfinite(owed.daily_most_kg).any():
        # A day always gives its cheapest lots, so its limits fix which are due and which barred.
        due_kg, allowed_kg = (
            merit_order.fill_cheapest(open_kg, cost, limit_kg - bound_kg.sum(-1))
            for limit_kg in (
                owed.daily_least_kg,
                np.minimum(owed.daily_most_kg, offered.kg.sum(-1)),
            )
        )
        bound_kg, open_kg = bound_kg + due_kg, np.maximum(allowed_kg - due_kg, 0)
    if owed.shortfall_price_per_kg is not None:
        open_kg = open_kg * (cost <= owed.shortfall_price_per_kg)
    rest_kg = np.asarray(owed.volume_kg - bound_kg.sum())
    chosen_kg = merit_order.fill_cheapest(open_kg.ravel(), cost.ravel(), rest_kg)
    return merit_order.flows_for(plant, days, offered, bound_kg + chosen_kg.reshape(cost.shape))
