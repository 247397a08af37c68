import numpy as np
import pytest

from h2sched.contract import Terms
from h2sched.dispatch import needs_solver
from h2sched.dispatch.merit_order import is_exact_for
from h2sched.dispatch.revenue import revenue
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant
from tests.dispatch.cases import (
    AUTO,
    COLD,
    CONCAVE_CURVE,
    LINOPY,
    assert_physical,
    day_of,
    random_day,
    random_plant,
    random_target_kg,
)
from tests.dispatch.plain_midnight import dispatch_day


@pytest.mark.parametrize("seed", range(8))
def test_both_engines_earn_the_same_wherever_the_merit_order_is_taken(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        plant = random_plant(rng, coupled=False) if seed else Plant()
        day = random_day(rng)
        target_kg = random_target_kg(rng, plant, day)
        assert is_exact_for(plant)
        fast, general = (dispatch_day(plant, day, target_kg, COLD, s) for s in (AUTO, LINOPY))
        for flows in (fast, general):
            assert_physical(plant, day, COLD, flows)
            assert flows.hpa_kg.sum() == pytest.approx(target_kg, abs=1e-6)
        earned = revenue(plant, day, general).total
        assert revenue(plant, day, fast).total == pytest.approx(earned, abs=1e-4)


@pytest.mark.parametrize(
    "field",
    [
        {"min_load": 0.15},
        {"start_cost": 50},
        {"efficiency_curve": CONCAVE_CURVE},
        {"storage_kg": 100},
        {"market_limit_kg_per_day": 50},
    ],
)
def test_a_field_that_couples_intervals_takes_the_solver(field):
    assert not is_exact_for(Plant(**field))


def test_a_field_that_the_merit_order_does_not_list_takes_the_solver():
    class LaterPlant(Plant):
        heat_price: float = 0.0

    assert is_exact_for(LaterPlant())
    assert not is_exact_for(LaterPlant(heat_price=5.0))


def test_a_setting_forces_the_solver():
    paper = Terms(timezone="UTC")
    assert (needs_solver(paper, AUTO), needs_solver(paper, LINOPY)) == (False, True)


def test_the_hpa_gets_the_cheapest_hours_and_ties_share():
    day = day_of(price=[100] * 20 + [60] * 4)
    flows = dispatch_day(Plant(), day, 40, COLD, AUTO)
    assert flows.hpa_kg == pytest.approx([0] * 20 + [10] * 4)


def test_padded_days_at_once_equal_the_same_days_one_by_one():
    rng = np.random.default_rng(0)
    plant = Plant(solar_mw=1, export_limit_mw=0.8, wind_cost_per_mwh=5)
    days = [random_day(rng) for _ in range(12)]
    targets_kg = np.array([random_target_kg(rng, plant, day) for day in days])
    together = dispatch_day(plant, Conditions.stack(days), targets_kg, COLD, AUTO)
    for row, (day, target_kg) in enumerate(zip(days, targets_kg, strict=True)):
        alone = dispatch_day(plant, day, target_kg, COLD, AUTO)
        assert together.hpa_kg[row, : len(day)] == pytest.approx(alone.hpa_kg)
        assert together.export_mwh[row, : len(day)] == pytest.approx(alone.export_mwh)
