"""The general engine: plan one day of any plant with the linopy model and HiGHS."""

import copy
import time
from dataclasses import replace

import numpy as np

from h2sched.conditions import Conditions
from h2sched.dispatch.fallback import simple_plan
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.highs import Highs, Outcome
from h2sched.dispatch.midnight import OPEN_ENDED, Midnight, tank_value_per_kg, warm_stack_value
from h2sched.dispatch.problem import Problem
from h2sched.plant import Plant, PlantState
from h2sched.quantities import GRAM_KG, FloatArray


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
    problem = Problem(plant, day, (len(day),), state)
    warm_stack = warm_stack_value(plant) * midnight.runs_on
    problem.value_midnight(tank_value_per_kg(plant, day), midnight.outlet_kg, warm_stack)
    most_kg = float(plant.max_production_kg(day).sum()) + state.tank_kg
    wanted_kg = min(max(target_kg, 0.0), most_kg)

    reserve_kg = min(midnight.reserve_kg, most_kg - wanted_kg, plant.storage_kg)
    outcome = _nearest(problem, wanted_kg, reserve_kg, time.monotonic() + settings.time_limit_s)
    if outcome.values is None:
        flows, gap = simple_plan(problem, wanted_kg), 1.0
        notes.append(
            f"The solver found no plan within its limit of {settings.time_limit_s:g} s. This one "
            "is feasible but only serves the HPA, and is not proven optimal (gap 100 %)."
        )
    else:
        flows, gap = problem.flows(outcome.values), 0.0
        if not outcome.proven:
            gap = _gap(problem.program.objective(outcome.values), outcome.bound)
            notes.append(
                f"The solver stopped at its limit of {settings.time_limit_s:g} s. The plan is "
                f"feasible but not proven optimal (gap {100 * gap:.2g} %)."
            )
    delivered_kg = float(flows.hpa_kg.sum())
    if target_kg - delivered_kg >= GRAM_KG:
        notes.append(
            f"The plan delivers {delivered_kg:,.3f} kg, {target_kg - delivered_kg:,.3f} kg short "
            f"of the target: {_cause(problem, most_kg - delivered_kg, outcome.proven)}."
        )
    return replace(flows, gap=gap, notes=tuple(notes))


def _nearest(problem: Problem, wanted_kg: float, reserve_kg: float, deadline: float) -> Outcome:
    """The best plan for `wanted_kg` and `reserve_kg` or, if there is none, for the most of each.

    Delivery comes strictly before the reserve, and both before revenue; a penalty on what is
    missing could be outbid by a price.
    """
    problem.require(wanted_kg, wanted_kg)
    problem.keep(reserve_kg)
    outcome = Highs(problem.program).solve(deadline)
    if outcome.values is not None or time.monotonic() >= deadline:
        return outcome
    problem.require(0, wanted_kg)
    problem.keep(0)
    largest = _most(problem, "delivered", deadline)
    if largest is None:
        return Outcome(None, proven=False)
    largest_kg = float(problem.kg("delivered", largest)[0])
    # The largest delivery lies on the very edge of what is feasible, which rounding can miss.
    for margin_kg in (0, GRAM_KG / 100):
        problem.require(largest_kg - margin_kg, wanted_kg)
        problem.keep(0)
        if reserve_kg and (fullest := _most(problem, "kept", deadline)) is not None:
            problem.keep(max(min(problem.kg("kept", fullest).sum(), reserve_kg) - margin_kg, 0))
        outcome = Highs(problem.program).solve(deadline)
        if outcome.values is not None:
            return outcome
    return Outcome(largest, proven=False, bound=outcome.bound)


def _most(problem: Problem, name: str, deadline: float) -> FloatArray | None:
    """A solution with the largest sum of one variable, whatever it earns."""
    program = copy.copy(problem.program)
    program.gain, program.offset = np.zeros_like(program.gain), 0.0
    program.part(name, program.gain)[:] = 1
    return Highs(program).solve(deadline).values


def _gap(reached: float, bound: float) -> float:
    """Relative distance to the bound: above 0, since nothing is proven, and at most 1."""
    if not np.isfinite(bound):
        return 1.0
    return float(np.clip((bound - reached) / max(abs(bound), abs(reached), 1e-300), 1e-9, 1))


def _cause(problem: Problem, unused_kg: float, proven: bool) -> str:
    plant, day = problem.plant, problem.intervals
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
