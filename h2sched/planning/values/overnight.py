"""What lasts only into tomorrow: the battery's charge, and a warm stack.

`tomorrow` is one unpadded day, or several possible ones in rows.
"""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.dispatch.merit_order import lots
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


def battery_value_per_mwh(plant: Plant, tomorrow: Conditions) -> FloatArray:
    """The lesser of what tomorrow's cheap hours would charge for it and its dear ones pay."""
    price, efficiency = tomorrow.electricity_price, plant.one_way_efficiency
    # Only about half of a day's hours come before its peak, so it takes twice as many to fill.
    share = min(2 * plant.battery_mwh / plant.battery_mw / 24, 0.5)
    own = plant.generation_mw(tomorrow) * plant.generation_on_site > plant.battery_mw / 2
    grid_cost = price + plant.tariff_per_mwh(tomorrow) if plant.import_limit_mw else price.max()
    charging = np.quantile(np.where(own, price, grid_cost), share / 2, axis=-1) / efficiency
    earning = (np.quantile(price, 1 - share / 4, axis=-1) - plant.battery_cost_per_mwh) * efficiency
    value: FloatArray = np.maximum(np.minimum(charging, earning), 0)
    return value


def warm_stack_value(
    plant: Plant, tomorrow: Conditions, price_per_kg: float, *, in_order: bool
) -> FloatArray:
    """A start, if tomorrow runs the stack, less standing by until then.

    It runs for a sale that pays, or for the HPA at up to `price_per_kg`. Where the hours are not
    `in_order`, half of the idle ones are taken to come first.
    """
    offered, hours = lots(plant, tomorrow), tomorrow.hours
    worth = np.maximum(
        offered.delivery_cost_per_kg * (offered.delivery_cost_per_kg > offered.making_cost_per_kg),
        price_per_kg,
    )
    wanted_kg = offered.kg * (offered.making_cost_per_kg < worth)
    runs = wanted_kg.reshape(*hours.shape[:-1], -1, hours.shape[-1]).sum(-2) > 0
    waits = (runs.cumsum(-1) == 0) if in_order else ~runs / 2
    standby_cost = plant.standby_mw * (
        waits * hours * np.maximum(tomorrow.electricity_price, 0)
    ).sum(-1)
    value: FloatArray = runs.any(-1) * np.maximum(plant.start_cost - standby_cost, 0) / plant.stacks
    return value
