"""A day's decision from the one programme. `reservation` leaves it the choice; a controller that
states a wish has that followed as far as the guard and the duties allow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from h2sched.controllers.protocol import Proposal, Reasons
from h2sched.dispatch.commitment import Commitment
from h2sched.dispatch.day_solver import dispatch_from
from h2sched.dispatch.duties import Earlier, position, todays_delivery
from h2sched.dispatch.flows import Deadline
from h2sched.dispatch.solver import Solution, Solver, futures_worth
from h2sched.dispatch.stakes import Stakes
from h2sched.market.conditions import Conditions
from h2sched.planning.decision import Decision, Room
from h2sched.planning.morning import Morning, Position
from h2sched.planning.programme.problem import Problem
from h2sched.planning.programme.reach import deliverable_kg, repayable_mwh
from h2sched.planning.programme.stages import Wish, stages_of
from h2sched.planning.targets import wish
from h2sched.plant import PlantState

_TANK_LEVELS = np.linspace(0.01, 0.99, 9) ** 1.5
"""Shares of the tank, closer at the bottom, where a kilogram's worth changes fastest."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ProgrammeDecision(Decision):
    problem: Problem
    wish: Wish

    def guard_kg(self) -> float:
        if self.terms.may_fall_short or self.problem.is_hedged:
            return min(max(self._untrusted_kg, 0.0), float(self.hpa_kg))
        return max(self._untrusted_kg, 0.0)

    @cached_property
    def _untrusted_kg(self) -> float:
        """What is owed this morning, less what the guard's future can deliver after this plan."""
        calendar, state = self.problem.morning.calendar, self.dispatch.end_state
        guard = self.problem.ahead.guard(calendar.days_left)
        trusted_kg = deliverable_kg(self.terms, calendar, guard, state, self._tonight)
        return calendar.dues[0].owed_kg - float(trusted_kg[0])

    @cached_property
    def _tonight(self) -> Earlier:
        rules, hours = self.terms.matching_rules, self.hours
        if not (rules and hours):
            return Earlier()
        month = self.problem.morning.month.plus(rules, hours, self.dispatch.usage)
        return Earlier.of_month(rules, month, bool(hours.hourly[0]))

    def qualifying_mwh(self) -> float:
        if not self.hours:
            return np.inf
        guard = self.problem.ahead.guard(min(32, len(self.problem.morning.calendar)))
        return self._tonight.months_spare_mwh + repayable_mwh(self.terms, guard)

    def worth_per_kg(self) -> float:
        if self.solution is None:
            return 0.0
        worth = self.solution.delivery_worth
        if self.targets.fixed[0] or (self.terms.plant.storage_kg and not self.wish.chooses):
            stock = self.solution.worth_tonight("tank_kg")
            worth = stock if self.terms.plant.storage_kg else self.problem.duties.stakes.dearest
        return self._net(worth)

    def _net(self, worth_per_kg: float) -> float:
        """Less the generation that a kilogram takes, and no more than the day could pay."""
        assert self.solution
        taken = self.solution.months_worth * self.terms.plant.mwh_per_kg
        return float(np.clip(worth_per_kg - taken, 0, self.problem.duties.stakes.wish / 2))

    def room(self) -> Room:
        terms, hpa_kg, limits = self.terms, float(self.hpa_kg), self.problem.duties.todays_limits
        tank_kg, guarded = (
            float(self.dispatch.tank_kg[-1]),
            terms.guard and not terms.may_fall_short,
        )
        guard_kg = (
            min(self._untrusted_kg, hpa_kg) if guarded and not terms.has_firm_flow else -np.inf
        )
        due_kg = min(max(guard_kg, limits.least_kg), hpa_kg)
        reserve_kg = float(np.clip(tank_kg + guard_kg - due_kg, 0, tank_kg))
        qualifying_kg = max(self.qualifying_mwh(), 0) / terms.plant.mwh_per_kg
        room = Room(
            due_kg, max(limits.most_kg, hpa_kg), self.worth_per_kg(), reserve_kg, qualifying_kg
        )
        if self.solution is None or not terms.plant.storage_kg:
            return room
        levels_kg = terms.plant.storage_kg * _TANK_LEVELS
        worths = futures_worth(self.solution, "tank_kg", levels_kg)
        return replace(room, tank_kg=levels_kg, tank_per_kg=np.array(list(map(self._net, worths))))

    def reasons(self, most_kg: float, currency: str) -> Reasons:
        morning, raw_kg = self.problem.morning, float(self.targets.stages_kg["none"][0])
        if not self.wish.chooses:
            return morning.controller.explain(
                Proposal(
                    self.day, morning.briefing, morning.delivered_kg, raw_kg, most_kg, currency
                )
            )
        if (price := self.wish.price_per_kg) is None:
            return Reasons(
                f"with no time to weigh the days to come, {raw_kg:,.1f} kg keeps an even pace"
            )
        return Reasons(
            f"a kilogram for the HPA is worth giving up {price:,.2f} {currency} of market revenue, "
            f"and {raw_kg:,.1f} kg is due or can be had within that cost limit",
            price_per_kg=price,
        )

    def near(self, position: Position, day: Conditions, state: PlantState) -> Decision:
        morning = replace(self.problem.morning, position=position, day=day, state=state)
        return decide_by_programme(morning, self.solution)


def decide_by_programme(morning: Morning, untraded: Solution | None = None) -> ProgrammeDecision:
    """`untraded` is the day's solution without its position, if there is one already."""
    deadline, problem = morning.settings.deadline(), Problem(morning)
    wanted = _wish(problem, deadline)
    further = _wished(problem, wanted, deadline, untraded)
    if traded := morning.position:
        net_mwh = traded.net_import_mwh[morning.kept_count :]
        further.append(position(problem.duties.timeline, net_mwh, traded.cost_per_mwh))
    solver = Solver(problem.case(problem.duties, *further), deadline.at)
    relaxed = solver.relaxation()
    if relaxed and wanted.chooses:
        wanted = _chosen(problem, solver, relaxed)
    solution = relaxed and solver.whole(relaxed)
    target_kg = (
        relaxed.decided("hpa_kg").sum()
        if relaxed
        else problem.duties.todays_limits.clip(wanted.kg - morning.done_kg)
    )
    flows = dispatch_from(solver.case, solution, deadline, target_kg)
    flows = replace(flows, notes=(*problem.opening[1], *flows.notes))
    hpa_kg = morning.done_kg + float(flows.hpa_kg.sum())
    return ProgrammeDecision(
        terms=morning.terms,
        day=morning.day,
        band=morning.band,
        targets=stages_of(problem, wanted, relaxed, hpa_kg),
        dispatch=flows.after(morning.kept.flows) if morning.kept else flows,
        kept=morning.kept,
        hours=problem.hours,
        solution=solution,
        problem=problem,
        wish=wanted,
    )


def _wish(problem: Problem, deadline: Deadline) -> Wish:
    """Where the programme is to choose, an even pace stands in until it has."""
    morning = problem.morning
    terms, briefing, delivered_kg = (
        morning.terms,
        morning.briefing,
        np.array([morning.delivered_kg]),
    )
    if morning.controller.paces_by_values or terms.has_firm_flow:
        even_kg = max(float((briefing.volume_kg * briefing.elapsed - delivered_kg)[0]), 0.0)
        return Wish.chosen(even_kg)
    stages = {
        limit: float(kg[0])
        for limit, kg in wish(morning.controller, briefing, delivered_kg).items()
    }
    wanted = Wish(stages, stages["upper_bound"])
    if not terms.may_fall_short:
        return wanted
    # The programme of the day alone says how much of the wish is worth its price.
    stakes = Stakes.of(terms.plant, problem.today, False)
    alone = replace(problem.duties, timeline=problem.today, stakes=stakes)
    least_kg = wanted.kg - morning.done_kg
    most_kg = max(least_kg, alone.todays_limits.least_kg)
    priced = todays_delivery(
        "wish", problem.today, least_kg, most_kg, terms.worth_per_kg, firm=False
    )
    case = problem.case(alone, priced)
    caps = (
        c._replace(least=-np.inf) if c.name in ("volume", "penalty") else c
        for c in case.commitments
    )
    case = replace(case, commitments=tuple(caps))
    found = Solver(case, deadline.at).best()
    made_kg = found.decided("hpa_kg").sum() if found else 0.0
    return replace(wanted, kg=min(wanted.kg, morning.done_kg + made_kg))


def _wished(
    problem: Problem, wanted: Wish, deadline: Deadline, untraded: Solution | None
) -> list[Commitment]:
    if wanted.chooses:
        return []
    morning, terms, duties = problem.morning, problem.morning.terms, problem.duties
    kg, price = duties.todays_limits.clip(wanted.kg - morning.done_kg), duties.stakes.wish
    # Where falling short has a price, the guard adds what costs less today than it would later.
    most_kg = np.inf if terms.may_fall_short and terms.guard else kg
    firm = todays_delivery("wish", duties.timeline, kg, most_kg, price, price)
    if morning.position is None:
        return [firm]
    # A wish gives way to a position: it counts for what its last kilogram costs.
    untraded = untraded or Solver(problem.case(duties, firm), deadline.at).relaxation()
    if untraded is None:
        return [firm]
    owed = untraded.delivery_worth - float(untraded.prices("wish").sum())
    extra = float(np.clip(untraded.delivery_worth, 0, untraded_dearest(problem))) - owed
    soft = todays_delivery(
        "wish", duties.timeline, kg, most_kg, max(extra, 0), max(-extra, 0), firm=False
    )
    return [soft]


def untraded_dearest(problem: Problem) -> float:
    return Stakes.of(problem.morning.terms.plant, problem.today, False).dearest


def _chosen(problem: Problem, solver: Solver, relaxed: Solution) -> Wish:
    """What the programme would deliver without the guard, and up to which price."""
    if relaxed.guard_price > 0:
        short = solver.programme.columns("volume_short_kg")
        free = short[problem.duties.timeline.span_is_guard[solver.programme.span[short]]]
        relaxed = solver.relaxation(free) or relaxed
    price = min(max(relaxed.delivery_worth, 0.0), problem.duties.stakes.wish / 2)
    return Wish.chosen(problem.morning.done_kg + float(relaxed.decided("hpa_kg").sum()), price)
