"""What a period's contract asks of perfect foresight, cut down to what its days can give."""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Agreement
from h2sched.dispatch.flow_band import FlowBand, flow_band
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


@dataclass(frozen=True, eq=False)
class Obligation:
    volume_kg: float
    daily_least_kg: FloatArray
    daily_most_kg: FloatArray
    band: FlowBand | None
    shortfall_price_per_kg: float | None = None


def obligation(
    plant: Plant,
    agreement: Agreement,
    days: Conditions,
    volume_kg: float,
    allowed: Conditions,
    tank_kg: float,
) -> Obligation:
    """A daily minimum holds as far as that day's production, and the volume, allow.

    The minimum flow comes before the daily maximum and the volume. `allowed` is `days` as
    certification is sure to let the plant use them.
    """
    band, made_kg = flow_band(agreement, days, volume_kg), plant.max_production_kg(allowed)
    most_kg = np.full(len(days), agreement.max_daily_kg or np.inf)
    if band:
        made_kg = np.minimum(made_kg, band.most_kg)
        most_kg = np.clip(most_kg, band.least_kg.sum(-1), band.most_kg.sum(-1))
    least_kg = np.minimum(agreement.min_daily_kg, made_kg.sum(-1))
    if least_kg.sum() > volume_kg:
        least_kg *= volume_kg / least_kg.sum()
    reach_kg = plant.max_production_kg(days, plant.battery_mw).sum(-1)
    deliverable_kg = _deliverable_kg(plant, reach_kg[days.known], most_kg[days.known], tank_kg)
    return Obligation(
        min(volume_kg, deliverable_kg), least_kg, most_kg, band, agreement.shortfall_price_per_kg
    )


def _deliverable_kg(
    plant: Plant, production_kg: FloatArray, daily_most_kg: FloatArray, tank_kg: float
) -> float:
    """The most that the HPA can get: each day all it takes, with the surplus kept in the tank."""
    delivered_kg = 0.0
    for made_kg, most_kg in zip(production_kg.tolist(), daily_most_kg.tolist(), strict=True):
        today_kg = min(tank_kg + made_kg, most_kg)
        tank_kg = min(tank_kg + made_kg - today_kg, plant.storage_kg)
        delivered_kg += today_kg
    return delivered_kg
