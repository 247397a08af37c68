"""The firm-flow plant's benchmark against the figures of an independent hourly model."""

import datetime as dt

import pytest

from h2sched.contract import Terms
from h2sched.dispatch.benchmark import benchmark
from tests.dispatch.cases import AUTO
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
