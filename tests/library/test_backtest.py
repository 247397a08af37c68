import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from h2sched import (
    BacktestOptions,
    Contract,
    InputError,
    Model,
    Plant,
    backtest,
    bundled_model,
    paper_model,
    plan_day,
)
from h2sched.backtesting.samples import fingerprint
from h2sched.market.history import History
from tests.dispatch.cases import ALKALINE
from tests.made_up_years import ZONE, made_up_frame, made_up_history, rows_of

CONTROLLERS = ["steady", "bflc", "reservation"]


def run(history=None, model=None, **options):
    options = BacktestOptions(**{"timezone": ZONE, "daily_paths": True} | options)
    return backtest(history or made_up_history(), options, model)


def with_forecast_error(history):
    wind = history.forecast.wind_capacity_factor
    noise = np.random.default_rng(0).normal(0, 0.15, wind.shape)
    return replace(history, actual_wind=(wind + noise).clip(0, 1))


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("day", [0, 100, 300])
def test_no_target_depends_on_a_later_day(controller, day):
    history = with_forecast_error(made_up_history())
    other, cut = made_up_history(2021, 2022, 2), 365 + day + 1
    forecast = type(history.forecast).join([history.forecast[:cut], other.forecast[cut:]])
    # Day d is planned before the day before it is metered, so those two outcomes change as well.
    actual = np.r_[history.actual_wind[: cut - 2], other.forecast.wind_capacity_factor[cut - 2 :]]
    changed = replace(history, forecast=forecast, actual_wind=actual)
    before, after = (
        run(each, controllers=[controller], start="2022-01-01").results[1].daily.target_kg
        for each in (history, changed)
    )
    assert before[: day + 1] == after[: day + 1]
    assert before[day + 1 :] != after[day + 1 :]


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_under_forecast_error_a_backtest_is_the_operator_s_own_routine(controller):
    history = with_forecast_error(made_up_history())
    terms = {"start": "2022-03-01", "end": "2022-03-31", "volume_kg": 4000, "period": "month"}
    contract, booked_kg, metered_kg = (
        Contract(**terms, timezone=ZONE, controller=controller),
        [],
        [],
    )
    for number in range(31):
        date = contract.start + dt.timedelta(number)
        row = (date - history.start).days
        known_kg = sum(metered_kg[:-1]) + sum(booked_kg[-1:])
        past = history.forecast[:row]
        plan = plan_day(contract, bundled_model(), history.day(date), known_kg, past=past)
        possible_kg = contract.plant.max_production_kg(history.actual[row].unpadded())
        booked_kg.append(plan.target.hpa_kg)
        metered_kg.append(np.minimum(plan.dispatch.hpa_kg, possible_kg).sum())
    daily = run(history, controllers=[controller], **terms).results[1].daily
    assert daily.target_kg == pytest.approx(booked_kg, abs=1e-6)
    assert daily.delivered_kg == pytest.approx(metered_kg, abs=1e-6)
    assert sum(metered_kg) < sum(booked_kg) - 10


def test_a_perfect_forecast_changes_nothing_even_with_a_tank():
    history = made_up_history().between(dt.date(2022, 1, 1), dt.date(2022, 1, 31))
    options = {"plant": ALKALINE | {"storage_kg": 200}, "period": "month", "controllers": ["bflc"]}
    known = replace(history, actual_wind=history.forecast.wind_capacity_factor)
    plain, settled = (run(each, **options).results for each in (history, known))
    assert settled[1].revenue == pytest.approx(plain[1].revenue)
    assert plain[1].revenue < plain[0].revenue


def test_revenue_adds_up_and_no_controller_beats_the_benchmark():
    found = run(plant={"wind_cost_per_mwh": 1.5}, price_per_kg=5, volume_kg=40_000)
    assert [row.controller for row in found.results] == ["benchmark", *CONTROLLERS] * 2
    for row in found.results:
        streams = row.electricity_revenue + row.hydrogen_revenue - row.costs
        assert row.revenue == pytest.approx(streams) == pytest.approx(sum(row.daily.revenue))
        assert (row.share_of_benchmark < 1) == (row.controller != "benchmark")
        assert sum(row.days_limited_by.values()) == 365 * (row.controller != "benchmark")
        assert (row.hpa_income, row.in_sample) == (pytest.approx(200_000), False)


def test_an_unreachable_volume_shows_its_shortfall_and_penalty():
    for row in run(volume_kg=140_000, shortfall_penalty_per_kg=2).results:
        assert row.shortfall_kg == pytest.approx(140_000 - row.max_production_kg)
        assert row.shortfall_penalty == pytest.approx(2 * row.shortfall_kg)


def test_monthly_volumes_and_daily_limits_are_kept():
    volumes_kg = [4500, 4000, 4000, 3500, 3000, 3000, 2500, 3000, 3500, 4000, 4500, 4500]
    terms = {"period": "month", "volumes_kg": volumes_kg, "min_daily_kg": 20, "max_daily_kg": 300}
    terms["tolerance_fraction"] = 0.05
    found = run(model=Model.load(Path(__file__).parent / "artifacts" / "format-1.json"), **terms)
    daily_max_kg = Plant().max_production_kg(made_up_history().forecast)
    for controller in ("benchmark", *CONTROLLERS):
        rows = rows_of(found, controller)
        assert [row.volume_kg for row in rows] == volumes_kg * 2
        assert all(0.95 * row.volume_kg < row.delivered_kg < row.volume_kg + 1e-6 for row in rows)
        delivered_kg = np.concatenate([row.daily.delivered_kg for row in rows])
        assert delivered_kg.max() <= 300 + 1e-6
        assert (delivered_kg >= np.minimum(daily_max_kg.sum(-1), 20) - 1e-6).all()


def test_days_that_a_wrong_forecast_leaves_below_their_minimum_are_counted():
    terms = {"period": "month", "volume_kg": 3000, "min_daily_kg": 60, "end": "2021-01-31"}
    assert [row.days_below_minimum for row in run(**terms).results] == [0, 0, 0, 0]
    found = run(with_forecast_error(made_up_history()), **terms)
    assert found.results[0].days_below_minimum == 0 < found.results[2].days_below_minimum
    assert "less than min_daily_kg" in found.warnings[-1]


@pytest.mark.parametrize(
    ("period", "volumes_kg"), [("month", range(3001, 3013)), ("quarter", range(9001, 9005))]
)
def test_a_years_volumes_begin_in_january_or_else_at_start(period, volumes_kg):
    history = made_up_history().between(dt.date(2021, 7, 1), dt.date(2022, 6, 30))
    terms = {"period": period, "volumes_kg": list(volumes_kg), "controllers": ["steady"]}
    rows, half = rows_of(run(history, **terms), "steady"), len(volumes_kg) // 2
    assert [row.volume_kg for row in rows] == [*volumes_kg[half:], *volumes_kg[:half]]
    from_july = rows_of(run(history, **terms, start="2021-07-01"), "steady")
    assert [row.volume_kg for row in from_july] == list(volumes_kg)


def test_part_of_a_trained_period_is_in_sample_only_if_it_is_the_same_data():
    trained = paper_model().provenance.model_copy(
        update={"periods": (fingerprint(made_up_history(2021, 2021)),)}
    )
    model = paper_model().model_copy(update={"provenance": trained})

    def may(history, model):
        month = history.between(dt.date(2021, 5, 1), dt.date(2021, 5, 31))
        found = run(month, model, period="month", controllers=["steady"])
        return found.results[0].in_sample, "too little" in " ".join(found.warnings)

    assert may(made_up_history(2021, 2021), model) == (True, False)
    assert may(made_up_history(2021, 2022, 2), model) == (False, False)
    assert may(made_up_history(), paper_model()) == (False, True)


@pytest.mark.parametrize(("min_load", "min_daily_kg"), [(0.4, 5), (0.6, 0), (0.9, 0)])
def test_a_stack_with_no_outlet_delivers_its_volume_exactly(min_load, min_daily_kg):
    plant = {"min_load": min_load, "market_limit_kg_per_day": 0}
    terms = {"period": "month", "volume_kg": 1000, "min_daily_kg": min_daily_kg}
    for row in run(plant=plant, **terms, end="2021-02-28").results:
        if row.controller != "benchmark":
            assert row.daily.delivered_kg == pytest.approx(row.daily.target_kg, abs=1e-4)
            assert row.delivered_kg == pytest.approx(1000, abs=1e-3)
            left_kg = 1000 - np.cumsum(row.daily.delivered_kg)
            assert row.days_below_minimum <= (left_kg < 1e-3).sum()


def test_a_benchmark_that_earns_nothing_has_no_shares():
    found = run(plant={"wind_mw": 1}, volume_kg=150_000)
    assert {row.share_of_benchmark for row in found.results} == {None}


def test_another_plant_s_default_volume_is_scaled_to_its_production():
    sunny = History.from_frame(made_up_frame().assign(solar_capacity_factor=0.2), ZONE)
    found = run(sunny, plant={"wind_mw": 0, "solar_mw": 2}, controllers=["steady"])
    ratio = 0.4 * 2 * 8760 / 0.0576 / Plant().max_production_kg(sunny.forecast).sum()
    assert found.results[0].volume_kg == pytest.approx(48_000 * ratio)
    assert "has no sunshine" in " ".join(found.warnings)


def test_a_partial_year_is_named_and_left_out():
    found = run(History.from_frame(made_up_frame()[24 * 10 :], ZONE))
    assert {row.period for row in found.results} == {"2022"}
    assert "2021 is left out: only 355 of its 365 days" in found.warnings[0]
    with pytest.raises(InputError, match="no whole year"):
        run(History.from_frame(made_up_frame()[:1000], ZONE))


def test_quarter_hours_of_the_same_values_earn_the_same():
    hourly = made_up_frame().set_index("time")
    quarters = History.from_frame(hourly.resample("15min").ffill(), ZONE)
    expected = [row.revenue for row in run(end="2021-12-31").results]
    assert [row.revenue for row in run(quarters).results] == pytest.approx(expected, rel=1e-4)
