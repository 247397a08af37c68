"""Say what keeps a plant from making more."""

from dataclasses import replace

import numpy as np

from h2sched.base.quantities import GRAM_KG
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

RENEWABLE_LIMIT = "the power that qualifies as renewable"


def production_limit(plant: Plant, intervals: Conditions) -> str:
    """A phrase such as "the wind and the import limit", for a row of intervals."""
    causes = []
    in_service_mw = plant.electrolyser_mw * intervals.availability
    if (plant.supply_mw(intervals) < in_service_mw).any():
        sources = {"wind": plant.wind_mw, "sun": plant.solar_mw}
        if own := [name for name, size_mw in sources.items() if size_mw * plant.generation_on_site]:
            causes.append(f"the {' and '.join(own)}")
        causes += ["the import limit"] * bool(plant.import_limit_mw)
        causes += ["the battery's charge"] * bool(plant.battery_mwh)
    unhindered = plant.max_production_kg(replace(intervals, availability=np.ones(len(intervals))))
    lost_kg = (unhindered - plant.max_production_kg(intervals)).sum()
    if lost_kg >= GRAM_KG or not intervals.availability.any():
        causes.append("the electrolyser's reduced availability")
    elif (plant.usable_mw(intervals) < plant.min_mw).any():
        causes.append("the stack's minimum load")
    return " and ".join(causes or ["the electrolyser's capacity"])
