"""The plant: generation, electrolyser and tank. Defaults are the reference plant of the paper."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from h2sched.base.errors import InputError
from h2sched.base.messages import mention
from h2sched.base.quantities import FloatArray, Fraction, NonNegative, Positive, Record
from h2sched.market.conditions import Conditions

RunningState = Literal["off", "standby", "on"]

LOAD_TOLERANCE_MW = 1e-11
"""Power that misses the minimum load by less has only been rounded."""


class CurvePoint(Record):
    """The electrolyser's yield at one load. Also accepted as the pair `[load, kg_per_mwh]`."""

    load: Fraction
    """Fraction of capacity."""
    kg_per_mwh: Annotated[float, Field(ge=1, le=40, strict=True)]

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"load": value[0], "kg_per_mwh": value[1]}
        return value


class PlantState(Record):
    """What carries over midnight. A plant with no past is cold and its tank is empty."""

    running_state: RunningState = "off"
    tank_kg: NonNegative = 0.0


class Plant(Record):
    """A wind farm, with optional solar, that feeds the grid and an electrolyser."""

    wind_mw: NonNegative = 2.0
    electrolyser_mw: Positive = 1.0
    specific_energy_kwh_per_kg: Annotated[float, Field(ge=25, le=1000, strict=True)] = 57.6
    """Energy per kilogram, compression included. An `efficiency_curve` replaces it."""
    wind_cost_per_mwh: NonNegative = 0.0
    """Variable cost of wind energy that is used rather than curtailed."""
    min_load: Fraction = 0.0
    """Lowest load while on, as a fraction of capacity."""
    standby_mw: NonNegative = 0.0
    """Power that keeps the stack warm, drawn from the plant's own generation."""
    start_cost: NonNegative = 0.0
    """Cost of each cold start."""
    efficiency_curve: (
        Annotated[tuple[CurvePoint, ...], Field(min_length=2, max_length=20)] | None
    ) = None
    """Yield by rising load, ending at load 1. The stack cannot run below the first point."""
    solar_mw: NonNegative = 0.0
    export_limit_mw: NonNegative | None = None
    electrolyser_cost_per_kg: NonNegative = 0.0
    """Variable cost of each kilogram made: water and wear."""
    market_limit_kg_per_day: NonNegative | None = None
    """Most that the hydrogen spot market takes in a day; 0 means there is no such market."""
    storage_kg: NonNegative = 0.0
    """Capacity of a tank that can serve the HPA or the market."""

    @model_validator(mode="after")
    def _refuse_contradictions(self) -> Self:
        if self.wind_mw + self.solar_mw == 0:
            raise InputError(
                "the plant generates nothing; give "
                + mention("wind_mw")
                + " or "
                + mention("solar_mw"),
                "wind_mw",
            )
        if self.standby_mw >= self.electrolyser_mw:
            raise InputError("must be less than " + mention("electrolyser_mw"), "standby_mw")
        if self.efficiency_curve:
            self._check_curve(self.efficiency_curve)
        if self.min_mw > self.wind_mw + self.solar_mw:
            raise InputError(
                f"the stack needs {self.min_mw:g} MW to run, more than the plant can generate",
                "min_load",
            )
        return self

    def _check_curve(self, curve: tuple[CurvePoint, ...]) -> None:
        for position, (low, high) in enumerate(pairwise(curve), start=1):
            where = f"efficiency_curve[{position}]"
            if high.load <= low.load:
                raise InputError("loads must rise from point to point", where)
            if high.load * high.kg_per_mwh <= low.load * low.kg_per_mwh:
                raise InputError("more load must make more hydrogen per hour", where)
        if curve[-1].load != 1:
            raise InputError("the last point must be at load 1", "efficiency_curve")
        if 0 < self.min_load < curve[0].load:
            raise InputError(
                f"lies below the efficiency curve, which starts at load {curve[0].load:g}; "
                "add a point or raise " + mention("min_load"),
                "min_load",
            )

    @property
    def min_mw(self) -> float:
        """Least power at which the stack runs.

        Where starts cost, that is no less than standby, or idling would keep it warm for free.
        """
        first_load = self.efficiency_curve[0].load if self.efficiency_curve else 0.0
        warm_mw = self.standby_mw if self.start_cost else 0.0
        return max(max(self.min_load, first_load) * self.electrolyser_mw, warm_mw)

    @property
    def is_proportional(self) -> bool:
        """Whether any load is possible at one yield, with no cost to switching on."""
        return not (self.min_load or self.start_cost or self.efficiency_curve)

    @property
    def mwh_per_kg(self) -> float:
        """Energy per kilogram at full load."""
        if self.efficiency_curve:
            return 1 / self.efficiency_curve[-1].kg_per_mwh
        return self.specific_energy_kwh_per_kg / 1000

    @property
    def full_load_kg_per_h(self) -> float:
        return self.electrolyser_mw / self.mwh_per_kg

    @property
    def market_share(self) -> float:
        """How much of a day at full load the hydrogen spot market can take."""
        if self.market_limit_kg_per_day is None:
            return 1.0
        return min(self.market_limit_kg_per_day / (24 * self.full_load_kg_per_h), 1.0)

    def flow_kg_per_h(self, power_mw: FloatArray) -> FloatArray:
        """Hydrogen made at each power: straight between curve points, none below minimum load."""
        if self.efficiency_curve:
            points_mw = np.array([p.load for p in self.efficiency_curve]) * self.electrolyser_mw
            yields = np.array([p.kg_per_mwh for p in self.efficiency_curve])
            flow = np.interp(power_mw, points_mw, points_mw * yields)
        else:
            flow = power_mw / self.mwh_per_kg
        return np.where(power_mw >= self.min_mw - LOAD_TOLERANCE_MW, flow, 0.0)

    def generation_mw(self, conditions: Conditions) -> FloatArray:
        """Wind and solar power available, per interval."""
        wind_mw = self.wind_mw * conditions.wind_capacity_factor
        return wind_mw + self.solar_mw * conditions.solar_capacity_factor

    def usable_mw(self, conditions: Conditions) -> FloatArray:
        """Most power that the electrolyser can get and take, per interval."""
        in_service_mw = self.electrolyser_mw * conditions.availability
        return np.minimum(self.generation_mw(conditions), in_service_mw)

    def max_production_kg(self, conditions: Conditions) -> FloatArray:
        """Most hydrogen that the plant can make, per interval."""
        return self.flow_kg_per_h(self.usable_mw(conditions)) * conditions.hours

    def best_day_kg(self, availability: FloatArray) -> FloatArray:
        """What 24 hours make at this availability if wind and sun never fall short."""
        power_mw = np.minimum(self.electrolyser_mw * availability, self.wind_mw + self.solar_mw)
        return 24 * self.flow_kg_per_h(power_mw)
