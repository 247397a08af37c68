import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from h2sched import (
    BacktestOptions,
    Contract,
    MarketDay,
    MonthBalance,
    PlantState,
    backtest,
    bundled_model,
    plan_day,
)
from h2sched.certification.accounting import Usage, account
from h2sched.certification.battery import Battery
from h2sched.certification.hours import hours_of
from h2sched.dispatch.flows import SolverSettings
from tests.certification.independent import best_firm_flow, unmatched_mwh_by_month
from tests.made_up_years import ZONE, made_up_history, rows_of
from tests.real_data import real_frame, real_history

PLANT = {
    "wind_mw": 3,
    "solar_mw": 1,
    "import_limit_mw": 1,
    "import_tariff_per_mwh": 15,
    "storage_kg": 720,
    "market_limit_kg_per_day": 0,
}
FIRM_FLOW = {"plant": PLANT, "min_flow_kg_per_h": 10, "max_flow_kg_per_h": 10}
WIND_ONLY = FIRM_FLOW | {"plant": PLANT | {"solar_mw": 0}}


def rules(**changes):
    return {"certification": {"grid_g_co2e_per_mj": 99.3} | changes}


def contract_of(terms, start="2027-01-01", end="2027-12-31"):
    return Contract(start=start, end=end, timezone=ZONE, **terms)


def plan(terms, day=1, price=50, wind=0.0, balance_mwh=0.0, tolerated_mwh=0.0, **more):
    month = MonthBalance(month="2027-01", balance_mwh=balance_mwh, tolerated_mwh=tolerated_mwh)
    forecast = MarketDay.from_forecast(dt.date(2027, 1, day), ZONE, price, 0, wind)
    return plan_day(
        contract_of(terms), bundled_model(), forecast, 240 * (day - 1), month=month, **more
    )


def operate(contract, history):
    plans, state, month = [], PlantState(), None
    for n in range((contract.end - contract.start).days + 1):
        date = contract.start + dt.timedelta(n)
        past = history.between(history.start, date - dt.timedelta(1)).forecast
        delivered_kg = sum(each.target.hpa_kg for each in plans)
        plans.append(
            plan_day(
                contract,
                bundled_model(),
                history.day(date),
                delivered_kg,
                past=past,
                state=state,
                month=month,
            )
        )
        state, month = plans[-1].dispatch.end_state, plans[-1].month
    return plans


def test_a_calm_first_of_the_month_borrows_and_a_calm_last_cannot():
    first, last = plan(WIND_ONLY | rules(), day=1), plan(WIND_ONLY | rules(), day=31)
    assert first.target.missed_kg == 0
    assert first.month.balance_mwh == pytest.approx(-first.dispatch.import_mwh.sum())
    assert (last.target.missed_kg, last.dispatch.import_mwh.sum()) == pytest.approx(
        (240, 0), abs=1e-3
    )
    assert any("qualifies as renewable" in warning for warning in last.warnings)


def test_the_last_day_draws_the_months_balance_and_no_more():
    found = plan(WIND_ONLY | rules(), day=31, balance_mwh=5.76)
    assert (found.target.hpa_kg, found.month.balance_mwh) == pytest.approx((100, 0), abs=1e-3)


def test_a_balance_of_another_month_is_not_carried_over():
    december = MonthBalance(month="2026-12", balance_mwh=500)
    forecast = MarketDay.from_forecast(dt.date(2027, 1, 31), ZONE, 50, 0, 0)
    found = plan_day(contract_of(WIND_ONLY | rules()), bundled_model(), forecast, 0, month=december)
    assert found.target.hpa_kg == pytest.approx(0, abs=1e-3)


def test_a_debt_beyond_reach_stops_the_plant_and_is_warned_of():
    found = plan(WIND_ONLY | rules(), day=31, wind=0.1, balance_mwh=-50, tolerated_mwh=60)
    assert found.dispatch.export_mwh.sum() == pytest.approx(7.2)
    assert any("drawn 42.80 MWh more than it has generated" in each for each in found.warnings)


def test_a_month_at_risk_generates_at_a_small_negative_price():
    safe, at_risk = (
        plan(WIND_ONLY | rules(), day=25, price=-3, wind=0.9, balance_mwh=mwh) for mwh in (300, -40)
    )
    assert safe.dispatch.export_mwh.sum() == 0 < safe.dispatch.curtailed_mwh.sum()
    assert at_risk.dispatch.curtailed_mwh.sum() == pytest.approx(0, abs=1e-6)


def test_by_the_hour_only_cheap_hours_import():
    found = plan(
        WIND_ONLY | rules(matching="hour"), day=20, price=[15] * 12 + [25] * 12, balance_mwh=100
    )
    assert found.dispatch.import_mwh == pytest.approx([1] * 12 + [0] * 12, abs=1e-6)


def test_the_rule_changes_in_the_middle_of_a_contract():
    terms = WIND_ONLY | rules(hourly_from="2027-01-11")
    before, after = (plan(terms, day=day, balance_mwh=100).target.missed_kg for day in (10, 11))
    assert (before, after) == pytest.approx((0, 240))


def test_other_power_is_drawn_at_its_cost_but_never_over_the_limit():
    terms = WIND_ONLY | rules(matching="hour", uncertified_cost_per_kg=2)
    flows = plan(terms, wind=0.1).dispatch
    emitted_kg = flows.import_mwh * 3.6 * 99.3
    assert emitted_kg / flows.hydrogen_kg == pytest.approx([3.384] * 24, rel=2e-3)
    assert (emitted_kg <= 3.384 * flows.hydrogen_kg).all()


def test_a_dear_loss_of_certification_keeps_the_tank_from_filling_on_other_power():
    def imported_mwh(cost):
        terms = WIND_ONLY | rules(
            matching="hour", grid_g_co2e_per_mj=4.1, uncertified_cost_per_kg=cost
        )
        return plan(
            terms, price=[21] * 12 + [200] * 12, wind=0.2, state=PlantState(tank_kg=360)
        ).dispatch.import_mwh.sum()

    assert imported_mwh(50) == pytest.approx(0, abs=1e-6)
    assert imported_mwh(0) > 4


def test_a_plan_made_without_the_solver_still_qualifies():
    found = plan(
        WIND_ONLY | rules(matching="hour"), wind=0.1, settings=SolverSettings(time_limit_s=1e-6)
    )
    assert found.dispatch.gap == 1
    assert (found.dispatch.import_mwh.sum(), found.target.hpa_kg) == pytest.approx((0, 125))


def test_the_guard_does_not_count_on_imports_that_would_not_qualify():
    terms = {
        "plant": PLANT | {"solar_mw": 0, "storage_kg": 0},
        "period": "month",
        "volume_kg": 7000,
    }
    free, monthly, hourly = (
        plan(terms | each, day=12, wind=0.5).target.guard_kg
        for each in ({}, rules(), rules(matching="hour"))
    )
    assert free == 0 < monthly < hourly


@pytest.mark.parametrize("seed", range(6))
def test_on_random_plants_and_rules_no_averaging_period_fails(seed):
    rng = np.random.default_rng(seed)
    plant = PLANT | {
        "solar_mw": 0,
        "wind_mw": rng.uniform(0.5, 2),
        "generation_on_site": seed != 3,
        "export_limit_mw": rng.choice([None, 0.4]),
        "market_limit_kg_per_day": rng.choice([None, 0]),
        "battery_mwh": 2,
        "battery_mw": 1,
    }
    cost = [None, 0.5][seed % 2]
    terms = rules(
        hourly_from="2022-01-29",
        uncertified_cost_per_kg=cost,
        low_price_per_mwh=45,
        grid_g_co2e_per_mj=[99.3, 27.1, 4.1][seed % 3],
    )
    contract = contract_of(FIRM_FLOW | terms | {"plant": plant}, "2022-01-24", "2022-02-02")
    history = made_up_history().between(dt.date(2022, 1, 1), contract.end)
    usage = Usage.stack([each.dispatch.usage for each in operate(contract, history)])
    days = history.between(contract.start, contract.end).forecast[:, :24]
    hours = hours_of(contract.certification, contract.start, days)
    battery = Battery(contract.plant.battery_mwh, contract.plant.one_way_efficiency)
    found = account(contract.certification, hours, usage, battery)
    assert found.failed_kg.sum() == 0 < found.hydrogen_kg.sum()
    assert cost or found.unmatched_mwh.sum() == 0


def autumn(name):
    """Belgium's calm November of 2024 is the hardest month of the three markets."""
    frame = real_frame(name).copy()
    frame["month"] = frame["time"].dt.tz_convert(ZONE).dt.strftime("%Y-%m")
    return frame[frame["month"].between("2024-10", "2024-12")].reset_index(drop=True)


@pytest.mark.parametrize("matching", ["month", "hour"])
def test_real_months_end_fully_certified_and_the_benchmark_is_that_of_an_independent_model(
    matching,
):
    frame, history = autumn("be_wind_solar"), replace(real_history("be_wind_solar"), timezone=ZONE)
    terms = FIRM_FLOW | rules(matching=matching)
    plans = operate(contract_of(terms, "2024-10-01", "2024-12-31"), history)

    def series(name):
        return np.concatenate([getattr(each.dispatch, name) for each in plans])

    frame["generated"] = series("wind_mwh") + series("solar_mwh") - series("curtailed_mwh")
    frame["drawn"] = series("electrolyser_mwh")
    assert unmatched_mwh_by_month(frame, matching).tolist() == pytest.approx([0] * 3, abs=1e-6)

    options = BacktestOptions(
        timezone=ZONE,
        start="2024-10-01",
        end="2024-12-31",
        period="quarter",
        controllers=["bflc"],
        **terms,
    )
    best, replayed = backtest(history, options).results
    assert (best.revenue, best.missed_kg) == pytest.approx(
        best_firm_flow(frame, matching), rel=1e-5, abs=1e-3
    )
    assert replayed.revenue == pytest.approx(sum(each.revenue.total for each in plans))
    assert (best.certified_fraction, replayed.certified_fraction) == (1, 1)


@pytest.mark.parametrize("matching", ["month", "hour"])
def test_where_less_wind_comes_than_was_forecast_nothing_fails(matching):
    history = made_up_history().between(dt.date(2022, 6, 1), dt.date(2022, 6, 30))
    calmer = replace(history, actual_wind=0.8 * history.forecast.wind_capacity_factor)
    terms = (
        FIRM_FLOW | rules(matching=matching) | {"plant": PLANT | {"solar_mw": 0, "wind_mw": 1.2}}
    )
    found = backtest(
        calmer, BacktestOptions(timezone=ZONE, period="month", controllers=["steady"], **terms)
    )
    row = rows_of(found, "steady")[0]
    assert row.missed_kg > 0
    assert row.certified_fraction > 0.95
    assert not any("emission limit" in warning for warning in found.warnings)


def test_a_volume_beyond_what_qualifies_is_delivered_as_far_as_it_does():
    history = made_up_history().between(dt.date(2022, 6, 1), dt.date(2022, 6, 30))
    terms = {
        "plant": PLANT | {"solar_mw": 0, "storage_kg": 0, "wind_mw": 1},
        "volume_kg": 12_000,
    } | rules()
    found = backtest(history, BacktestOptions(timezone=ZONE, period="month", **terms))
    generated_mwh = (history.forecast.wind_capacity_factor * history.forecast.hours).sum()
    assert found.results[0].delivered_kg == pytest.approx(generated_mwh / 0.0576)
    assert all(row.delivered_kg > 0.97 * generated_mwh / 0.0576 for row in found.results)
    assert [row.certified_fraction for row in found.results] == [1] * 4
