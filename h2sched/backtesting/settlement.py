"""What becomes of a plan when the wind and the sun are not what was forecast."""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.dispatch.battery import run_battery
from h2sched.dispatch.flows import SITE_FLOWS, Dispatch
from h2sched.dispatch.matching import Matching
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState


def settle(
    plant: Plant,
    actual: Conditions,
    plan: Dispatch,
    state: PlantState,
    matching: Matching | None = None,
) -> Dispatch:
    """Follow `plan` from the real `state`, as far as the real weather and the grid allow.

    Power that is missing is imported, and then taken from charging before the electrolyser. The
    electrolyser never runs above its plan, and the HPA is served before the market. In an
    hour that only its own generation can match, the site follows that generation down.
    """
    supply_mwh = plant.supply_mw(actual) * actual.hours
    generated_mwh = None
    if matching:
        supply_mwh = np.minimum(supply_mwh, _most_drawn_mwh(plant, actual, plan, matching))
        generated_mwh = np.where(plan.curtailed_mwh > 1e-9, plan.generated_mwh, np.inf)
    planned_mwh = plan.electrolyser_mwh + plan.standby_mwh
    net_charge_mwh = np.minimum(plan.charge_mwh, np.maximum(supply_mwh - planned_mwh, 0))
    net_charge_mwh = net_charge_mwh - plan.discharge_mwh
    level_mwh = state.battery_level_mwh or 0.0
    battery = run_battery(plant, actual, level_mwh, net_charge_mwh, planned_mwh)
    at_hand_mwh = supply_mwh + battery.discharge_mwh

    enough = at_hand_mwh >= planned_mwh - 1e-9
    left_mw = np.minimum(at_hand_mwh, plan.electrolyser_mwh) / np.maximum(actual.hours, 1e-9)
    cut = plant.best_running(left_mw, actual.availability)
    hydrogen_kg = np.where(
        enough, plan.hydrogen_kg, np.minimum(plan.hydrogen_kg, cut.flow_kg_per_h * actual.hours)
    )
    electrolyser_mwh = np.where(enough, plan.electrolyser_mwh, cut.power_mw * actual.hours)
    standby_mwh = np.minimum(plan.standby_mwh, np.maximum(at_hand_mwh - electrolyser_mwh, 0))
    load_mwh = electrolyser_mwh + standby_mwh
    battery = run_battery(plant, actual, level_mwh, net_charge_mwh, load_mwh)
    hpa_kg, market_kg, tank_kg = _share_out(plant, plan, hydrogen_kg, state.tank_kg)
    changes = {
        "electrolyser_mwh": electrolyser_mwh,
        "standby_mwh": standby_mwh,
        "hydrogen_kg": hydrogen_kg,
        "hpa_kg": hpa_kg,
        "market_kg": market_kg,
        "tank_kg": tank_kg,
    }
    planned = {name: getattr(plan, name) for name in SITE_FLOWS}
    return Dispatch.balanced(plant, actual, generated_mwh, **planned | changes | battery._asdict())


def _most_drawn_mwh(
    plant: Plant, actual: Conditions, plan: Dispatch, matching: Matching
) -> FloatArray:
    """A strict hour keeps at least the share of its own generation that its plan had."""
    hours, planned = matching.hours, plan.usage
    came_mwh = np.minimum(plant.generation_mw(actual) * actual.hours, planned.generated_mwh)
    needed_mwh = np.minimum(hours.sum(planned.generated_mwh), hours.sum(planned.drawn_mwh))
    short = hours.strict & (hours.sum(came_mwh) < needed_mwh)
    share = (hours.sum(came_mwh) / np.maximum(needed_mwh, 1e-12))[hours.of_interval]
    return np.where(short[hours.of_interval], planned.drawn_mwh * share, np.inf)


def _share_out(
    plant: Plant, plan: Dispatch, hydrogen_kg: FloatArray, tank_kg: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """What the HPA and the market get of their plans, and the tank's levels."""
    hpa_kg = np.minimum(plan.hpa_kg, hydrogen_kg)
    market_kg = np.minimum(plan.market_kg, hydrogen_kg - hpa_kg)
    levels_kg = np.zeros_like(hpa_kg)
    for step, made_kg in enumerate(hydrogen_kg if plant.storage_kg else ()):
        at_hand_kg = tank_kg + made_kg
        hpa_kg[step] = min(plan.hpa_kg[step], at_hand_kg)
        market_kg[step] = min(plan.market_kg[step], at_hand_kg - hpa_kg[step])
        left_kg = at_hand_kg - hpa_kg[step] - market_kg[step]
        tank_kg = levels_kg[step] = min(left_kg, plant.storage_kg)
    return hpa_kg, market_kg, levels_kg
