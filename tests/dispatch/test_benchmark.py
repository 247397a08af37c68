import datetime as dt

import numpy as np
import pytest

from h2sched.contract import Terms
from h2sched.controllers.hull import Hull
from h2sched.dispatch import period_solver
from h2sched.dispatch.benchmark import benchmark
from h2sched.dispatch.highs import Highs
from h2sched.dispatch.revenue import revenue
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant
from tests.dispatch.cases import (
    ALKALINE,
    AUTO,
    COLD,
    EVERY_FIELD,
    LINOPY,
    day_of,
    random_day,
    random_plant,
    real_year,
)
from tests.dispatch.plain_midnight import dispatch_day
from tests.made_up_years import made_up_history

REFERENCE_EUR = {
    2015: 306_649,
    2016: 280_203,
    2017: 318_778,
    2018: 326_820,
    2019: 340_804,
    2020: 305_789,
    2021: 593_808,
    2022: 1_506_073,
    2023: 601_277,
}


def terms_of(plant=None, **limits):
    return Terms(timezone="UTC", plant=plant or Plant(), **limits)


@pytest.mark.parametrize(("year", "expected"), REFERENCE_EUR.items())
def test_the_reference_plant_earns_what_an_independent_implementation_found(year, expected):
    best = benchmark(terms_of(), real_year("dk1_annual", year), 48_000, AUTO)
    assert best.revenue.total.sum() == pytest.approx(expected, rel=1e-4)
    assert best.hpa_kg.sum() == pytest.approx(48_000)
    assert not best.upper_bound


def test_where_most_hours_tie_both_engines_give_the_same_path_and_hull():
    years = [real_year("dk1_flat", year) for year in (2019, 2022)]
    fast, general = (
        [benchmark(terms_of(), days, 48_000, settings).hpa_kg for days in years]
        for settings in (AUTO, LINOPY)
    )
    for left, right in zip(fast, general, strict=True):
        assert np.abs(left.cumsum() - right.cumsum()).max() < 48
    elapsed = np.linspace(0, 1, 366)
    bounds = [np.array(Hull.around(paths).bounds(elapsed)) for paths in (fast, general)]
    assert bounds[0] == pytest.approx(bounds[1], abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_both_engines_agree_under_daily_limits(seed):
    rng = np.random.default_rng(seed)
    plant = random_plant(rng, coupled=False)
    days = Conditions.stack([random_day(rng, [(hours, 1)]) for hours in (24, 23, 24, 25, 24, 24)])
    terms = terms_of(plant, min_daily_kg=rng.uniform(0, 40), max_daily_kg=rng.uniform(60, 300))
    production_kg = plant.max_production_kg(days).sum(-1)
    least_kg = np.minimum(production_kg, terms.min_daily_kg)
    most_kg = np.minimum(production_kg, terms.max_daily_kg)
    volume_kg = rng.uniform(least_kg.sum(), 1.2 * most_kg.sum())
    fast, general = (benchmark(terms, days, volume_kg, settings) for settings in (AUTO, LINOPY))
    assert general.revenue.total.sum() == pytest.approx(fast.revenue.total.sum(), abs=1e-3)
    for best in (fast, general):
        assert best.hpa_kg.sum() == pytest.approx(min(volume_kg, most_kg.sum()))
        assert (best.hpa_kg >= least_kg - 1e-6).all()
        assert (best.hpa_kg <= most_kg + 1e-6).all()
        assert not best.upper_bound


@pytest.mark.parametrize("settings", [AUTO, LINOPY])
def test_daily_minimums_never_add_up_to_more_than_the_volume(settings):
    days = Conditions.stack([day_of(price=20 * number) for number in range(4)])
    best = benchmark(terms_of(min_daily_kg=100), days, 200, settings)
    assert best.hpa_kg.sum() == pytest.approx(200)
    assert settings is LINOPY or best.hpa_kg == pytest.approx([50] * 4)


def test_a_volume_out_of_reach_takes_all_that_the_tank_can_carry_over():
    days = Conditions.stack([day_of(), day_of(wind=0), day_of(wind=0)])
    terms = terms_of(Plant(**ALKALINE, storage_kg=150), max_daily_kg=100)
    assert benchmark(terms, days, 5000, AUTO).hpa_kg.sum() == pytest.approx(250)


def test_an_unknown_day_gives_nothing_and_keeps_its_place():
    days = Conditions.stack([day_of(), day_of(hours=0), day_of()])
    best = benchmark(terms_of(min_daily_kg=10), days, 100, LINOPY)
    assert best.hpa_kg == pytest.approx([50, 0, 50])


def test_a_short_period_is_solved_exactly_and_its_relaxation_lies_above(monkeypatch):
    plant, day = Plant(**ALKALINE), day_of(price=100, wind=0.5)
    days = Conditions.stack([day, day])
    exact = benchmark(terms_of(plant), days, 10, AUTO)
    monkeypatch.setattr(period_solver, "EXACT_INTERVALS", 0)
    relaxed = benchmark(terms_of(plant), days, 10, AUTO)
    assert (exact.upper_bound, relaxed.upper_bound) == (False, True)
    assert exact.revenue.costs.sum() == pytest.approx(50)
    assert exact.revenue.electricity.sum() == pytest.approx(100 * (48 - 10 * 0.0576))
    assert relaxed.revenue.total.sum() > exact.revenue.total.sum()


def test_the_relaxation_is_within_a_thousandth_of_the_exact_optimum(monkeypatch):
    terms, days = terms_of(EVERY_FIELD), real_year("dk1_trailing", 2023)[80:110]
    relaxed = benchmark(terms, days, 4000, AUTO)
    monkeypatch.setattr(period_solver, "EXACT_INTERVALS", 1000)
    exact = benchmark(terms, days, 4000, AUTO)
    assert (exact.upper_bound, relaxed.upper_bound) == (False, True)
    assert 1 - 1e-7 <= relaxed.revenue.total.sum() / exact.revenue.total.sum() < 1.001


@pytest.mark.parametrize("seed", range(4))
def test_no_run_of_daily_plans_beats_the_benchmark(seed):
    rng = np.random.default_rng(seed)
    plant, days = random_plant(rng), real_year("dk1_trailing", 2022)[50 * seed :][:12]
    state, earned, delivered_kg = COLD, 0.0, 0.0
    for number in range(len(days)):
        day = days[number].unpadded()
        flows = dispatch_day(plant, day, 100, state, AUTO)
        state = flows.end_state
        earned += revenue(plant, day, flows).total
        delivered_kg += flows.hpa_kg.sum()
    best = benchmark(terms_of(plant), days, delivered_kg, AUTO)
    assert best.hpa_kg.sum() == pytest.approx(delivered_kg)
    assert best.revenue.total.sum() >= earned - 1e-3


@pytest.mark.parametrize("plant", [Plant(), Plant(min_load=1e-3)], ids=["merit order", "solver"])
def test_with_a_price_for_falling_short_the_dearer_hours_are_left_undelivered(plant):
    days = day_of(price=np.arange(24) * 10.0, hydrogen=0, wind=1)[None]
    terms = Terms(timezone="UTC", plant=plant, may_fall_short=True, price_per_kg=95 * 0.0576)
    short, met = (benchmark(terms, days, kg, AUTO).hpa_kg.sum() for kg in (400, 100))
    assert (short, met) == pytest.approx((10 / 0.0576, 100))


FIRM_AND_CERTIFIED = {
    "plant": Plant(import_limit_mw=1, storage_kg=100, market_limit_kg_per_day=0),
    "min_flow_kg_per_h": 15,
    "max_flow_kg_per_h": 15,
    "certification": {"grid_g_co2e_per_mj": 99.3},
}


@pytest.mark.parametrize(
    ("terms", "volume_kg"),
    [({"plant": EVERY_FIELD}, 2500), ({"plant": EVERY_FIELD}, 0), (FIRM_AND_CERTIFIED, 7200)],
    ids=["a volume", "no contract", "a flow that must be missed"],
)
def test_a_start_by_parts_gives_the_same_optimum_and_leaves_few_pivots(
    monkeypatch, terms, volume_kg
):
    first, pivots, run = dt.date(2021, 6, 21), [], Highs._run_once
    days = made_up_history().between(first, first + dt.timedelta(19)).forecast

    def counted(solver, deadline):
        status = run(solver, deadline)
        pivots.append(solver._highs.getInfo().simplex_iteration_count)
        return status

    def solved(whole_intervals):
        monkeypatch.setattr(period_solver, "_WHOLE_INTERVALS", whole_intervals)
        pivots.clear()
        best = benchmark(terms_of(**terms), days, volume_kg, AUTO, first)
        return [best.revenue.total.sum(), best.hpa_kg.sum(), best.missed_kg.sum()], max(pivots)

    monkeypatch.setattr(Highs, "_run_once", counted)
    (whole, many), (in_parts, few) = solved(np.inf), solved(0)
    assert in_parts == pytest.approx(whole, abs=1e-3)
    assert (whole[2] > 0) == ("certification" in terms)
    assert few < many / 3
