"""Import, a battery, several stacks and flow limits."""

from dataclasses import replace

import numpy as np
import pytest

from h2sched.backtesting.settlement import settle
from h2sched.contract import Terms
from h2sched.dispatch.benchmark import benchmark
from h2sched.dispatch.flow_band import FlowBand
from h2sched.dispatch.flows import SolverSettings
from h2sched.dispatch.merit_order import is_exact_for
from h2sched.dispatch.revenue import revenue
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState
from tests.dispatch.cases import (
    ALKALINE,
    AUTO,
    COLD,
    LINOPY,
    assert_physical,
    day_of,
    random_band,
    random_day,
    random_grid_plant,
    random_state,
    random_target_kg,
)
from tests.dispatch.plain_midnight import dispatch_day

FULL_HOUR_KG = 1000 / 57.6
NO_MARKET = {"market_limit_kg_per_day": 0}
GRID_ONLY = {"wind_mw": 0, "import_limit_mw": 1, **NO_MARKET}


def plan(plant, day, target_kg, state=COLD, band=None, settings=AUTO):
    flows = dispatch_day(plant, day, target_kg, state, settings, band)
    assert_physical(plant, day, state, flows)
    assert flows.hpa_kg.sum() <= target_kg + 1e-5
    assert band is None or (flows.hpa_kg <= band.most_kg + 1e-6).all()
    return flows


def random_case(rng, shapes):
    plant, day = random_grid_plant(rng), random_day(rng, shapes)
    state, band = random_state(rng, plant), random_band(rng, day)
    state = state.model_copy(update={"battery_level_mwh": plant.battery_mwh * rng.uniform()})
    target_kg = random_target_kg(rng, plant, day, state)
    if band:
        target_kg = float(np.clip(target_kg, band.least_kg.sum(), band.most_kg.sum()))
    return plant, day, target_kg, state, band


@pytest.mark.parametrize(("hours", "cases"), [(24, 40), (23, 2), (25, 2)])
def test_random_plants_keep_every_balance_and_limit(hours, cases):
    rng = np.random.default_rng(hours)
    for _ in range(cases):
        plant, day, target_kg, state, band = random_case(rng, [(hours, 1)])
        flows = plan(plant, day, target_kg, state, band)
        surplus_has_an_outlet = plant.market_limit_kg_per_day is None or not plant.min_mw
        if band and surplus_has_an_outlet and (plant.max_production_kg(day) >= band.least_kg).all():
            assert not band.missed_kg(flows.hpa_kg).any()
        if surplus_has_an_outlet and not band:
            assert flows.hpa_kg.sum() == pytest.approx(target_kg, abs=1e-4)

        calmer = replace(day, wind_capacity_factor=day.wind_capacity_factor * rng.random(hours))
        settled = settle(plant, calmer, flows, state)
        supplied = settled.wind_mwh + settled.solar_mwh + settled.import_mwh + settled.discharge_mwh
        used = settled.electrolyser_mwh + settled.standby_mwh + settled.charge_mwh
        assert supplied == pytest.approx(
            used + settled.export_mwh + settled.curtailed_mwh, abs=1e-6
        )
        assert (settled.hpa_kg <= flows.hpa_kg).all()


def test_with_no_time_to_solve_the_plan_still_keeps_every_balance_and_limit():
    rng, no_time = np.random.default_rng(0), SolverSettings(engine="linopy", time_limit_s=1e-6)
    for _ in range(60):
        assert plan(*random_case(rng, [(24, 1)]), no_time).gap == 1


def test_a_plant_that_only_adds_import_stays_on_the_merit_order_which_earns_the_same():
    rng, compared = np.random.default_rng(1), 0
    while compared < 60:
        plant, day, target_kg, _, band = random_case(rng, [(24, 1)])
        if plant.import_limit_mw and is_exact_for(plant):
            day = replace(day, import_tariff=rng.uniform(0, 40, 24)) if compared % 2 else day
            fast, general = (plan(plant, day, target_kg, COLD, band, s) for s in (AUTO, LINOPY))
            assert fast.hpa_kg.sum() == pytest.approx(general.hpa_kg.sum(), abs=1e-4)
            earned = revenue(plant, day, general).total
            assert revenue(plant, day, fast).total == pytest.approx(earned, abs=1e-3)
            compared += 1


def test_imports_are_paid_at_the_price_and_the_tariff_is_a_cost():
    plant, day = Plant(**GRID_ONLY, import_tariff_per_mwh=15), day_of(price=40)
    cash = revenue(plant, day, plan(plant, day, 2 * FULL_HOUR_KG))
    assert (cash.electricity, cash.costs) == pytest.approx((-80, 30))
    day = replace(day, import_tariff=np.r_[[1.0, 2.0], [50.0] * 22])
    assert revenue(plant, day, plan(plant, day, 2 * FULL_HOUR_KG)).costs == pytest.approx(3)


def test_generation_elsewhere_is_all_exported_and_the_stack_runs_on_imports():
    plant = Plant(import_limit_mw=1, generation_on_site=False, **NO_MARKET)
    flows = plan(plant, day_of(), 100)
    assert flows.export_mwh == pytest.approx(flows.wind_mwh)
    assert flows.import_mwh == pytest.approx(flows.electrolyser_mwh)


def test_imports_keep_a_stack_warm_through_a_calm():
    day, warm = (
        day_of(price=[10] * 10 + [300] * 3 + [10] * 11, wind=0),
        PlantState(running_state="on"),
    )
    flows = plan(Plant(**ALKALINE, import_limit_mw=1), day, 0, warm)
    assert flows.import_mwh[10:13] == pytest.approx(0.01)


def test_a_battery_earns_the_spread_less_its_losses_and_wear():
    battery = {"battery_mwh": 0.9, "battery_mw": 1, "battery_efficiency": 0.81}
    plant = Plant(**GRID_ONLY, **battery, battery_cost_per_mwh=5)
    day = day_of(price=[20] + [25] * 22 + [200])
    assert revenue(plant, day, plan(plant, day, 0)).total == pytest.approx(0.81 * (200 - 5) - 20)


def test_at_negative_prices_a_battery_takes_turns_rather_than_burn_power():
    plant = Plant(**GRID_ONLY, battery_mwh=0.5, battery_mw=1, battery_efficiency=0.25)
    day = day_of(price=-100)
    assert revenue(plant, day, plan(plant, day, 0)).total == pytest.approx(12 * 100 - 11 * 25)


def test_five_stacks_run_at_a_fifth_of_one_stacks_minimum():
    day, fields = day_of(wind=0.025), {"min_load": 0.25, **NO_MARKET}
    assert plan(Plant(**fields), day, 1000).hpa_kg.sum() == 0
    flows = plan(Plant(**fields, stacks=5), day, 1000)
    assert flows.electrolyser_mwh == pytest.approx(0.05)
    assert (flows.stacks_on == 1).all()


def test_each_stack_pays_its_share_of_a_start_and_stays_warm_over_midnight():
    plant = Plant(**ALKALINE, stacks=4)
    day, state = day_of(price=10, wind=1), PlantState(running_state="on", warm_stacks=1)
    flows = plan(plant, day, 0, state)
    assert revenue(plant, day, flows).costs == pytest.approx(3 * 50 / 4)
    assert flows.end_state.warm_stacks == 4


@pytest.mark.parametrize(
    ("availability", "on", "load_mw"), [(0.6, 3, 0.6), (0.62, 3, 0.6), (0.7, 4, 0.7)]
)
def test_availability_takes_whole_stacks_out_first(availability, on, load_mw):
    flows = plan(Plant(min_load=0.3, stacks=5), day_of(wind=1, availability=availability), 1000)
    assert (flows.stacks_on == on).all()
    assert flows.electrolyser_mwh == pytest.approx(load_mw)


def test_a_flow_that_cannot_be_kept_is_served_from_the_tank_for_as_long_as_it_lasts():
    day, firm = day_of(wind=0), np.full(24, 10.0)
    flows = plan(Plant(storage_kg=100), day, 240, PlantState(tank_kg=35), FlowBand(firm, firm))
    assert flows.hpa_kg == pytest.approx([10, 10, 10, 5] + [0] * 20)


@pytest.mark.parametrize("seed", range(6))
def test_both_engines_give_the_same_benchmark_within_flow_limits(seed):
    rng = np.random.default_rng(seed)
    plant = Plant(
        import_limit_mw=0.1 * seed, solar_mw=1, market_limit_kg_per_day=[0, None][seed % 2]
    )
    days = Conditions.stack([random_day(rng, [(hours, 1)]) for hours in (24, 23, 25, 24)])
    terms = Terms(
        timezone="UTC", plant=plant, min_flow_kg_per_h=3, max_flow_kg_per_h=12, max_daily_kg=200
    )
    fast, general = (benchmark(terms, days, 500, settings) for settings in (AUTO, LINOPY))
    assert fast.hpa_kg.sum() == pytest.approx(general.hpa_kg.sum(), abs=1e-3)
    assert fast.missed_kg.sum() == pytest.approx(general.missed_kg.sum(), abs=1e-3)
    assert fast.revenue.total.sum() == pytest.approx(general.revenue.total.sum(), abs=1e-2)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"battery_mwh": 1}, "battery_mw"),
        ({"battery_mw": 1}, "battery_mwh"),
        ({"generation_on_site": False}, "import_limit_mw"),
        ({"wind_mw": 0}, "wind_mw"),
        ({"stacks": 0}, "stacks"),
    ],
)
def test_a_plant_that_contradicts_itself_is_refused(fields, named):
    with pytest.raises(ValueError, match=named):
        Plant(**fields)
