"""Turn a day's HPA target into flows: two engines behind one function."""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.certification.drawable import restricts
from h2sched.contract import Terms
from h2sched.dispatch import merit_order
from h2sched.dispatch.case import Position
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.matching import Matching
from h2sched.dispatch.midnight import Midnight
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState


def needs_solver(plant: Plant, settings: SolverSettings) -> bool:
    return settings.engine == "linopy" or not merit_order.is_exact_for(plant)


def settings_for(terms: Terms, settings: SolverSettings) -> SolverSettings:
    """Certification ties intervals together, which takes the solver whatever the plant."""
    if restricts(terms.certification, terms.plant):
        return settings.model_copy(update={"engine": "linopy"})
    return settings


def dispatch_day(
    plant: Plant,
    day: Conditions,
    target_kg: FloatArray | float,
    state: PlantState,
    settings: SolverSettings,
    midnight: Midnight | None = None,
    band: FlowBand | None = None,
    matching: Matching | None = None,
    position: Position | None = None,
) -> Dispatch:
    """The most valuable dispatch that sends `target_kg` to the HPA, or as much of it as it can.

    The solver takes one unpadded day. The merit order also takes many, with a target each.
    Without `midnight`, nothing is credited for how the day ends.
    """
    if not (matching or position or needs_solver(plant, settings)):
        return merit_order.dispatch(plant, day, np.asarray(target_kg), band)
    # linopy takes seconds to import, and most plants never need it.
    from h2sched.dispatch.solver import solve_day

    return solve_day(
        plant, day, float(target_kg), state, settings, midnight, band, matching, position
    )
