from collections import Counter

import numpy as np
import pytest

from h2sched.dispatch.flows import OFF
from h2sched.dispatch.revenue import revenue
from h2sched.plant import Plant
from tests.dispatch.cases import ALKALINE, AUTO, COLD, day_of, random_state, real_year
from tests.dispatch.grid_case import grid_case, solve_grid_case
from tests.dispatch.plain_midnight import dispatch_day, tank_value_per_kg, warm_stack_value
from tests.pypsa_plant import Case, solve_day_in_pypsa, solve_days_in_pypsa


def case_of(plant, day, target_kg, state):
    tank_value = tuple(tank_value_per_kg(plant, day)) if plant.storage_kg else ()
    return Case(plant, day, target_kg, state, tank_value, warm_stack_value(plant))


def test_on_fifty_real_days_revenue_agrees_with_pypsa():
    plant = Plant(**ALKALINE, solar_mw=1, export_limit_mw=1.2, storage_kg=200)
    year, rng = real_year("dk1_trailing", 2023), np.random.default_rng(0)
    cases = []
    for number in range(2, 352, 7):
        day, state = year[number].unpadded(), random_state(rng, plant)
        target_kg = rng.uniform() * (plant.max_production_kg(day).sum() + state.tank_kg)
        cases.append(case_of(plant, day, target_kg, state))
    assert len(cases) == 50
    starts = standby_mwh = 0
    for case, expected in zip(cases, solve_days_in_pypsa(cases), strict=True):
        flows = dispatch_day(plant, case.day, case.target_kg, case.state, AUTO)
        assert flows.hpa_kg.sum() == pytest.approx(expected.hpa_kg)
        assert revenue(plant, case.day, flows).total == pytest.approx(expected.revenue, rel=1e-4)
        starts += flows.cold_starts.sum()
        standby_mwh += flows.standby_mwh.sum()
    assert starts > 0
    assert standby_mwh > 0


def test_with_import_a_battery_stacks_and_a_flow_band_real_days_agree_with_pypsa():
    """benchmarks/grid_plants.py compares fifty days, which takes PyPSA over a minute."""
    year, rng = real_year("dk1_trailing", 2023), np.random.default_rng(0)
    cases = [grid_case(year[number].unpadded(), rng) for number in range(2, 352, 70)]
    used = Counter()
    for case, expected in zip(cases, solve_days_in_pypsa(cases), strict=True):
        flows = solve_grid_case(case)
        assert revenue(case.plant, case.day, flows).total == pytest.approx(
            expected.revenue, rel=1e-4
        )
        used.update(
            name
            for name in ("import_mwh", "discharge_mwh", "standby_mwh", "cold_starts")
            if getattr(flows, name).any()
        )
    assert (len(cases), len(used)) == (5, 4)


def test_costs_limits_and_outages_agree_with_pypsa_at_quarter_hours():
    rng = np.random.default_rng(1)
    common = {"solar_mw": 1.5, "export_limit_mw": 0.7, "electrolyser_cost_per_kg": 0.3}
    plants = [
        Plant(**common, wind_cost_per_mwh=25, market_limit_kg_per_day=0),
        Plant(**common, wind_cost_per_mwh=25),
        Plant(**common, wind_cost_per_mwh=5, market_limit_kg_per_day=40, **ALKALINE),
    ]
    series = rng.normal(40, 40, 96), rng.uniform(1, 5, 96), rng.random(96) ** 2, rng.random(96)
    availability = np.repeat([1, 0.5, 1, 0, 1, 0.1, 1, 1], 12)
    day = day_of(*series, availability, intervals=96, hours=0.25)
    cases = [case_of(plant, day, 120, COLD) for plant in plants]
    for case, expected in zip(cases, solve_days_in_pypsa(cases), strict=True):
        flows = dispatch_day(case.plant, day, 120, COLD, AUTO)
        assert revenue(case.plant, day, flows).total == pytest.approx(expected.revenue, rel=1e-5)
        assert expected.midnight_value == case.warm_stack_value * (flows.running_state[-1] != OFF)


def test_the_baseline_solves_the_reference_plant_in_silence(capfd):
    result = solve_day_in_pypsa(Plant(), day_of(price=100, wind=0.5), 100)
    assert result.revenue == pytest.approx(100 * (24 - 100 * 0.0576))
    assert capfd.readouterr() == ("", "")
