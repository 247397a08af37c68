"""A feasible plan made without the solver, for when it runs out of time with none."""

import numpy as np

from h2sched.dispatch.case import Case
from h2sched.dispatch.flows import OFF, ON, Dispatch
from h2sched.dispatch.solution import dispatch_of


def simple_plan(case: Case, target_kg: float) -> Dispatch:
    """Serve the HPA from the tank, then from the intervals with the cheapest power.

    Only what the minimum load forces beyond the target is sold or stored. If that has nowhere
    to go the dearest interval is left out, and the target is missed.
    """
    plant, day, opening_kg = case.plant, case.intervals, case.state.tank_kg
    most_kg = plant.max_production_kg(day)
    least_kg = np.minimum(plant.flow_kg_per_h(np.asarray(plant.min_mw)) * day.hours, most_kg)
    needed_kg = max(target_kg - opening_kg, 0)
    order = day.electricity_price.argsort(kind="stable")
    order = order[most_kg[order] > 0]
    chosen = order[most_kg[order].cumsum() - most_kg[order] < needed_kg]
    limit_kg = np.inf if plant.market_limit_kg_per_day is None else plant.market_limit_kg_per_day
    if least_kg[chosen].sum() - needed_kg > limit_kg + plant.storage_kg:
        chosen = chosen[:-1]
    on = np.isin(np.arange(len(day)), chosen)
    room_kg = (most_kg - least_kg) * on
    share = np.clip((needed_kg - least_kg[on].sum()) / max(room_kg.sum(), 1e-300), 0, 1)
    hydrogen_kg = least_kg * on + share * room_kg

    supplied_kg = opening_kg + hydrogen_kg.cumsum()
    delivered_kg = np.minimum(supplied_kg, target_kg)
    sold_kg = np.maximum(supplied_kg - delivered_kg - plant.storage_kg, 0)
    return dispatch_of(
        case,
        np.where(on, ON, OFF),
        hydrogen_kg,
        hpa_kg=np.diff(delivered_kg, prepend=0),
        market_kg=np.diff(sold_kg, prepend=0),
        tank_kg=supplied_kg - delivered_kg - sold_kg,
    )
