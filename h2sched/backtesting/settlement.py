"""What becomes of a plan when the wind is not what was forecast."""

from dataclasses import replace

import numpy as np

from h2sched.dispatch.flows import Dispatch
from h2sched.dispatch.power import balance_power
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


def settle(plant: Plant, actual: Conditions, plan: Dispatch, tank_kg: float) -> Dispatch:
    """Follow `plan` as far as the real wind allows, serving the HPA before the market.

    The electrolyser never runs above its plan; power beyond it is exported where that pays.
    """
    generation_mwh = plant.generation_mw(actual) * actual.hours
    hydrogen_kg = np.minimum(plan.hydrogen_kg, plant.max_production_kg(actual))
    electrolyser_mwh = np.minimum(plan.electrolyser_mwh, generation_mwh) * (hydrogen_kg > 0)
    standby_mwh = np.minimum(plan.standby_mwh, generation_mwh)
    hpa_kg = np.minimum(plan.hpa_kg, hydrogen_kg)
    market_kg = np.minimum(plan.market_kg, hydrogen_kg - hpa_kg)
    levels_kg = np.zeros_like(hpa_kg)
    if plant.storage_kg:
        for step, made_kg in enumerate(hydrogen_kg):
            at_hand_kg = tank_kg + made_kg
            hpa_kg[step] = min(plan.hpa_kg[step], at_hand_kg)
            market_kg[step] = min(plan.market_kg[step], at_hand_kg - hpa_kg[step])
            left_kg = at_hand_kg - hpa_kg[step] - market_kg[step]
            tank_kg = levels_kg[step] = min(left_kg, plant.storage_kg)
    return replace(
        plan,
        **vars(balance_power(plant, actual, electrolyser_mwh + standby_mwh)),
        electrolyser_mwh=electrolyser_mwh,
        standby_mwh=standby_mwh,
        hydrogen_kg=hydrogen_kg,
        hpa_kg=hpa_kg,
        market_kg=market_kg,
        tank_kg=levels_kg,
    )
