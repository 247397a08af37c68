"""Tell the way from a wish to what the programme delivers, limit by limit."""

import numpy as np

from h2sched.base.quantities import GRAM_KG
from h2sched.dispatch.solver import Solution
from h2sched.planning.programme.problem import Problem
from h2sched.planning.programme.wishes import Wish
from h2sched.planning.targets import LIMITS, Limit, Targets


def stages_of(problem: Problem, wish: Wish, relaxed: Solution, hpa_kg: float) -> Targets:
    """The commitments' own bounds account for what they can, and their prices for the rest."""
    morning, done_kg, bounds = (
        problem.morning,
        problem.morning.done_kg,
        problem.duties.todays_bounds,
    )
    stages, kg = dict(wish.stages_kg), wish.stages_kg["upper_bound"]
    could_kg = done_kg + float(relaxed.decided("hpa_kg").sum())
    fixed = bounds.in_turn["flow"][0] == bounds.in_turn["flow"][1]
    traded = bool(morning.position) and not (wish.chooses or fixed)

    is_raised = could_kg > done_kg + bounds.clip(wish.kg - done_kg) + GRAM_KG
    if is_raised and (not traded or relaxed.guard_price):
        kg = max(kg, could_kg)
    if not problem.hedge and (short_kg := relaxed.guard_short_kg):
        kg = max(kg, could_kg + short_kg)
    stages["guard"] = kg
    # Where the price rules out nothing that the day could make, it is not what limits the day.
    reach_kg = min(
        morning.briefing.max_production_kg[0] + morning.tank_kg, done_kg + bounds.clip(np.inf)
    )
    if wish.kg < min(wish.stages_kg["upper_bound"], reach_kg) - GRAM_KG:
        kg = min(kg, max(wish.kg, could_kg))
    stages["shortfall_price"] = kg
    # Stock may be held back for a later day's minimum.
    held_for: Limit | None = None
    if not traded and relaxed.decided("tank_kg")[-1] > GRAM_KG:
        is_needed = relaxed.worth_tonight("tank_kg") > problem.duties.stakes.top
        held_for = (
            ("daily_minimum" if morning.terms.min_daily_kg else "flow") if is_needed else None
        )
    for name, (least_kg, most_kg) in bounds.in_turn.items():
        kg = _snapped(min(kg, could_kg), kg) if name == held_for else kg
        kg = stages[name] = min(max(kg, done_kg + least_kg), done_kg + most_kg)
    kg = stages["production"] = kg if traded else _snapped(min(kg, could_kg), kg)
    is_lumpy = not (traded or fixed or morning.terms.plant.is_proportional)
    kg = stages["minimum_load"] = _snapped(hpa_kg, kg) if is_lumpy else kg
    stages["position"] = _snapped(hpa_kg, kg) if traded else kg
    return Targets({limit: np.array([stages[limit]]) for limit in LIMITS}, np.array([fixed]))


def _snapped(kg: float, to_kg: float) -> float:
    return to_kg if abs(kg - to_kg) < GRAM_KG else kg
