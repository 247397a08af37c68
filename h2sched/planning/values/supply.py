"""What a day offers to each kind of stock, at each of `PRICES`."""

from dataclasses import replace

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Agreement
from h2sched.controllers.supply import supply_curves
from h2sched.controllers.values import PRICES
from h2sched.dispatch.flow_band import flow_band
from h2sched.dispatch.merit_order import Lots, lots, within_band
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

_SHARE_OF_TANK_A_DAY = 0.25
"""How much of the tank a cheap day is taken to find empty, beside what the buyer takes."""


def supply_for_volume(
    plant: Plant, agreement: Agreement, days: Conditions, unit_price: FloatArray | float
) -> FloatArray:
    """A day makes its minimum at any price, and not much more than the buyer takes."""
    offered, band = _in_units(lots(plant, days), unit_price), flow_band(agreement, days, 1.0)
    least_kg, most_kg = agreement.daily_limits_kg(np.maximum(days.hours.sum(-1), 1e-9))
    if band:
        fixed = band.least_kg.sum(-1) == band.most_kg.sum(-1)
        least_kg, most_kg = (
            np.where(fixed, band.most_kg.sum(-1), kg) for kg in (least_kg, most_kg)
        )
        if not plant.storage_kg:
            offered = replace(offered, kg=np.add(*within_band(offered, band)))
    kg = supply_curves(plant, offered, 1.0)
    most_kg = most_kg + _SHARE_OF_TANK_A_DAY * plant.storage_kg
    return np.clip(kg, np.minimum(least_kg[:, None], kg[:, -1:]), most_kg[:, None])


def supply_for_tank(plant: Plant, days: Conditions, unit_price: FloatArray | float) -> FloatArray:
    """Below the market's best price it is negative: stock that is worth less would be sold."""
    offered, limit_kg = _in_units(lots(plant, days), unit_price), plant.market_limit_kg_per_day
    if limit_kg:
        offered = replace(offered, delivery_cost_per_kg=offered.making_cost_per_kg)
    best_price = days.hydrogen_price.max(-1) / unit_price
    sold_kg = plant.storage_kg if limit_kg is None else limit_kg
    kg: FloatArray = supply_curves(plant, offered, 1.0) - sold_kg * (best_price[:, None] > PRICES)
    return kg


def _in_units(offered: Lots, unit_price: FloatArray | float) -> Lots:
    unit = np.reshape(unit_price, (-1, 1))
    return Lots(offered.kg, offered.making_cost_per_kg / unit, offered.delivery_cost_per_kg / unit)
