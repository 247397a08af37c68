"""The baseline: keep cumulative delivery on a straight line, whatever the prices."""

import numpy as np

from h2sched.conditions import Conditions
from h2sched.controllers.position import Briefing
from h2sched.quantities import FloatArray


class Steady:
    memory_days = 0

    def survey(self, timeline: Conditions, day: FloatArray) -> FloatArray:
        return np.empty((len(day), 0))

    def raw_target_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        return np.maximum(briefing.volume_kg * briefing.elapsed - delivered_kg, 0)
