"""What a dispatch consists of, whichever engine made it."""

from dataclasses import dataclass
from typing import Literal

from h2sched.base.quantities import FloatArray, IntArray, Positive, Record
from h2sched.dispatch.power import Power
from h2sched.plant import PlantState, RunningState

RUNNING_STATES: tuple[RunningState, ...] = ("off", "standby", "on")
OFF, STANDBY, ON = range(3)


class SolverSettings(Record):
    engine: Literal["auto", "linopy"] = "auto"
    """`auto` takes the merit order wherever it is exact; `linopy` always takes the solver."""
    time_limit_s: Positive = 20.0
    """For one day's solve."""


@dataclass(frozen=True, eq=False)
class Dispatch(Power):
    """Flows per interval, in arrays of the shape of the conditions they were planned for.

    Energy balances as `wind + solar = curtailed + export + electrolyser + standby`, and
    hydrogen as `hydrogen = hpa + market + the rise of the tank`.
    """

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
