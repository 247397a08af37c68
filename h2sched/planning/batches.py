"""Targets for a stack with a minimum load and no market or tank for its surplus.

All that it makes goes to the HPA, so it can deliver only certain amounts: running in `n`
intervals gives from `n` smallest batches up to what its `n` windiest intervals make.
"""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.controllers.briefing import Briefing
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

_SLACK = 1e-9


def batch_limits(plant: Plant, days: Conditions) -> tuple[FloatArray, FloatArray]:
    """Each day's smallest batch, and the most from 0, 1, ... intervals, if that matters."""
    batch_kg = plant.stack_flow_kg_per_h(np.array(plant.min_mw)) * days.hours[:, 0]
    market_kg = plant.market_limit_kg_per_day
    if market_kg is None or market_kg + plant.storage_kg >= batch_kg.max():
        return batch_kg, np.empty((len(days), 0))
    windiest_first = -np.sort(-plant.max_production_kg(days, plant.battery_mw))
    return batch_kg, np.column_stack([np.zeros(len(days)), windiest_first.cumsum(-1)])


def in_whole_batches(
    plant: Plant,
    briefing: Briefing,
    kg: FloatArray,
    least_kg: float,
    most_kg: FloatArray,
    remaining_kg: FloatArray,
) -> FloatArray:
    """An amount near `kg` that can be made today, and whose remainder can be made later."""
    batch_kg = np.maximum(briefing.smallest_batch_kg, _SLACK)
    widest = plant.full_load_kg_per_h / plant.stack_flow_kg_per_h(np.array(plant.min_mw))

    def down(amount_kg: FloatArray) -> FloatArray:
        reach_kg = briefing.batch_reach_kg
        intervals = (amount_kg / batch_kg + _SLACK).clip(0, reach_kg.shape[1] - 1).astype(int)
        possible_kg: FloatArray = amount_kg.clip(0, reach_kg[np.arange(len(kg)), intervals])
        return possible_kg

    def up(amount_kg: FloatArray | float) -> FloatArray:
        whole_kg: FloatArray = np.ceil(amount_kg / batch_kg - _SLACK) * batch_kg
        return whole_kg

    if least_kg:
        # A later day may have only just the wind to run, and then needs whole batches.
        later_kg = briefing.minimum_after_kg * up(least_kg) / least_kg
        most_kg = np.minimum(most_kg, np.maximum(remaining_kg - later_kg, up(least_kg)))
    most_kg = np.minimum(most_kg, remaining_kg)
    kg = np.minimum(kg, most_kg)
    kg = np.where(down(kg) < least_kg, down(np.minimum(up(kg), most_kg)), down(kg))
    left_kg = remaining_kg - kg
    stranded = left_kg > np.floor(left_kg / batch_kg + _SLACK) * batch_kg * widest + 1e-6
    can_finish = down(most_kg) >= remaining_kg - 1e-6
    instead_kg = np.where(can_finish, remaining_kg, down(remaining_kg - up(left_kg)))
    keeps_minimum = instead_kg >= np.minimum(kg, least_kg)
    return np.where(stranded & keeps_minimum & (briefing.open_days_after > 0), instead_kg, kg)
