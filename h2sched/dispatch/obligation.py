"""What a period's contract asks of perfect foresight, cut down to what its days can give."""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Agreement
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


@dataclass(frozen=True, eq=False)
class Obligation:
    volume_kg: float
    daily_least_kg: FloatArray
    daily_most_kg: float


def obligation(
    plant: Plant, agreement: Agreement, days: Conditions, volume_kg: float
) -> Obligation:
    """A daily minimum holds as far as that day's production, and the volume, allow."""
    production_kg = plant.max_production_kg(days).sum(-1)
    least_kg = np.minimum(agreement.min_daily_kg, production_kg)
    if least_kg.sum() > volume_kg:
        least_kg *= volume_kg / least_kg.sum()
    most_kg = agreement.max_daily_kg or np.inf
    deliverable_kg = _deliverable_kg(plant, production_kg[days.hours.any(-1)], most_kg)
    return Obligation(min(volume_kg, deliverable_kg), least_kg, most_kg)


def _deliverable_kg(plant: Plant, production_kg: FloatArray, daily_most_kg: float) -> float:
    """The most that the HPA can get: each day all it takes, with the surplus kept in the tank."""
    delivered_kg = tank_kg = 0.0
    for made_kg in production_kg.tolist():
        today_kg = min(tank_kg + made_kg, daily_most_kg)
        tank_kg = min(tank_kg + made_kg - today_kg, plant.storage_kg)
        delivered_kg += today_kg
    return delivered_kg
