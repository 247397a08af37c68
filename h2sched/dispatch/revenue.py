"""What each flow earns or costs. The solver's objective and every reported revenue come from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import Arrays, FloatArray
from h2sched.dispatch.flows import Dispatch
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

Rates = dict[str, FloatArray | float]
"""Money per unit of each flow, under the flow's name in `Dispatch` and in the formulation."""


@dataclass(frozen=True, eq=False)
class Revenue(Arrays):
    """Market revenue by stream. The HPA's payment is not in it."""

    electricity: FloatArray
    hydrogen: FloatArray
    costs: FloatArray

    @property
    def total(self) -> FloatArray:
        return self.electricity + self.hydrogen - self.costs


def rates(plant: Plant, conditions: Conditions) -> dict[str, Rates]:
    """For each stream of `Revenue`."""
    price = conditions.electricity_price
    return {
        "electricity": {"export_mwh": price, "import_mwh": -price},
        "hydrogen": {"market_kg": conditions.hydrogen_price},
        "costs": {
            "wind_used_mwh": plant.wind_cost_per_mwh,
            "hydrogen_kg": plant.electrolyser_cost_per_kg,
            "cold_starts": plant.start_cost / plant.stacks,
            "import_mwh": plant.tariff_per_mwh(conditions),
            "discharge_mwh": plant.battery_cost_per_mwh,
        },
    }


def trifle_per_mwh(conditions: Conditions) -> float:
    """A price that breaks ties and decides nothing else."""
    return 1e-5 * float(np.abs(conditions.electricity_price).mean() or 1)


def revenue_by_interval(
    plant: Plant, conditions: Conditions, flow: Callable[[str], FloatArray]
) -> Revenue:
    """`flow` gives each flow's amounts by its name."""
    nothing = np.zeros(conditions.hours.shape)
    return Revenue(
        **{
            stream: sum((rate * flow(name) for name, rate in priced.items()), nothing)
            for stream, priced in rates(plant, conditions).items()
        }
    )


def revenue(plant: Plant, conditions: Conditions, flows: Dispatch) -> Revenue:
    """Summed over the last axis."""
    by_interval = revenue_by_interval(plant, conditions, lambda name: getattr(flows, name))
    return by_interval.map(lambda amounts: amounts.sum(-1))
