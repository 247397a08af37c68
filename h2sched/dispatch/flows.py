"""What a dispatch consists of, whichever engine made it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from h2sched.conditions import Conditions
from h2sched.plant import Plant, PlantState, RunningState
from h2sched.quantities import FloatArray, IntArray, Positive, Record

RUNNING_STATES: tuple[RunningState, ...] = ("off", "standby", "on")
OFF, STANDBY, ON = range(3)


class SolverSettings(Record):
    engine: Literal["auto", "linopy"] = "auto"
    """`auto` takes the merit order wherever it is exact; `linopy` always takes the solver."""
    time_limit_s: Positive = 20.0
    """For one day's solve."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Flows per interval, in arrays of the shape of the conditions they were planned for.

    Energy balances as `wind + solar = curtailed + export + electrolyser + standby`, and
    hydrogen as `hydrogen = hpa + market + the rise of the tank`.
    """

    wind_mwh: FloatArray
    """Available, whether used or not; so is `solar_mwh`."""
    solar_mwh: FloatArray
    curtailed_mwh: FloatArray
    export_mwh: FloatArray
    electrolyser_mwh: FloatArray
    standby_mwh: FloatArray
    hydrogen_kg: FloatArray
    hpa_kg: FloatArray
    market_kg: FloatArray
    tank_kg: FloatArray
    """Level at the end of the interval."""
    running_state: IntArray
    """Index into `RUNNING_STATES`."""
    cold_starts: FloatArray
    gap: float = 0.0
    """Relative distance to the solver's bound where time ran out; 0 if proven optimal."""
    notes: tuple[str, ...] = ()
    """Sentences for the operator: a target missed and why, or a solve cut short."""

    @property
    def end_state(self) -> PlantState:
        """The state at midnight of one unpadded day."""
        return PlantState(
            running_state=RUNNING_STATES[self.running_state[-1]], tank_kg=float(self.tank_kg[-1])
        )


@dataclass(frozen=True, eq=False)
class Revenue:
    """Market revenue by stream, summed over the last axis. The HPA's payment is not in it."""

    electricity: FloatArray
    hydrogen: FloatArray
    costs: FloatArray

    @property
    def total(self) -> FloatArray:
        return self.electricity + self.hydrogen - self.costs


def revenue(plant: Plant, conditions: Conditions, flows: Dispatch) -> Revenue:
    """Cash from the two spot markets, less variable costs. Wind is curtailed before solar."""
    wind_used_mwh = np.maximum(flows.wind_mwh - flows.curtailed_mwh, 0)
    costs = (
        plant.wind_cost_per_mwh * wind_used_mwh
        + plant.electrolyser_cost_per_kg * flows.hydrogen_kg
        + plant.start_cost * flows.cold_starts
    )
    return Revenue(
        electricity=(flows.export_mwh * conditions.electricity_price).sum(-1),
        hydrogen=(flows.market_kg * conditions.hydrogen_price).sum(-1),
        costs=costs.sum(-1),
    )
