"""Everything that one run of the solver is about."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.matching import Matching, on_own_generation
from h2sched.dispatch.midnight import ClosingValues
from h2sched.dispatch.operating_points import OperatingPoints, operating_points
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState


@dataclass(frozen=True, eq=False)
class Position:
    """What was traded, and how far the day's delivery may give way to it."""

    net_import_mwh: FloatArray
    cost_per_mwh: float
    """Of deviating, either way."""
    more_kg: float
    """How much more than its order the HPA may get."""
    worth_per_kg: float
    """Of each such kilogram."""


@dataclass(frozen=True, eq=False)
class Orders:
    """What the HPA is to get."""

    total_kg: float | None = None
    """Over all the intervals. None leaves it to the objective."""
    daily_least_kg: FloatArray | float = 0.0
    daily_most_kg: FloatArray | float = np.inf
    band: FlowBand | None = None
    reserve_kg: float = 0.0
    """To be in the tank at the end."""
    position: Position | None = None
    may_be_missed: bool = False
    """For a second try, where no plan keeps the band, the total and the reserve."""


@dataclass(frozen=True, eq=False)
class Case:
    """A plant over any run of intervals: part of a day, a day, two weeks or a whole period."""

    plant: Plant
    intervals: Conditions
    """In one row, with no padding."""
    intervals_per_day: tuple[int, ...]
    state: PlantState = field(default_factory=PlantState)
    orders: Orders = field(default_factory=Orders)
    closing: ClosingValues | None = None
    """None gives no credit for how the last interval ends."""
    matching: Matching | None = None
    """None where certification restricts nothing."""

    @cached_property
    def max_production_kg(self) -> FloatArray:
        """Per interval, with all that the battery can add."""
        return self.plant.max_production_kg(self.intervals, self.plant.battery_mw)

    @cached_property
    def surely_allowed(self) -> Conditions:
        """The intervals, with no more of the electrolyser than certification is sure to allow."""
        return on_own_generation(self.plant, self.intervals) if self.matching else self.intervals

    @cached_property
    def most_at_hand_kg(self) -> FloatArray:
        """All the hydrogen that there can have been by the end of each interval."""
        return np.cumsum(self.max_production_kg) + self.state.tank_kg

    @cached_property
    def points(self) -> OperatingPoints:
        return operating_points(self.plant, self.intervals)

    def lenient(self) -> Self:
        return replace(self, orders=replace(self.orders, may_be_missed=True))
