"""The general engine: plan one day of any plant with the linopy model and HiGHS."""

import time
from dataclasses import replace

import numpy as np

from h2sched.base.quantities import GRAM_KG
from h2sched.dispatch.case import Case, Orders, Position
from h2sched.dispatch.fallback import simple_plan
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.formulation import formulate
from h2sched.dispatch.highs import Highs, Outcome
from h2sched.dispatch.limits import RENEWABLE_LIMIT, production_limit
from h2sched.dispatch.matching import Matching
from h2sched.dispatch.midnight import Midnight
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
    midnight: Midnight | None = None,
    band: FlowBand | None = None,
    matching: Matching | None = None,
    position: Position | None = None,
) -> Dispatch:
    """The most valuable dispatch of one unpadded day that sends `target_kg` to the HPA.

    A target that cannot be met gives the plan that comes nearest from below, with a note.
    """
    state, notes = _within_the_plant(plant, state)
    most_kg = float(plant.max_production_kg(day, plant.battery_mw).sum()) + state.tank_kg
    wanted_kg = min(max(target_kg, 0.0), most_kg)
    reserve_kg = min(
        midnight.reserve_kg if midnight else 0.0, most_kg - wanted_kg, plant.storage_kg
    )
    orders = Orders(total_kg=wanted_kg, band=band, reserve_kg=reserve_kg, position=position)
    case = Case(
        plant, day, (len(day),), state, orders, midnight.closing if midnight else None, matching
    )

    program, outcome = solve_nearest(case, time.monotonic() + settings.time_limit_s)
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


def _within_the_plant(plant: Plant, state: PlantState) -> tuple[PlantState, list[str]]:
    """The plant may have shrunk since the state was planned."""
    notes, level_mwh = [], state.battery_level_mwh or 0.0
    if state.tank_kg > plant.storage_kg + GRAM_KG:
        notes.append(
            f"The opening level, {state.tank_kg:,.1f} kg, is more than the tank holds; "
            f"the plan starts from {plant.storage_kg:,.1f} kg."
        )
    if level_mwh > plant.battery_mwh * (1 + 1e-9):
        notes.append(
            f"The opening level, {level_mwh:,.2f} MWh, is more than the battery holds; "
            f"the plan starts from {plant.battery_mwh:,.2f} MWh."
        )
    levels = {
        "tank_kg": min(state.tank_kg, plant.storage_kg),
        "battery_level_mwh": min(level_mwh, plant.battery_mwh),
    }
    return state.model_copy(update=levels), notes


def solve_nearest(case: Case, deadline: float) -> tuple[Program, Outcome]:
    """The best plan that meets every order or, if there is none, that misses the least of each.

    The orders come strictly in turn, and all before revenue; a penalty could be outbid by a price.
    """
    program = formulate(case)
    outcome = Highs(program).solve(deadline)
    if outcome.values is not None or time.monotonic() >= deadline:
        return program, outcome
    feasible = None
    # The least shortfall lies on the very edge of what is feasible, which rounding can miss.
    for margin_kg in (0, GRAM_KG / 100):
        program = formulate(case.lenient())
        for name in program.shortfalls:
            if (least := Highs(program.minimising(name)).solve(deadline).values) is not None:
                feasible = least
                program.part(name, program.upper)[...] = program.part(name, least) + margin_kg
        outcome = Highs(program).solve(deadline)
        if outcome.values is not None:
            return program, outcome
    return program, Outcome(feasible, proven=False, bound=outcome.bound)


def _gap(reached: float, bound: float) -> float:
    """Relative distance to the bound: above 0, since nothing is proven, and at most 1."""
    if not np.isfinite(bound):
        return 1.0
    return float(np.clip((bound - reached) / max(abs(bound), abs(reached), 1e-300), 1e-9, 1))


def _cause(case: Case, unused_kg: float, proven: bool) -> str:
    plant = case.plant
    if unused_kg >= GRAM_KG and not proven:
        return "the solver found no way to meet it in time"
    if unused_kg >= GRAM_KG and case.matching:
        return f"it is limited by {RENEWABLE_LIMIT}"
    if unused_kg >= GRAM_KG and not (case.orders.band or plant.battery_mwh):
        return (
            "at its minimum load the stack would make more than is missing, and neither the "
            "market nor a tank can take the surplus"
        )
    stock = " and draw from its tank" if plant.storage_kg else ""
    within = " within the flow limits" if case.orders.band else ""
    cause = production_limit(plant, case.intervals)
    return f"given {cause}, that is all the plant can make{stock}{within}"
