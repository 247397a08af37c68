"""What it is worth to end the day with hydrogen in the tank and a warm stack.

A plan sees one day. Without these values it would empty the tank and switch the stack off
before every midnight. They steer the plan and are no part of its revenue.
"""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

TANK_SLICES = 8


@dataclass(frozen=True)
class Midnight:
    """What the days to come ask of the plant. By default they go on for ever and ask nothing."""

    reserve_kg: float = 0.0
    """To be left in the tank whatever it costs, as far as the day's target allows."""
    outlet_kg: float = np.inf
    """All that they can still deliver or sell. Stock beyond it is worth nothing."""
    runs_on: bool = True
    """Whether there is a next day, for which a warm stack is of use."""
    closing: "ClosingValues | None" = None


OPEN_ENDED = Midnight()


@dataclass(frozen=True, eq=False)
class ClosingValues:
    """The credits that a plan gets for the state that it ends in."""

    tank_slices_kg: FloatArray
    """From the bottom up; together they are the whole tank."""
    tank_value_per_kg: FloatArray
    """Of each slice. It never rises from one to the next."""
    battery_per_mwh: float
    warm_stack: float
    """Of each."""


def warm_stack_value(plant: Plant) -> float:
    """Most of a start, which tomorrow will probably need; all of it would make late starts free."""
    return 0.75 * plant.start_cost / plant.stacks


def battery_value_per_mwh(plant: Plant, day: Conditions) -> float:
    """What it would cost to charge again in the cheaper half of a day like today."""
    return max(float(np.quantile(day.electricity_price, 0.25)), 0) * bool(plant.battery_mwh)


def tank_value_per_kg(plant: Plant, day: Conditions) -> FloatArray:
    """The value of a kilogram in each equal slice of the tank, from the bottom up.

    On a day like today a stored kilogram could be sold, or spare the plant making one. The
    first is worth the better of the two. The value falls to half of that in a full tank, which
    takes longer to use and leaves no room for a cheap day.
    """
    power_price = np.maximum(day.electricity_price, plant.wind_cost_per_mwh).mean()
    if plant.import_limit_mw and not (plant.generation_on_site and plant.wind_mw + plant.solar_mw):
        power_price = np.maximum(day.electricity_price + plant.tariff_per_mwh(day), 0).mean()
    making_cost = power_price * plant.mwh_per_kg + plant.electrolyser_cost_per_kg
    worth = float(max(day.hydrogen_price.mean(), making_cost))
    fullness = (np.arange(TANK_SLICES) + 0.5) / TANK_SLICES
    return worth * (1 - fullness / 2)


def closing_values(plant: Plant, day: Conditions, midnight: Midnight) -> ClosingValues:
    if midnight.closing:
        return midnight.closing
    value_per_kg = tank_value_per_kg(plant, day)
    edges_kg = np.minimum(np.linspace(0, plant.storage_kg, TANK_SLICES + 1), midnight.outlet_kg)
    return ClosingValues(
        tank_slices_kg=np.diff(edges_kg, append=plant.storage_kg),
        # Stock with no outlet costs a little, or free power would make it as readily as not.
        tank_value_per_kg=np.append(value_per_kg, -1e-4 * (value_per_kg[0] or 1)),
        battery_per_mwh=battery_value_per_mwh(plant, day) * midnight.runs_on,
        warm_stack=warm_stack_value(plant) * midnight.runs_on,
    )
