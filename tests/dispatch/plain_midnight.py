"""Closing values from the day's own prices, for testing the solver apart from any model.

They are those of release c2d8736, with which `released_objectives.json` was worked out.
"""

import numpy as np

from h2sched import dispatch
from h2sched.dispatch.midnight import ClosingValues, Midnight

SLICES = 8


def warm_stack_value(plant):
    return 0.75 * plant.start_cost / plant.stacks


def tank_value_per_kg(plant, day):
    power_price = np.maximum(day.electricity_price, plant.wind_cost_per_mwh).mean()
    making_cost = power_price * plant.mwh_per_kg + plant.electrolyser_cost_per_kg
    fullness = (np.arange(SLICES) + 0.5) / SLICES
    return max(day.hydrogen_price.mean(), making_cost) * (1 - fullness / 2)


def closing_values(plant, day):
    return ClosingValues(
        tank_slices_kg=np.full(SLICES, plant.storage_kg / SLICES),
        tank_value_per_kg=tank_value_per_kg(plant, day),
        battery_per_mwh=max(float(np.quantile(day.electricity_price, 0.25)), 0),
        warm_stack=warm_stack_value(plant),
    )


def dispatch_day(plant, day, target_kg, state, settings, band=None):
    midnight = None
    if dispatch.needs_solver(plant, settings):
        midnight = Midnight(closing_values(plant, day))
    return dispatch.dispatch_day(plant, day, target_kg, state, settings, midnight, band)
