"""From a briefing to the day's dispatch: the one step that the service and the backtest share."""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import GRAM_KG, FloatArray, IntArray
from h2sched.certification.drawable import restricts
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.dispatch import dispatch_day, needs_solver
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.matching import Matching
from h2sched.dispatch.midnight import Midnight
from h2sched.market.conditions import Conditions
from h2sched.planning.closing import midnight_after
from h2sched.planning.month import Month, day_matching, less_debt
from h2sched.planning.targets import LIMITS, Targets, choose_targets
from h2sched.plant import PlantState


@dataclass(frozen=True, eq=False)
class Decision:
    targets: Targets
    dispatch: Dispatch
    midnight: Midnight | None
    """None under the merit order, whose plants carry nothing past it."""
    matching: Matching | None

    @property
    def limited_by(self) -> IntArray:
        """Index into `LIMITS`. The dispatch has the last word on what can be made."""
        met = self.dispatch.hpa_kg.sum(-1) > self.targets.hpa_kg - GRAM_KG
        return np.where(met, self.targets.limited_by, LIMITS.index("production"))


def decide(
    terms: Terms,
    controller: Controller,
    briefing: Briefing,
    day: Conditions,
    band: FlowBand | None,
    delivered_kg: FloatArray,
    state: PlantState,
    settings: SolverSettings,
    month: Month,
    undated_kg: float = 0.0,
) -> Decision:
    """Plan one unpadded `day`, or under the merit order a row for each entry of `briefing`."""
    tank_kg = min(state.tank_kg, terms.plant.storage_kg)
    if restricted := restricts(terms.certification, terms.plant):
        briefing = less_debt(terms, month, briefing)
    targets = choose_targets(terms, controller, briefing, delivered_kg, tank_kg, undated_kg)
    target_kg, midnight = targets.hpa_kg.reshape(day.hours.shape[:-1]), None
    if needs_solver(terms.plant, settings):
        midnight = midnight_after(
            terms, controller, briefing[0], float(target_kg), delivered_kg[0], tank_kg
        )
    matching = None
    if restricted:
        owed_kg = float(briefing.volume_kg[0] - delivered_kg[0] - target_kg)
        matching = day_matching(terms, month, briefing[0], day, owed_kg)
    flows = dispatch_day(terms.plant, day, target_kg, state, settings, midnight, band, matching)
    return Decision(targets, flows, midnight, matching)
