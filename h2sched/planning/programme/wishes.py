"""A controller's wish as a commitment. `reservation` has none: the programme chooses."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from h2sched.dispatch.commitments.commitment import Commitment
from h2sched.dispatch.commitments.daily import delivery
from h2sched.dispatch.commitments.stakes import Stakes
from h2sched.dispatch.flows import Deadline
from h2sched.dispatch.solver import Solution, Solver
from h2sched.planning.programme.problem import Problem
from h2sched.planning.targets import LIMITS, Limit, wish


@dataclass(frozen=True, eq=False)
class Wish:
    """For the whole day."""

    stages_kg: dict[Limit, float]
    """The controller's own."""
    kg: float
    """What is left of them at the price of falling short."""
    chooses: bool = False
    price_per_kg: float | None = None

    @classmethod
    def of_programme(cls, kg: float, price_per_kg: float | None = None) -> Self:
        return cls(dict.fromkeys(LIMITS[:3], kg), kg, True, price_per_kg)


def stated(problem: Problem, deadline: Deadline) -> Wish:
    morning, terms, briefing = problem.morning, problem.morning.terms, problem.morning.briefing
    if morning.controller.paces_by_values or terms.has_firm_flow:
        return Wish.of_programme(0.0)
    stages = wish(morning.controller, briefing, np.array([morning.delivered_kg]))
    kg = float(stages["upper_bound"][0])
    if terms.may_fall_short:
        kg = min(kg, morning.done_kg + _worth_its_price_kg(problem, kg - morning.done_kg, deadline))
    return Wish({limit: float(each[0]) for limit, each in stages.items()}, kg)


def _worth_its_price_kg(problem: Problem, kg: float, deadline: Deadline) -> float:
    """What the day alone delivers of `kg`, if a kilogram brings its price and penalty."""
    terms, today = problem.morning.terms, problem.today
    alone = replace(problem.duties, timeline=today, stakes=Stakes.of(terms.plant, today, False))
    most_kg = max(kg, alone.todays_bounds.clip(0))
    case = problem.case(alone, delivery("wish", today, kg, most_kg, terms.worth_per_kg, firm=False))
    owed = ("volume", "penalty")
    once = [
        each._replace(least=-np.inf) if each.name in owed else each for each in case.commitments
    ]
    # Most of the time is left for the plan itself, which can do with the relaxation's answer.
    solver = Solver(replace(case, commitments=tuple(once)), deadline.at - 0.75 * deadline.limit_s)
    if (relaxed := solver.relaxation()) is None:
        return float(problem.morning.briefing.affordable_kg[0])
    return float((solver.whole(relaxed) or relaxed).decided("hpa_kg").sum())


def wished(
    problem: Problem, wanted: Wish, deadline: Deadline, untraded: Solution | None
) -> list[Commitment]:
    """A wish gives way to a position: it then counts for what its last kilogram costs."""
    if wanted.chooses:
        return []
    morning, terms, duties = problem.morning, problem.morning.terms, problem.duties
    kg, price = duties.todays_bounds.clip(wanted.kg - morning.done_kg), duties.stakes.wish
    # Where falling short has a price, the guard adds what costs less today than it would later.
    most_kg = np.inf if terms.may_fall_short and terms.guard else kg
    firm = delivery("wish", duties.timeline, kg, most_kg, price, price)
    if morning.position and not untraded:
        untraded = Solver(problem.case(duties, firm), deadline.at).relaxation()
    if not (morning.position and untraded):
        return [firm]
    dearest = Stakes.of(terms.plant, problem.today, False).dearest
    owed = untraded.delivery_worth - untraded.price_today("wish")
    more = float(np.clip(untraded.delivery_worth, 0, dearest)) - owed
    return [firm._replace(short_price=max(more, 0), over_price=max(-more, 0), firm=False)]


def without_guard(solver: Solver, relaxed: Solution) -> Solution:
    if not relaxed.guard_price:
        return relaxed
    short = solver.programme.columns("volume_short_kg")
    in_guard = solver.case.timeline.span_is_guard[solver.programme.span[short]]
    return solver.relaxation(free=short[in_guard]) or relaxed


def chosen(problem: Problem, unguarded: Solution, solution: Solution) -> Wish:
    """What the programme delivers of its own accord, and up to which price. No wish was rounded
    to whole stacks, so where the guard has no say that is the plan itself."""
    kg = float(solution.decided("hpa_kg").sum())
    kg = min(kg, float(unguarded.decided("hpa_kg").sum())) if solution.guard_price else kg
    price = problem.market_worth(unguarded, unguarded.delivery_worth)
    return Wish.of_programme(problem.morning.done_kg + kg, price)
