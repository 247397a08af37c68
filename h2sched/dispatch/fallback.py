"""A feasible plan made without the solver, for when it runs out of time with none."""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.dispatch.case import Case
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import Dispatch
from h2sched.dispatch.solution import dispatch_of


def simple_plan(case: Case, target_kg: float) -> Dispatch:
    """Serve the HPA from the tank, then from the intervals with the cheapest power.

    The battery rests. Only what the minimum load forces beyond the target is stored or sold. If
    that has nowhere to go the interval is left out, and the target is missed.
    """
    plant, day = case.plant, case.surely_allowed
    running = plant.best_running(plant.supply_mw(day), day.availability)
    most_kg = running.flow_kg_per_h * day.hours
    least_kg = running.stacks * plant.stack_flow_kg_per_h(np.asarray(plant.min_mw)) * day.hours
    band = case.orders.band or FlowBand(0 * most_kg, np.full(len(day), np.inf))
    wanted_kg = _wanted_kg(case, band, most_kg, target_kg)

    made_kg, hpa_kg, market_kg, tank_kg = np.zeros((4, len(day)))
    level_kg, limit_kg = case.state.tank_kg, plant.market_limit_kg_per_day
    market_left_kg = np.inf if limit_kg is None else limit_kg
    # What the tank was counted on for is drawn first, so only the rest is made.
    spare_kg = np.maximum(wanted_kg - most_kg, 0)[::-1].cumsum()[::-1]
    for step, wanted in enumerate(wanted_kg):
        needed_kg = wanted - max(level_kg - spare_kg[step], 0) - max(wanted - most_kg[step], 0)
        making_kg = min(max(needed_kg, least_kg[step]), most_kg[step]) if needed_kg > 1e-9 else 0.0
        if level_kg + making_kg - wanted <= plant.storage_kg + market_left_kg + 1e-9:
            made_kg[step] = making_kg
        hpa_kg[step] = min(wanted, level_kg + made_kg[step])
        left_kg = level_kg + made_kg[step] - hpa_kg[step]
        level_kg = tank_kg[step] = min(left_kg, plant.storage_kg)
        market_kg[step] = left_kg - level_kg
        market_left_kg -= market_kg[step]
    on = running.stacks * (made_kg > 0)
    flows = {"hpa_kg": hpa_kg, "market_kg": market_kg, "tank_kg": tank_kg}
    generated_mwh = plant.generation_mw(day) * day.hours if case.matching else None
    return dispatch_of(case, on[:, None], made_kg[:, None], flows, generated_mwh)


def _wanted_kg(case: Case, band: FlowBand, most_kg: FloatArray, target_kg: float) -> FloatArray:
    """Each interval's delivery: the minimum flow, the tank's stock, then the cheapest power."""

    def in_turn(room_kg: FloatArray, kg: float) -> FloatArray:
        taken_kg: FloatArray = np.diff(np.minimum(room_kg.cumsum(), max(kg, 0)), prepend=0)
        return taken_kg

    wanted_kg = band.least_kg.copy()
    stock_kg = case.state.tank_kg - np.maximum(wanted_kg - most_kg, 0).sum()
    drawn_kg = in_turn(band.most_kg - wanted_kg, min(stock_kg, target_kg - wanted_kg.sum()))
    room_kg = np.maximum(np.minimum(most_kg, band.most_kg - drawn_kg) - wanted_kg, 0)
    wanted_kg += drawn_kg
    order = case.intervals.electricity_price.argsort(kind="stable")
    wanted_kg[order] += in_turn(room_kg[order], target_kg - wanted_kg.sum())
    return wanted_kg
