"""From a briefing to the day's dispatch: the one step that the service and the backtest share."""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.dispatch import dispatch_day, needs_solver
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.midnight import OPEN_ENDED, Midnight
from h2sched.market.conditions import Conditions
from h2sched.planning.targets import Targets, choose_targets
from h2sched.plant import PlantState


@dataclass(frozen=True, eq=False)
class Decision:
    targets: Targets
    dispatch: Dispatch


def decide(
    terms: Terms,
    controller: Controller,
    briefing: Briefing,
    day: Conditions,
    band: FlowBand | None,
    delivered_kg: FloatArray,
    state: PlantState,
    settings: SolverSettings,
    undated_kg: float = 0.0,
) -> Decision:
    """Plan one unpadded `day`, or under the merit order a row for each entry of `briefing`."""
    tank_kg = min(state.tank_kg, terms.plant.storage_kg)
    targets = choose_targets(terms, controller, briefing, delivered_kg, tank_kg, undated_kg)
    target_kg, midnight = targets.hpa_kg.reshape(day.hours.shape[:-1]), OPEN_ENDED
    if needs_solver(terms.plant, settings):
        midnight = _midnight(terms, briefing[0], float(target_kg), delivered_kg[0], tank_kg)
    flows = dispatch_day(terms.plant, day, target_kg, state, settings, midnight, band)
    return Decision(targets, flows)


def _midnight(
    terms: Terms, today: Briefing, hpa_kg: float, delivered_kg: float, tank_kg: float
) -> Midnight:
    """What the later days ask of the plant at the end of the day.

    What the guard wants and the day does not deliver is kept in the tank. It has the plant make
    more than the buyer takes in a day only once the rest is in real doubt, since a guard that
    always stocked up at any price would make a tank cost more than having none.
    """
    owed_kg = max(float(today.volume_kg) - delivered_kg - hpa_kg, 0) * bool(today.open_days_after)
    in_doubt_kg = owed_kg - (today.trusted_after_kg + today.usual_after_kg) / 2
    takes_kg = np.minimum(terms.max_daily_kg or np.inf, today.flow_most_kg)
    wanted_kg = np.maximum(in_doubt_kg, tank_kg + takes_kg - hpa_kg)
    reserve_kg = np.minimum(owed_kg - today.trusted_after_kg, wanted_kg)
    # A minimum flow goes on even once meters have completed the volume.
    outlet_kg = np.maximum(owed_kg, today.minimum_after_kg if terms.min_flow_kg_per_h else 0.0)
    return Midnight(
        reserve_kg=float(np.clip(reserve_kg, 0, today.stock_room_kg)) * terms.guard,
        outlet_kg=float(outlet_kg + today.outlet_after_kg),
        runs_on=bool(today.contract_days_after),
    )
