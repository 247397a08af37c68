"""The baseline: keep cumulative delivery on a straight line, whatever the prices."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from h2sched.base.quantities import Arrays, FloatArray
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Proposal, Reasons
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

if TYPE_CHECKING:
    from h2sched.model import Model


class Steady:
    model_part: ClassVar[str | None] = None
    memory_days: ClassVar[int] = 0
    keeps_to_hull: ClassVar[bool] = False
    paces_by_values: ClassVar[bool] = False
    target_is_due: ClassVar[bool] = True

    @classmethod
    def from_model(cls, model: Model, plant: Plant, exchange_rate: float) -> Self:
        return cls()

    def signals(self, timeline: Conditions, day: FloatArray) -> Arrays:
        return Arrays()

    def raw_target_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        return np.maximum(briefing.volume_kg * briefing.elapsed - delivered_kg, 0)

    def explain(self, proposal: Proposal) -> Reasons:
        raw_kg = proposal.raw_kg
        if raw_kg > proposal.most_kg:
            return Reasons(f"the period is {raw_kg:,.1f} kg short of an even pace before this day")
        return Reasons(f"{raw_kg:,.1f} kg keeps delivery on an even pace")
