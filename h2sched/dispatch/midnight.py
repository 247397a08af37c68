"""What it is worth to end the day with hydrogen in the tank and a warm stack.

A plan sees one day. Without these values it would empty the tank and switch the stack off
before every midnight. They steer the plan and are no part of its revenue.
"""

import numpy as np

from h2sched.conditions import Conditions
from h2sched.plant import Plant
from h2sched.quantities import FloatArray

TANK_SLICES = 8


def warm_stack_value(plant: Plant) -> float:
    """Half a start: tomorrow may or may not need the stack before standby has cost as much."""
    return plant.start_cost / 2


def tank_value_per_kg(plant: Plant, day: Conditions) -> FloatArray:
    """The value of a kilogram in each equal slice of the tank, from the bottom up."""
    power_price = np.maximum(day.electricity_price, plant.wind_cost_per_mwh).mean()
    making_cost = power_price * plant.mwh_per_kg + plant.electrolyser_cost_per_kg
    worth = max(day.hydrogen_price.mean(), making_cost)
    return worth * (1 - (np.arange(TANK_SLICES) + 0.5) / TANK_SLICES)
