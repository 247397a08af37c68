"""What the later days ask of the plant at the end of a day, and what they offer for its stock."""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.controllers.values import TANK_EDGES, Values
from h2sched.dispatch.midnight import ClosingValues, Midnight
from h2sched.plant import Plant


def midnight_after(
    terms: Terms,
    controller: Controller,
    today: Briefing,
    hpa_kg: float,
    delivered_kg: float,
    tank_kg: float,
) -> Midnight:
    """Once the day has delivered `hpa_kg`."""
    plant, values = terms.plant, today.values
    owed_kg = max(float(today.volume_kg) - delivered_kg - hpa_kg, 0) * bool(today.open_days_after)
    # A minimum flow goes on even once meters have completed the volume.
    outlet_kg = np.maximum(owed_kg, today.minimum_after_kg if terms.min_flow_kg_per_h else 0.0)
    edges_kg = np.minimum(plant.storage_kg * TANK_EDGES, outlet_kg + today.outlet_after_kg)
    value_per_kg = _tank_value_per_kg(controller, today, owed_kg, edges_kg)
    # Stock with no outlet costs a little, or free power would make it as readily as not.
    trifle = -1e-4 * (1.0 if values is None else float(values.unit_price))
    runs_on = bool(today.contract_days_after)
    closing = ClosingValues(
        tank_slices_kg=np.diff(edges_kg, append=plant.storage_kg),
        tank_value_per_kg=np.append(value_per_kg, trifle),
        battery_per_mwh=0.0 if values is None else float(values.battery_per_mwh) * runs_on,
        warm_stack=_warm_stack_value(plant, values) * runs_on,
    )
    guards = terms.guard and not terms.may_fall_short
    return Midnight(
        reserve_kg=_reserve_kg(terms, today, owed_kg, tank_kg - hpa_kg) * guards, closing=closing
    )


def _warm_stack_value(plant: Plant, values: Values | None) -> float:
    """All of a start would make late starts free."""
    most = 0.75 * plant.start_cost / plant.stacks
    return most if values is None else min(float(values.warm_stack), most)


def _tank_value_per_kg(
    controller: Controller, today: Briefing, owed_kg: float, edges_kg: FloatArray
) -> FloatArray:
    """To a controller that paces by values, a kilogram in stock is one less that is owed."""
    values, middles_kg = today.values, (edges_kg[1:] + edges_kg[:-1]) / 2
    if values is None:
        return np.zeros_like(middles_kg)
    price = values.tank_price
    if controller.paces_by_values and values.owed_known:
        spared = np.interp(owed_kg - middles_kg, values.owed_kg, values.owed_price)
        price = np.maximum(spared, values.duty_price)
    return np.minimum.accumulate(price) * values.unit_price


def _reserve_kg(terms: Terms, today: Briefing, owed_kg: float, stock_kg: float) -> float:
    """What the guard wants and the day does not deliver is kept in the tank.

    It has the plant make more than the buyer takes in a day only once the rest is in real doubt,
    since a guard that always stocked up at any price would make a tank cost more than having none.
    Where every day's amount is fixed it would always ask for a full tank, so there the tank's
    value weighs the chance of a miss instead, and only what is certain to be drawn is reserved.
    `stock_kg` is what the tank would hold if the day made nothing.
    """
    if terms.has_firm_flow or terms.min_daily_kg == terms.max_daily_kg:
        return float(today.needed_stock_kg)
    in_doubt_kg = owed_kg - (today.trusted_after_kg + today.usual_after_kg) / 2
    takes_kg = np.minimum(terms.max_daily_kg or np.inf, today.flow_most_kg)
    wanted_kg = np.maximum(in_doubt_kg, stock_kg + takes_kg)
    return float(np.clip(min(owed_kg - today.trusted_after_kg, wanted_kg), 0, today.stock_room_kg))
