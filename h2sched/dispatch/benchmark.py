"""Perfect foresight: the dispatch problem over a whole period."""

from dataclasses import dataclass

import numpy as np

from h2sched.conditions import Conditions
from h2sched.contract import Terms
from h2sched.dispatch import merit_order
from h2sched.dispatch.flows import Revenue, SolverSettings, revenue
from h2sched.quantities import FloatArray


@dataclass(frozen=True, eq=False)
class Benchmark:
    """The best that a period allows, day by day."""

    hpa_kg: FloatArray
    revenue: Revenue
    upper_bound: bool = False
    """True for a relaxation, which no real plant may be able to reach."""


def benchmark(
    terms: Terms, days: Conditions, volume_kg: float, settings: SolverSettings
) -> Benchmark:
    """Deliver `volume_kg` over `days`, or as much as they allow, for the most market revenue."""
    offered = merit_order.lots(terms.plant, days)
    hpa_kg = merit_order.fill_cheapest(
        offered.kg.ravel(), offered.delivery_cost_per_kg.ravel(), np.asarray(volume_kg)
    ).reshape(offered.kg.shape)
    sells = offered.delivery_cost_per_kg > offered.making_cost_per_kg
    flows = merit_order.flows_for(terms.plant, days, hpa_kg, (offered.kg - hpa_kg) * sells)
    return Benchmark(flows.hpa_kg.sum(-1), revenue(terms.plant, days, flows))
