"""The general engine: plan one day of any plant with the linopy model and HiGHS."""

import time
from dataclasses import replace

import numpy as np

from h2sched.base.quantities import GRAM_KG
from h2sched.dispatch.case import Case, Orders
from h2sched.dispatch.fallback import simple_plan
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.formulation import formulate
from h2sched.dispatch.highs import Highs, Outcome
from h2sched.dispatch.midnight import OPEN_ENDED, Midnight, closing_values
from h2sched.dispatch.program import Program
from h2sched.dispatch.solution import read_dispatch
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState


def solve_day(
    plant: Plant,
    day: Conditions,
    target_kg: float,
    state: PlantState,
    settings: SolverSettings,
    midnight: Midnight = OPEN_ENDED,
) -> Dispatch:
    """The most valuable dispatch of one unpadded day that sends `target_kg` to the HPA.

    A target that cannot be met gives the plan that comes nearest from below, with a note.
    """
    notes = []
    if state.tank_kg > plant.storage_kg + GRAM_KG:
        notes.append(
            f"The opening level, {state.tank_kg:,.1f} kg, is more than the tank holds; "
            f"the plan starts from {plant.storage_kg:,.1f} kg."
        )
    state = state.model_copy(update={"tank_kg": min(state.tank_kg, plant.storage_kg)})
    most_kg = float(plant.max_production_kg(day).sum()) + state.tank_kg
    wanted_kg = min(max(target_kg, 0.0), most_kg)
    reserve_kg = min(midnight.reserve_kg, most_kg - wanted_kg, plant.storage_kg)
    orders = Orders(total_kg=wanted_kg, reserve_kg=reserve_kg)
    case = Case(plant, day, (len(day),), state, orders, closing_values(plant, day, midnight))
    program = formulate(case)

    outcome = solve_nearest(program, time.monotonic() + settings.time_limit_s)
    if outcome.values is None:
        flows, gap = simple_plan(case, wanted_kg), 1.0
        notes.append(
            f"The solver found no plan within its limit of {settings.time_limit_s:g} s. This one "
            "is feasible but only serves the HPA, and is not proven optimal (gap 100 %)."
        )
    else:
        flows, gap = read_dispatch(case, program, outcome.values), 0.0
        if not outcome.proven:
            gap = _gap(program.objective(outcome.values), outcome.bound)
            notes.append(
                f"The solver stopped at its limit of {settings.time_limit_s:g} s. The plan is "
                f"feasible but not proven optimal (gap {100 * gap:.2g} %)."
            )
    delivered_kg = float(flows.hpa_kg.sum())
    if target_kg - delivered_kg >= GRAM_KG:
        notes.append(
            f"The plan delivers {delivered_kg:,.3f} kg, {target_kg - delivered_kg:,.3f} kg short "
            f"of the target: {_cause(case, most_kg - delivered_kg, outcome.proven)}."
        )
    return replace(flows, gap=gap, notes=tuple(notes))


def solve_nearest(program: Program, deadline: float) -> Outcome:
    """The best plan that meets every order or, if there is none, that misses the least of each.

    The orders come strictly in turn, and all before revenue; a penalty could be outbid by a price.
    """
    outcome = Highs(program).solve(deadline)
    if outcome.values is not None or time.monotonic() >= deadline:
        return outcome
    feasible = None
    # The least shortfall lies on the very edge of what is feasible, which rounding can miss.
    for margin_kg in (0, GRAM_KG / 100):
        for name, most_kg in program.shortfalls.items():
            program.part(name, program.upper)[...] = most_kg
        for name in program.shortfalls:
            if (least := Highs(program.minimising(name)).solve(deadline).values) is not None:
                feasible = least
                program.part(name, program.upper)[...] = program.part(name, least) + margin_kg
        outcome = Highs(program).solve(deadline)
        if outcome.values is not None:
            return outcome
    return Outcome(feasible, proven=False, bound=outcome.bound)


def _gap(reached: float, bound: float) -> float:
    """Relative distance to the bound: above 0, since nothing is proven, and at most 1."""
    if not np.isfinite(bound):
        return 1.0
    return float(np.clip((bound - reached) / max(abs(bound), abs(reached), 1e-300), 1e-9, 1))


def _cause(case: Case, unused_kg: float, proven: bool) -> str:
    plant, day = case.plant, case.intervals
    if unused_kg >= GRAM_KG:
        if not proven:
            return "the solver found no way to meet it in time"
        return (
            "at its minimum load the stack would make more than is missing, and neither the "
            "market nor a tank can take the surplus"
        )
    cause = "the wind and sun" if plant.solar_mw else "the wind"
    in_service = plant.max_production_kg(replace(day, availability=np.ones(len(day))))
    if (in_service - plant.max_production_kg(day)).sum() >= GRAM_KG:
        cause += " and the electrolyser's reduced availability"
    elif (plant.usable_mw(day) >= plant.electrolyser_mw).all():
        cause = "the electrolyser's capacity"
    elif (plant.usable_mw(day) < plant.min_mw).any():
        cause += " and the stack's minimum load"
    stock = " and draw from its tank" if plant.storage_kg else ""
    return f"given {cause}, that is all the plant can make{stock}"
