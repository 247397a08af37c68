"""HiGHS's clock is replaced, so that nothing here depends on how long a solve takes."""

from types import SimpleNamespace

import highspy
import numpy as np
import pytest

from h2sched.dispatch import highs
from h2sched.dispatch.day_solver import case_for_target
from h2sched.dispatch.formulation import formulate
from h2sched.plant import Plant
from tests.dispatch.cases import DENTED_CURVE, day_of

RUN_S = 100


@pytest.fixture
def limits(monkeypatch):
    """The time limit of each run, in a world where each takes `RUN_S`."""
    found = []

    class Clocked(highspy.Highs):
        def run(self):
            status = super().run()
            if self.getModelStatus() != highspy.HighsModelStatus.kNotset:
                found.append(self.getOptions().time_limit)
            return status

        def getRunTime(self):
            return RUN_S * len(found)

    monkeypatch.setattr(highspy, "Highs", Clocked)
    monkeypatch.setattr(highs, "time", SimpleNamespace(monotonic=lambda: RUN_S * len(found)))
    return found


def solver():
    plant = Plant(efficiency_curve=DENTED_CURVE, market_limit_kg_per_day=0)
    day = day_of(price=np.linspace(40, 41, 24), wind=np.linspace(0.2, 0.6, 24))
    return highs.Highs(formulate(case_for_target(plant, day, 95)))


def test_the_cautious_retry_of_an_lp_may_run_until_the_deadline(limits):
    stalling = solver()
    stalling.set_options({"simplex_iteration_limit": 1})

    assert stalling.solve_relaxation(deadline=1000).proven
    assert limits == [1000, 1000]


def test_a_mip_whose_clock_starts_anew_gets_only_the_time_that_is_left(limits):
    assert solver().solve(deadline=1000).proven
    assert limits == [1000, 1000 - RUN_S]
