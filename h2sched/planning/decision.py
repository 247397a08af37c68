"""From a briefing to the day's dispatch: the one step that the service and the backtest share."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from h2sched.base.quantities import GRAM_KG, FloatArray, IntArray
from h2sched.certification.drawable import restricts
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller, Proposal
from h2sched.dispatch import dispatch_day, needs_solver
from h2sched.dispatch.case import Position
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.matching import Matching
from h2sched.dispatch.merit_order import marginal_cost_per_kg
from h2sched.dispatch.midnight import Midnight
from h2sched.market.conditions import Conditions
from h2sched.planning.closing import midnight_after
from h2sched.planning.month import Month, day_matching, less_debt
from h2sched.planning.targets import LIMITS, Targets, choose_targets
from h2sched.plant import Plant, PlantState


@dataclass(frozen=True, eq=False)
class Kept:
    """The first intervals of a day that is planned again, which stay as they are."""

    flows: Dispatch
    delivered_kg: float
    state: PlantState
    """At their end."""


@dataclass(frozen=True, eq=False)
class Decision:
    plant: Plant
    day: Conditions
    band: FlowBand | None
    settings: SolverSettings
    targets: Targets
    dispatch: Dispatch
    midnight: Midnight | None
    """None under the merit order, whose plants carry nothing past it."""
    matching: Matching | None
    named_price: Callable[[], float | None]
    """The controller's own price for a kilogram of one day's delivery, if it has one."""
    kept: Kept | None = None

    @property
    def hpa_kg(self) -> FloatArray:
        """What was really delivered counts for the intervals that are kept."""
        kg: FloatArray = self.dispatch.hpa_kg.sum(-1)
        return kg + self.kept.delivered_kg - self.kept.flows.hpa_kg.sum() if self.kept else kg

    @property
    def limited_by(self) -> IntArray:
        """Index into `LIMITS`. The dispatch has the last word on what can be made."""
        met = self.hpa_kg > self.targets.hpa_kg - GRAM_KG
        return np.where(met, self.targets.limited_by, LIMITS.index("production"))

    def worth_per_kg(self) -> float:
        """Of one more kilogram: the controller's price, or else the tank's, or the last one's."""
        if (price := self.named_price()) is not None:
            return price
        if self.midnight and self.plant.storage_kg:
            return float(self.midnight.closing.tank_value_at(self.dispatch.tank_kg[-1]))
        return marginal_cost_per_kg(self.plant, self.day, float(self.targets.hpa_kg[0]))

    def again(
        self,
        day: Conditions,
        state: PlantState,
        kept: Kept | None,
        position_mwh: FloatArray | None,
        cost_per_mwh: float,
    ) -> "Decision":
        """One day's decision anew, for what follows the `kept` intervals and near any position."""
        targets, plant, matching, count = self.targets, self.plant, self.matching, 0
        done_kg, target_kg, position = 0.0, float(targets.hpa_kg[0]), None
        if kept:
            done_kg, state, count = kept.delivered_kg, kept.state, len(kept.flows.hpa_kg)
            matching = matching and matching.after(kept.flows.usage)
            if limit_kg := plant.market_limit_kg_per_day:
                left_kg = max(limit_kg - kept.flows.market_kg.sum(), 0.0)
                plant = plant.model_copy(update={"market_limit_kg_per_day": left_kg})
        band = None if self.band is None else self.band[count:]
        least_kg, most_kg = (
            (0.0, np.inf) if band is None else (band.least_kg.sum(), band.most_kg.sum())
        )

        def of_the_rest(kg: float) -> float:
            return float(np.clip(kg - done_kg, least_kg, most_kg))

        order_kg = of_the_rest(target_kg)
        if position_mwh is not None:
            order_kg = of_the_rest(targets.due_kg[0])
            more_kg = of_the_rest(targets.most_kg[0]) - order_kg
            position = Position(position_mwh[count:], cost_per_mwh, more_kg, self.worth_per_kg())
        flows = dispatch_day(
            plant,
            day[count:],
            order_kg,
            state,
            self.settings,
            self.midnight,
            band,
            matching,
            position,
        )
        hpa_kg = np.array([done_kg + flows.hpa_kg.sum()])
        if position and hpa_kg[0] > done_kg + order_kg - GRAM_KG and not targets.fixed[0]:
            targets = replace(targets, stages_kg=targets.stages_kg | {"position": hpa_kg})
        flows = replace(flows.after(kept.flows), plant=self.plant) if kept else flows
        return replace(self, day=day, targets=targets, dispatch=flows, kept=kept)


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

    def named_price() -> float | None:
        raw_kg, most_kg = float(targets.stages_kg["none"][0]), float(targets.most_kg[0])
        proposal = Proposal(day, briefing, float(delivered_kg[0]), tank_kg, raw_kg, most_kg, "")
        return None if targets.fixed[0] else controller.explain(proposal).price_per_kg

    return Decision(
        terms.plant, day, band, settings, targets, flows, midnight, matching, named_price
    )
