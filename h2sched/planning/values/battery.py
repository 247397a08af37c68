"""What a megawatt hour in the battery is worth at midnight."""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


def battery_value_per_mwh(plant: Plant, tomorrow: Conditions) -> FloatArray:
    """The lesser of what tomorrow's cheap hours would charge for it and its dear ones pay.

    `tomorrow` is one unpadded day, or several possible ones in rows.
    """
    price, efficiency = tomorrow.electricity_price, plant.one_way_efficiency
    # Only about half of a day's hours come before its peak, so it takes twice as many to fill.
    share = min(2 * plant.battery_mwh / plant.battery_mw / 24, 0.5)
    own = plant.generation_mw(tomorrow) * plant.generation_on_site > plant.battery_mw / 2
    grid_cost = price + plant.tariff_per_mwh(tomorrow) if plant.import_limit_mw else price.max()
    charging = np.quantile(np.where(own, price, grid_cost), share / 2, axis=-1) / efficiency
    earning = (np.quantile(price, 1 - share / 4, axis=-1) - plant.battery_cost_per_mwh) * efficiency
    value: FloatArray = np.maximum(np.minimum(charging, earning), 0)
    return value
