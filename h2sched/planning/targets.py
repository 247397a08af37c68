"""A day's HPA target, from the controller's wish through each limit that moves it."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller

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
    fixed: BoolArray
    """Whether a firm flow or a nomination leaves nothing to choose."""

    @property
    def hpa_kg(self) -> FloatArray:
        return self.stages_kg[LIMITS[-1]]

    def up_to(self, kg: float) -> "Targets":
        """With that as all that the plant can deliver."""
        most_kg = np.minimum(self.stages_kg["flow"], kg)
        last = dict.fromkeys(LIMITS[LIMITS.index("production") :], most_kg)
        return Targets(self.stages_kg | last, self.fixed)

    @property
    def limited_by(self) -> IntArray:
        """Index into `LIMITS` of the last one that moved the target."""
        stages_kg = np.array([self.stages_kg[limit] for limit in LIMITS])
        moved = np.abs(stages_kg[1:] - stages_kg[:-1]) > NEGLIGIBLE_KG
        moved[LIMITS.index("flow") - 1] |= self.fixed
        last: IntArray = (moved.T * np.arange(1, len(LIMITS))).max(-1)
        return last


def hull_kg(briefing: Briefing, delivered_kg: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and the most that keep cumulative delivery inside the hull."""
    bounds_kg = briefing.cumulative_lower_kg, briefing.cumulative_upper_kg
    lower_kg, upper_kg = (np.maximum(kg - delivered_kg, 0) for kg in bounds_kg)
    return lower_kg, upper_kg


def wish(
    controller: Controller, briefing: Briefing, delivered_kg: FloatArray
) -> dict[Limit, FloatArray]:
    """The first three stages: the controller's own target, and that within its hull."""
    kg = controller.raw_target_kg(briefing, delivered_kg)
    lower_kg, upper_kg = hull_kg(briefing, delivered_kg) if controller.keeps_to_hull else (kg, kg)
    raised_kg = np.maximum(kg, lower_kg)
    return {"none": kg, "lower_bound": raised_kg, "upper_bound": np.minimum(raised_kg, upper_kg)}
