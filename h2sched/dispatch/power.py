"""The power balance: where generation goes, once the site's own load is known.

Both engines and the settlement of a backtest end here, so equal loads give equal flows.
"""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


@dataclass(frozen=True, eq=False)
class Power:
    """`wind + solar = curtailed + export + the site's load`, in each interval."""

    wind_mwh: FloatArray
    """Available, whether used or not; so is `solar_mwh`."""
    solar_mwh: FloatArray
    curtailed_mwh: FloatArray
    export_mwh: FloatArray

    @property
    def wind_used_mwh(self) -> FloatArray:
        """Wind is curtailed before solar, which costs nothing to use."""
        return np.maximum(self.wind_mwh - self.curtailed_mwh, 0)


def balance_power(plant: Plant, conditions: Conditions, load_mwh: FloatArray) -> Power:
    """Serve `load_mwh`, export what is left as far as that pays, and curtail the rest."""
    price, hours = conditions.electricity_price, conditions.hours
    wind_mwh = plant.wind_mw * conditions.wind_capacity_factor * hours
    solar_mwh = plant.solar_mw * conditions.solar_capacity_factor * hours
    paying_mwh = solar_mwh * (price >= 0) + wind_mwh * (price >= plant.wind_cost_per_mwh)
    export_mwh = np.maximum(paying_mwh - load_mwh, 0)
    if plant.export_limit_mw is not None:
        export_mwh = np.minimum(export_mwh, plant.export_limit_mw * hours)
    return Power(
        wind_mwh=wind_mwh,
        solar_mwh=solar_mwh,
        curtailed_mwh=np.maximum(wind_mwh + solar_mwh - export_mwh - load_mwh, 0),
        export_mwh=export_mwh,
    )
