import numpy as np
import pytest

from h2sched.dispatch import dispatch_day
from h2sched.dispatch.flows import OFF, STANDBY
from h2sched.dispatch.midnight import tank_value_per_kg
from h2sched.dispatch.revenue import revenue
from h2sched.plant import Plant, PlantState
from tests.dispatch.cases import ALKALINE, AUTO, COLD, RUNNING, day_of, random_day, real_year


def test_the_tanks_value_is_concave_and_never_negative():
    rng = np.random.default_rng(0)
    for _ in range(50):
        values = tank_value_per_kg(Plant(storage_kg=100), random_day(rng))
        assert (np.diff(values) <= 0).all()
        assert (values >= 0).all()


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


def steady_year(plant, days, volume_kg=40_000):
    state, delivered_kg, earned, levels_kg = COLD, 0.0, 0.0, []
    for number in range(len(days)):
        day = days[number].unpadded()
        due_kg = volume_kg * (number + 1) / len(days) - delivered_kg
        flows = dispatch_day(plant, day, due_kg, state, AUTO)
        state = flows.end_state
        delivered_kg += flows.hpa_kg.sum()
        earned += revenue(plant, day, flows).total
        levels_kg.append(state.tank_kg)
    assert delivered_kg == pytest.approx(volume_kg)
    return earned, np.array(levels_kg)


@pytest.mark.parametrize("limit_kg", [None, 100, 0])
def test_on_a_real_year_a_tank_earns_more_than_none(limit_kg):
    days = real_year("dk1_trailing", 2021)
    without, _ = steady_year(Plant(market_limit_kg_per_day=limit_kg), days)
    earned, levels_kg = steady_year(Plant(market_limit_kg_per_day=limit_kg, storage_kg=500), days)
    assert earned > 1.01 * without
    assert np.mean((levels_kg > 1) & (levels_kg < 499)) > 0.1
