import pytest

from h2sched.dispatch.flows import OFF, STANDBY
from h2sched.dispatch.revenue import revenue
from h2sched.plant import Plant, PlantState
from tests.dispatch.cases import ALKALINE, AUTO, COLD, RUNNING, day_of
from tests.dispatch.plain_midnight import dispatch_day


def test_a_full_tank_is_neither_dumped_nor_hoarded():
    day = day_of(price=80, hydrogen=3.5, wind=0)
    flows = dispatch_day(Plant(storage_kg=400), day, 0, PlantState(tank_kg=400), AUTO)
    assert 100 < flows.end_state.tank_kg < 300


def test_without_a_market_free_power_fills_the_tank_and_dear_power_draws_on_it():
    plant = Plant(storage_kg=100, market_limit_kg_per_day=0)
    cheap = dispatch_day(plant, day_of(price=-5), 50, COLD, AUTO)
    dear = dispatch_day(plant, day_of(price=200), 50, cheap.end_state, AUTO)
    assert cheap.end_state.tank_kg == pytest.approx(100)
    assert dear.hydrogen_kg.sum() == 0


def test_what_is_kept_is_not_counted_as_revenue():
    plant, day = Plant(storage_kg=100, market_limit_kg_per_day=0), day_of(price=-5)
    assert revenue(plant, day, dispatch_day(plant, day, 0, COLD, AUTO)).total == 0


def test_the_stack_stays_warm_through_a_dear_last_hour_but_not_a_dear_day():
    plant = Plant(**ALKALINE)
    late_peak = dispatch_day(plant, day_of(price=[10] * 23 + [300]), 0, RUNNING, AUTO)
    dear_day = dispatch_day(plant, day_of(price=300), 0, RUNNING, AUTO)
    assert late_peak.running_state[-1] == STANDBY
    assert (dear_day.running_state == OFF).all()
