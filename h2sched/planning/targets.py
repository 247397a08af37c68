"""From a controller's wish to the day's HPA target, for the service and the backtest alike.

controller -> hull -> guard -> price for falling short
    -> daily minimum -> caps -> flow limits -> what can be made
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from h2sched.base.quantities import GRAM_KG, BoolArray, FloatArray, IntArray
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.planning.batches import in_whole_batches

Limit = Literal[
    "none",
    "lower_bound",
    "upper_bound",
    "guard",
    "shortfall_price",
    "daily_minimum",
    "daily_maximum",
    "remaining",
    "flow",
    "production",
    "minimum_load",
    "position",
]
LIMITS: tuple[Limit, ...] = get_args(Limit)
"""The raw target and each limit, in the order in which they act."""

NEGLIGIBLE_KG = 1e-6


@dataclass(frozen=True, eq=False)
class Targets:
    stages_kg: dict[Limit, FloatArray]
    """The target after each of `LIMITS`."""
    lower_kg: FloatArray
    upper_kg: FloatArray
    guard_kg: FloatArray
    due_kg: FloatArray
    """The part of the target that the guard and the duties ask for at any price."""
    most_kg: FloatArray
    """All that the buyer would take on the day."""
    fixed: BoolArray
    """Whether a firm flow or a nomination leaves nothing to choose."""

    @property
    def hpa_kg(self) -> FloatArray:
        return self.stages_kg[LIMITS[-1]]

    @property
    def limited_by(self) -> IntArray:
        """Index into `LIMITS` of the last one that moved the target."""
        stages_kg = np.array([self.stages_kg[limit] for limit in LIMITS])
        moved = np.abs(stages_kg[1:] - stages_kg[:-1]) > NEGLIGIBLE_KG
        moved[LIMITS.index("flow") - 1] |= self.fixed
        last: IntArray = (moved.T * np.arange(1, len(LIMITS))).max(-1)
        return last


def choose_targets(
    terms: Terms,
    controller: Controller,
    briefing: Briefing,
    delivered_kg: FloatArray,
    tank_kg: float = 0.0,
    undated_kg: float = 0.0,
) -> Targets:
    """`delivered_kg` counts the earlier days; `undated_kg` is booked on later ones, not named."""
    lower_kg = np.maximum(briefing.cumulative_lower_kg - delivered_kg, 0)
    upper_kg = np.maximum(briefing.cumulative_upper_kg - delivered_kg, 0)
    owed_kg = briefing.volume_kg - delivered_kg
    covered_kg = briefing.trusted_after_kg + np.minimum(briefing.stock_room_kg, tank_kg)
    guard_kg = np.maximum(owed_kg - covered_kg, 0)
    if terms.may_fall_short:
        guard_kg = np.minimum(guard_kg, _worth_delivering_kg(briefing, owed_kg, tank_kg))
    remaining_kg = np.maximum(owed_kg - undated_kg, 0)
    available_kg = briefing.reach_kg + tank_kg

    stages: dict[Limit, FloatArray] = {}
    kg = stages["none"] = controller.raw_target_kg(briefing, delivered_kg, tank_kg)
    kg = stages["lower_bound"] = np.maximum(kg, lower_kg) if controller.keeps_to_hull else kg
    kg = stages["upper_bound"] = np.minimum(kg, upper_kg) if controller.keeps_to_hull else kg
    kg = stages["guard"] = np.maximum(kg, guard_kg) if terms.guard else kg
    # Where the price rules out nothing that the day could make, it is not what limits the day.
    too_dear = (
        briefing.affordable_kg < np.minimum(briefing.max_production_kg, briefing.reach_kg) - GRAM_KG
    )
    kg = stages["shortfall_price"] = np.where(
        too_dear, np.minimum(kg, briefing.affordable_kg + tank_kg), kg
    )
    if terms.min_daily_kg or terms.min_flow_kg_per_h:
        # Finishing early would leave nothing for the later days' minimum.
        kg = np.maximum(np.minimum(kg, owed_kg - briefing.minimum_after_kg), terms.min_daily_kg)
        # Where meters ran ahead, the minimum may use the tolerance, which the buyer still takes.
        taken_kg = owed_kg - undated_kg + terms.tolerance_fraction * briefing.volume_kg
        remaining_kg = np.maximum(remaining_kg, np.minimum(taken_kg, terms.min_daily_kg))
    stages["daily_minimum"] = kg
    kg = stages["daily_maximum"] = np.minimum(kg, terms.max_daily_kg or np.inf)
    kg = stages["remaining"] = np.minimum(kg, remaining_kg)
    kg = stages["flow"] = np.minimum(np.maximum(kg, briefing.flow_least_kg), briefing.flow_most_kg)
    kg = stages["production"] = np.minimum(kg, available_kg)
    if briefing.batch_reach_kg.size:
        most_kg = np.minimum(available_kg, terms.max_daily_kg or np.inf)
        whole_kg = in_whole_batches(
            terms.plant, briefing, kg, terms.min_daily_kg, most_kg, remaining_kg
        )
        # Within flow limits only the solver can tell which amounts are possible.
        unlimited = (briefing.flow_least_kg == 0) & (briefing.flow_most_kg == np.inf)
        kg = np.where(unlimited, whole_kg, kg)
    stages["minimum_load"] = stages["position"] = kg
    least_kg, top_kg = briefing.flow_least_kg, briefing.flow_most_kg
    guarded_kg = guard_kg * (terms.guard and not terms.may_fall_short)
    due_kg = np.minimum(np.maximum(np.maximum(guarded_kg, least_kg), terms.min_daily_kg), kg)
    taken_kg = np.minimum(
        np.minimum(remaining_kg - briefing.minimum_after_kg, top_kg), terms.max_daily_kg or np.inf
    )
    return Targets(
        stages, lower_kg, upper_kg, guard_kg, due_kg, np.maximum(taken_kg, kg), least_kg == top_kg
    )


def _worth_delivering_kg(briefing: Briefing, owed_kg: FloatArray, tank_kg: float) -> FloatArray:
    """What costs less today than it would later, where falling short has a price."""
    kg, values = briefing.affordable_kg, briefing.values
    if values is not None:
        kg = np.where(
            values.owed_known, np.minimum(values.best_production(owed_kg - tank_kg)[0], kg), kg
        )
    return kg + tank_kg
