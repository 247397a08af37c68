"""From a briefing to the day's dispatch: the one step that the service and the backtest share."""

from dataclasses import dataclass

from h2sched.base.quantities import FloatArray
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.dispatch import dispatch_day, needs_solver
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.midnight import Midnight
from h2sched.market.conditions import Conditions
from h2sched.planning.closing import midnight_after
from h2sched.planning.targets import Targets, choose_targets
from h2sched.plant import PlantState


@dataclass(frozen=True, eq=False)
class Decision:
    targets: Targets
    dispatch: Dispatch
    midnight: Midnight | None
    """None under the merit order, whose plants carry nothing past it."""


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
    target_kg, midnight = targets.hpa_kg.reshape(day.hours.shape[:-1]), None
    if needs_solver(terms.plant, settings):
        midnight = midnight_after(
            terms, controller, briefing[0], float(target_kg), delivered_kg[0], tank_kg
        )
    flows = dispatch_day(terms.plant, day, target_kg, state, settings, midnight, band)
    return Decision(targets, flows, midnight)
