"""Tell the way from a wish to what the programme delivers, limit by limit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from h2sched.base.quantities import GRAM_KG
from h2sched.dispatch.solver import Solution
from h2sched.planning.programme.problem import Problem
from h2sched.planning.targets import LIMITS, Limit, Targets


@dataclass(frozen=True, eq=False)
class Wish:
    """For the whole day."""

    stages_kg: dict[Limit, float]
    """The controller's own."""
    kg: float
    """What is left of them at the price of falling short."""
    chooses: bool = False
    """Whether the choice is the programme's."""
    price_per_kg: float | None = None

    @classmethod
    def chosen(cls, kg: float, price_per_kg: float | None = None) -> Self:
        return cls(dict.fromkeys(LIMITS[:3], kg), kg, True, price_per_kg)


def stages_of(problem: Problem, wish: Wish, relaxed: Solution | None, hpa_kg: float) -> Targets:
    """The commitments' own bounds account for what they can, and their prices for the rest."""
    morning = problem.morning
    done_kg, limits = morning.done_kg, problem.duties.todays_limits
    stages, kg = dict(wish.stages_kg), wish.stages_kg["upper_bound"]
    could_kg = hpa_kg if relaxed is None else done_kg + float(relaxed.decided("hpa_kg").sum())
    traded = morning.position is not None and not wish.chooses
    guards = relaxed is not None and relaxed.guard_price > 0
    if (guards or not traded) and could_kg > done_kg + limits.clip(wish.kg - done_kg) + GRAM_KG:
        kg = max(kg, could_kg)
    stages["guard"] = kg
    most_kg = min(
        morning.briefing.max_production_kg[0] + morning.state.tank_kg, done_kg + limits.most_kg
    )
    too_dear = wish.kg < min(wish.stages_kg["upper_bound"], most_kg) - GRAM_KG
    if too_dear and relaxed and _could_make_more(relaxed):
        kg = min(kg, max(wish.kg, could_kg))
    stages["shortfall_price"] = kg
    for name, (least_kg, top_kg) in limits.in_turn.items():
        kg = stages[name] = min(max(kg, done_kg + least_kg), done_kg + top_kg)
    if (
        relaxed
        and not traded
        and could_kg < kg - GRAM_KG
        and relaxed.decided("tank_kg")[-1] > GRAM_KG
    ):
        held_for: Limit = "daily_minimum" if morning.terms.min_daily_kg else "flow"
        if relaxed.worth_tonight("tank_kg") > problem.duties.stakes.wish / 2:
            for limit in LIMITS[LIMITS.index(held_for) : LIMITS.index("production")]:
                kg = stages[limit] = min(stages[limit], could_kg)
    fixed = limits.in_turn["flow"][0] == limits.in_turn["flow"][1]
    if not traded or fixed:
        kg = _snapped(min(kg, could_kg), kg)
    stages["production"] = kg
    lumpy = not (traded or fixed or relaxed is None or morning.terms.plant.is_proportional)
    kg = stages["minimum_load"] = _snapped(hpa_kg, kg) if lumpy else kg
    stages["position"] = _snapped(hpa_kg, kg) if traded and not fixed else kg
    return Targets({limit: np.array([stages[limit]]) for limit in LIMITS}, np.array([fixed]))


def _could_make_more(relaxed: Solution) -> bool:
    most_kg = relaxed.case.plant.max_production_kg(relaxed.case.intervals).sum()
    return bool(
        relaxed.decided("hydrogen_kg").sum() - relaxed.decided("market_kg").sum()
        < most_kg - GRAM_KG
    )


def _snapped(kg: float, to_kg: float) -> float:
    return to_kg if abs(kg - to_kg) < GRAM_KG else kg
