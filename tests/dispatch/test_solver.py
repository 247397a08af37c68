import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest

from h2sched.dispatch import highs
from h2sched.dispatch.flows import OFF, ON, STANDBY, SolverSettings
from h2sched.dispatch.revenue import revenue
from h2sched.plant import Plant, PlantState
from tests.dispatch.cases import (
    ALKALINE,
    AUTO,
    COLD,
    CONCAVE_CURVE,
    DENTED_CURVE,
    EVERY_FIELD,
    RUNNING,
    assert_physical,
    day_of,
    random_day,
    random_plant,
    random_state,
    random_target_kg,
)
from tests.dispatch.plain_midnight import solve_day

HOURLY = ((24, 1),)
FULL_HOUR_KG = 1000 / 57.6


def plan(plant, day, target_kg, state=COLD, settings=AUTO):
    flows = solve_day(plant, day, target_kg, state, settings)
    assert_physical(plant, day, state, flows)
    assert flows.hpa_kg.sum() <= target_kg + 1e-6
    return flows


def random_case(rng, size=1.0, shapes=HOURLY):
    plant, day = random_plant(rng, size=size), random_day(rng, shapes)
    state = random_state(rng, plant)
    return plant, day, random_target_kg(rng, plant, day, state), state


def has_an_outlet(plant):
    return plant.market_limit_kg_per_day is None or not plant.min_mw


@pytest.mark.parametrize("size", [0.001, 1, 1000])
def test_random_plants_from_kilowatts_to_gigawatts_keep_every_balance_and_limit(size):
    rng = np.random.default_rng(round(1000 * size))
    for _ in range(35):
        plant, day, target_kg, state = random_case(rng, size)
        flows = plan(plant, day, target_kg, state)
        met = flows.hpa_kg.sum() == pytest.approx(target_kg, abs=1e-5)
        assert met or not has_an_outlet(plant)
        assert not (met and flows.notes)
        assert flows.gap == 0


@pytest.mark.parametrize("shape", [(23, 1), (50, 0.5), (100, 0.25)])
def test_every_length_of_day_and_step_is_planned(shape):
    rng = np.random.default_rng(shape[0])
    for _ in range(4):
        day = random_day(rng, [shape])
        target_kg = EVERY_FIELD.max_production_kg(day).sum() / 2
        assert plan(EVERY_FIELD, day, target_kg).hpa_kg.sum() == pytest.approx(target_kg)


@pytest.mark.parametrize("price", [-1e12, 0, 1e-12, 1e12])
@pytest.mark.parametrize("start_cost", [1e-6, 1e12])
def test_a_reachable_target_is_met_whatever_it_costs(price, start_cost):
    plant = Plant(min_load=0.15, start_cost=start_cost)
    day = day_of(price=np.linspace(0.5, 1, 24) * price, hydrogen=abs(price))
    flows = plan(plant, day, 0.01)
    assert flows.hpa_kg.sum() == pytest.approx(0.01, abs=1e-7)
    assert not flows.notes


def test_the_unit_of_money_does_not_change_the_plan():
    rng = np.random.default_rng(1)
    price, hydrogen = rng.normal(50, 30, 24), rng.uniform(1, 5, 24)
    made = [
        plan(
            Plant(min_load=0.15, standby_mw=0.01, start_cost=50 * unit),
            day_of(price * unit, hydrogen * unit),
            100,
        ).hydrogen_kg
        for unit in (1, 1e-9, 1e9)
    ]
    assert made[1] == pytest.approx(made[0])
    assert made[2] == pytest.approx(made[0])


@pytest.mark.parametrize("running_state", ["off", "standby", "on"])
def test_a_windless_day_is_a_plan_with_the_stack_off(running_state):
    flows = plan(EVERY_FIELD, day_of(wind=0), 100, PlantState(running_state=running_state))
    assert (flows.running_state == OFF).all()


def test_an_outage_forces_a_new_start():
    day = day_of(availability=[1] * 10 + [0, 0.1] + [0.5] * 12)
    flows = plan(Plant(**ALKALINE), day, 1000, RUNNING)
    assert flows.hpa_kg.sum() == pytest.approx(16 * FULL_HOUR_KG)
    assert flows.cold_starts.nonzero()[0].tolist() == [12]


@pytest.mark.parametrize(("target_kg", "hours"), [(5, 0), (25, 1), (40, 2)])
def test_a_target_between_what_the_minimum_load_allows_is_not_passed(target_kg, hours):
    flows = plan(Plant(min_load=0.9, market_limit_kg_per_day=0), day_of(), target_kg)
    assert flows.hpa_kg.sum() == pytest.approx(hours * FULL_HOUR_KG)


def test_the_stack_stands_by_through_a_short_peak_and_pays_no_start_at_midnight():
    day = day_of(price=[10] * 10 + [300] * 3 + [10] * 11)
    flows = plan(Plant(**ALKALINE), day, 0, RUNNING)
    assert flows.running_state.tolist() == [ON] * 10 + [STANDBY] * 3 + [ON] * 11
    assert flows.cold_starts.sum() == 0


@pytest.mark.parametrize("min_load", [0, 0.15])
def test_neither_standby_nor_idling_dodges_a_start(min_load):
    plant = Plant(min_load=min_load, standby_mw=0.01, start_cost=50)
    day = day_of(price=[300] * 6 + [10] * 6 + [300] * 2 + [10] * 10)
    flows = plan(plant, day, 0)
    assert revenue(plant, day, flows).costs == 50
    assert (flows.standby_mwh + flows.electrolyser_mwh)[12:14] == pytest.approx(0.01)


@pytest.mark.parametrize("curve", [CONCAVE_CURVE, DENTED_CURVE])
def test_production_lies_on_the_curve_at_negative_prices(curve):
    plant = Plant(efficiency_curve=curve, market_limit_kg_per_day=0)
    flows = plan(plant, day_of(price=-50, wind=1), 150)
    on = flows.running_state == ON
    loads, yields = np.array(curve).T
    on_curve_kg = np.interp(flows.electrolyser_mwh[on], loads, loads * yields)
    assert flows.hydrogen_kg[on] == pytest.approx(on_curve_kg)
    assert flows.hpa_kg.sum() == pytest.approx(150)


@pytest.mark.parametrize("curve", [CONCAVE_CURVE, DENTED_CURVE])
def test_a_search_through_all_loads_finds_the_same_cost_on_a_curve(curve):
    plant = Plant(efficiency_curve=curve, market_limit_kg_per_day=0)
    loads, yields = np.array(curve).T
    rng = np.random.default_rng(2)
    for _ in range(10):
        prices, target_kg = rng.uniform(20, 80, 3), rng.uniform(5, 50)
        # With one coupling constraint, some optimum has all hours but one at a corner.
        costs = []
        for free, corners in itertools.product(
            range(3),
            itertools.product([(0, 0), *zip(loads, loads * yields, strict=True)], repeat=2),
        ):
            rest_kg = target_kg - sum(kg for _, kg in corners)
            if loads[0] * yields[0] <= rest_kg <= yields[-1]:
                chosen = [load for load, _ in corners]
                chosen.insert(free, np.interp(rest_kg, loads * yields, loads))
                costs.append(prices @ chosen)
        day = day_of(price=[*prices, *[0] * 21], wind=[1] * 3 + [0] * 21)
        flows = plan(plant, day, target_kg)
        assert flows.electrolyser_mwh[:3] @ prices == pytest.approx(min(costs), rel=1e-5)


def test_the_tank_serves_the_hpa_beyond_the_days_production():
    flows = plan(Plant(storage_kg=100), day_of(), 24 * FULL_HOUR_KG + 80, PlantState(tank_kg=80))
    assert flows.hpa_kg.sum() == pytest.approx(24 * FULL_HOUR_KG + 80)
    assert flows.end_state.tank_kg == pytest.approx(0, abs=1e-6)


def test_hydrogen_for_the_hpa_does_not_wait_in_the_tank():
    plant = Plant(storage_kg=500, market_limit_kg_per_day=0)
    flows = plan(plant, day_of(price=np.linspace(10, 20, 24)), 3 * FULL_HOUR_KG)
    assert flows.hpa_kg[:3] == pytest.approx(FULL_HOUR_KG)


def test_with_no_time_to_solve_the_plan_is_still_feasible_and_says_so():
    rng = np.random.default_rng(3)
    for _ in range(60):
        plant, day, target_kg, state = random_case(rng)
        flows = plan(plant, day, target_kg, state, SolverSettings(time_limit_s=1e-6))
        assert flows.hpa_kg.sum() == pytest.approx(target_kg) or not has_an_outlet(plant)
        assert flows.gap == 1
        assert "not proven optimal" in flows.notes[0]


def test_a_search_cut_short_gives_its_best_plan_and_an_honest_gap(monkeypatch):
    plant = Plant(efficiency_curve=DENTED_CURVE, market_limit_kg_per_day=0)
    day = day_of(price=np.linspace(40, 41, 24), wind=np.linspace(0.2, 0.6, 24))
    best = revenue(plant, day, plan(plant, day, 95)).total
    # HiGHS stops here as it does at a time limit, but at the same place on every machine.
    monkeypatch.setitem(highs.OPTIONS, "mip_max_improving_sols", 1)
    flows = plan(plant, day, 95)
    assert flows.hpa_kg.sum() == pytest.approx(95)
    assert 0 < flows.gap < 1
    assert revenue(plant, day, flows).total >= best * (1 - flows.gap) - 1e-6
    assert "not proven optimal (gap" in flows.notes[0]


def assert_identical(left, right):
    for name, values in vars(left).items():
        assert np.array_equal(values, getattr(right, name)), name


def test_eight_solves_at_once_equal_the_same_eight_in_turn_and_print_nothing(capfd):
    rng = np.random.default_rng(4)
    days = [replace(random_day(rng, HOURLY), wind_capacity_factor=rng.random(24)) for _ in range(8)]

    def solve(day):
        return solve_day(EVERY_FIELD, day, 37.0, COLD, AUTO)

    in_turn = [solve(day) for day in reversed(days)][::-1]
    with ThreadPoolExecutor(8) as threads:
        at_once = list(threads.map(solve, days))
    for pair in zip(in_turn, at_once, strict=True):
        assert_identical(*pair)
    assert capfd.readouterr() == ("", "")


def test_a_plan_is_the_same_after_other_code_has_used_highs_with_more_threads():
    def solve(after_other_code):
        if after_other_code:
            other = highspy.Highs()
            other.silent()
            other.setOptionValue("threads", 2)
            other.maximize(other.addVariable(ub=1))
        return solve_day(EVERY_FIELD, day_of(price=90), 37.0, COLD, AUTO)

    with ThreadPoolExecutor(1) as fresh_thread:
        assert_identical(fresh_thread.submit(solve, True).result(), solve(False))
