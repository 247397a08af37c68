"""The firm-flow plant's benchmark against the solver, and an independent hourly model's figures."""

import datetime as dt

import numpy as np
import pytest

from h2sched.contract import Terms
from h2sched.dispatch.benchmark import benchmark
from h2sched.market.conditions import Conditions
from tests.dispatch.cases import AUTO, LINOPY, random_day, random_plant
from tests.real_data import real_history

PLANT = {
    "import_limit_mw": 1,
    "import_tariff_per_mwh": 15,
    "storage_kg": 720,
    "market_limit_kg_per_day": 0,
}


@pytest.mark.parametrize(
    ("market", "year", "revenue", "cost_per_kg"),
    [
        ("dk1", 2023, 18_653, 3.790),
        ("de", 2023, 29_811, 4.375),
        ("be", 2023, 27_694, 4.641),
        ("dk1", 2024, 28_647, 2.828),
        ("de", 2024, 31_817, 3.355),
        ("be", 2024, 1_844, 3.120),
    ],
)
def test_the_revenue_is_within_a_twentieth_of_a_percent_of_the_cost(
    market, year, revenue, cost_per_kg
):
    days = real_history(f"{market}_wind_solar").between(dt.date(year, 1, 1), dt.date(year, 12, 31))
    terms = Terms(timezone=days.timezone, plant=PLANT, min_flow_kg_per_h=10, max_flow_kg_per_h=10)
    volume_kg = 10 * days.actual.hours.sum()
    best = benchmark(terms, days.actual, volume_kg, AUTO)
    assert best.revenue.total.sum() == pytest.approx(revenue, abs=5e-4 * cost_per_kg * volume_kg)
    assert not best.missed_kg.any()


@pytest.mark.parametrize("seed", range(25))
def test_the_lots_in_order_of_cost_earn_what_the_solver_does(seed):
    rng = np.random.default_rng(seed)
    plant = dict(random_plant(rng, coupled=False)) | PLANT
    plant |= {
        "import_limit_mw": rng.choice([0, 0.3, 1.0]),
        "storage_kg": rng.choice([5, 80, 900.0]),
    }
    flow, tank_kg = rng.uniform(1, 15), rng.choice([0, 0.5]) * plant["storage_kg"]
    terms = Terms(timezone="UTC", plant=plant, min_flow_kg_per_h=flow, max_flow_kg_per_h=flow)
    days = Conditions.stack([random_day(rng, [(hours, 1)]) for hours in (24, 23, 24)])
    ours, solved = (
        benchmark(terms, days, flow * days.hours.sum(), settings, tank_kg=tank_kg)
        for settings in (AUTO, LINOPY)
    )
    assert ours.revenue.total.sum() == pytest.approx(solved.revenue.total.sum(), abs=1e-3)
    assert ours.hpa_kg.sum() == pytest.approx(solved.hpa_kg.sum(), abs=1e-3)
