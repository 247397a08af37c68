"""What the days to come ask of the plant at the end of a day, and what they offer.

A plan sees one day. Without these values it would empty its stores and switch the stack off
before every midnight. They steer the plan and are no part of its revenue.
"""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import FloatArray


@dataclass(frozen=True, eq=False)
class ClosingValues:
    """The credits that a plan gets for the state that it ends in."""

    tank_slices_kg: FloatArray
    """From the bottom up; together they are the whole tank."""
    tank_value_per_kg: FloatArray
    """Of each slice. It never rises from one to the next."""
    battery_per_mwh: float
    warm_stack: float
    """Of each."""

    def tank_value_at(self, level_kg: FloatArray | float) -> FloatArray:
        """Of the last kilogram up to that level, or of the first in an empty tank."""
        slices = np.searchsorted(self.tank_slices_kg.cumsum()[:-1], np.maximum(level_kg, 1e-9))
        value: FloatArray = np.maximum(self.tank_value_per_kg[slices], 0)
        return value


@dataclass(frozen=True, eq=False)
class Midnight:
    closing: ClosingValues
    reserve_kg: float = 0.0
    """To be left in the tank whatever it costs, as far as the day's target allows."""
