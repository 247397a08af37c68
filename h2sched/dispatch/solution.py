"""From the solver's numbers to a dispatch that the plant can follow."""

from functools import partial

import numpy as np

from h2sched.base.quantities import FloatArray, IntArray
from h2sched.dispatch.case import Case
from h2sched.dispatch.flows import OFF, ON, STANDBY, Dispatch
from h2sched.dispatch.operating_points import curve_loads_mw
from h2sched.dispatch.power import balance_power
from h2sched.dispatch.program import Program


def read_dispatch(case: Case, program: Program, values: FloatArray) -> Dispatch:
    """The dispatch of a solution whose integers are whole."""
    amounts = partial(program.amounts, values=values)
    hydrogen_kg = amounts("hydrogen_kg")
    on = hydrogen_kg > 0 if case.plant.is_proportional else amounts("on").sum(-1) > 0.5
    states = np.select([on, amounts("standby") > 0.5], [ON, STANDBY], OFF)
    hpa_kg, tank_kg = _deliver_early(amounts("hpa_kg"), amounts("tank_kg"))
    return dispatch_of(case, states, hydrogen_kg * on, hpa_kg, amounts("market_kg"), tank_kg)


def dispatch_of(
    case: Case,
    states: IntArray,
    hydrogen_kg: FloatArray,
    hpa_kg: FloatArray,
    market_kg: FloatArray,
    tank_kg: FloatArray,
) -> Dispatch:
    """Add the power flows to a plan for the hydrogen.

    Load is read off the curve. Where power is free the solver may pick a mean of points below it;
    the same hydrogen from less power is then as good, and true to the stack.
    """
    plant, intervals, hours = case.plant, case.intervals, case.intervals.hours
    hydrogen_kg = np.minimum(hydrogen_kg, case.max_production_kg)
    corners_mw = curve_loads_mw(plant)
    load_mw = np.interp(hydrogen_kg / hours, plant.flow_kg_per_h(corners_mw), corners_mw)
    electrolyser_mwh = np.minimum(load_mw, plant.usable_mw(intervals)) * hours * (states == ON)
    standby_mwh = plant.standby_mw * hours * (states == STANDBY)
    was_off = np.append(case.state.running_state == "off", states[:-1] == OFF)
    return Dispatch(
        **vars(balance_power(plant, intervals, electrolyser_mwh + standby_mwh)),
        electrolyser_mwh=electrolyser_mwh,
        standby_mwh=standby_mwh,
        hydrogen_kg=hydrogen_kg,
        hpa_kg=hpa_kg,
        market_kg=market_kg,
        tank_kg=np.minimum(tank_kg, plant.storage_kg),
        running_state=states,
        cold_starts=(was_off & (states == ON)).astype(np.float64),
    )


def _deliver_early(hpa_kg: FloatArray, tank_kg: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Send the HPA its hydrogen as soon as the plan can spare it.

    The solver is indifferent to the hour, but a delivery made is safe from a later lull.
    """
    hpa_kg, tank_kg, ahead_kg = hpa_kg.copy(), tank_kg.copy(), 0.0
    for step in range(len(hpa_kg) - 1, 0, -1):
        due_kg = hpa_kg[step] + ahead_kg
        ahead_kg = min(due_kg, tank_kg[step - 1])
        hpa_kg[step] = due_kg - ahead_kg
        tank_kg[step - 1] -= ahead_kg
    hpa_kg[0] += ahead_kg
    return hpa_kg, tank_kg
