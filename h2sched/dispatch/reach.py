"""Ask the programme what futures could give, if the plant did all that it can."""

from dataclasses import replace

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.contract import Terms
from h2sched.dispatch.calendar import Calendar
from h2sched.dispatch.case import Case
from h2sched.dispatch.commitments.commitment import Commitment, Windows
from h2sched.dispatch.commitments.duties import Duties
from h2sched.dispatch.commitments.matching import Banked
from h2sched.dispatch.commitments.stakes import Stakes
from h2sched.dispatch.solver import Solver
from h2sched.dispatch.timeline import NONE, Timeline
from h2sched.plant import PlantState


def deliverable_kg(
    terms: Terms, calendar: Calendar, futures: Timeline | None, state: PlantState, banked: Banked
) -> FloatArray:
    """What each branch can deliver of the calendar's first period, from `state` on."""
    if futures is None:
        return np.zeros(1)
    stakes = Stakes.of(terms.plant, futures, guard=True)
    duties = Duties(terms.plant, futures, calendar, stakes, terms.matching_rules, banked)
    limits = [each for each in duties.commitments if each.name not in ("volume", "penalty")]
    case = Case(terms.plant, futures, state, tuple(limits), terms.matching_rules)
    return _most(case, "hpa_kg", futures.span, calendar.due[futures.day] == 0, stakes.wish)


def repayable_mwh(terms: Terms, futures: Timeline | None) -> float:
    """What one branch can add to the month's balance, if need be by drawing nothing."""
    if futures is None:
        return 0.0
    rules = terms.certification and terms.certification.model_copy(
        update={"uncertified_cost_per_kg": None}
    )
    case = Case(terms.plant, futures, rules=rules)
    return float(_most(case, "spare_mwh", futures.step_span, futures.month == 0, 1.0)[0])


def _most(case: Case, flow: str, spans: IntArray, counts: BoolArray, price: float) -> FloatArray:
    """Each branch's largest sum of a flow over the spans that count. `spans` are the flow's."""
    timeline, plant = case.timeline, case.plant
    branch = np.where(counts, timeline.branch, NONE)[spans]
    windows = Windows(branch, np.flatnonzero(np.diff(timeline.branch, prepend=NONE)))
    size = plant.full_load_kg_per_h + plant.wind_mw + plant.solar_mw
    beyond = size * timeline.steps.hours.sum() + plant.storage_kg + 1
    asked = Commitment("asked", flow, windows, beyond, short_price=price)
    solution = Solver(replace(case, commitments=(*case.commitments, asked))).relaxation()
    assert solution, "there is no deadline, and every duty of a future may be missed"
    return windows.total(solution.amounts(flow))
