"""What a day's futures know, and what the plan says of them."""

import datetime as dt
import time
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
    paper_model,
    plan_day,
)
from h2sched.bidding.bids import bid_curves
from h2sched.bidding.curves import BidLimits
from h2sched.dispatch import highs
from h2sched.dispatch.flows import SolverSettings
from h2sched.planning.checks.suitability import check_contract
from h2sched.planning.outlook.standing import standing
from tests.made_up_years import ZONE, rows_of
from tests.programme.random_contracts import sunny_history

NO_MARKET = {"market_limit_kg_per_day": 0}
GRID = NO_MARKET | {"import_limit_mw": 1, "import_tariff_per_mwh": 15}
MONTHLY = {"grid_g_co2e_per_mj": 27.1, "matching": "month"}
CERTIFIED = {
    "plant": GRID | {"wind_mw": 3, "generation_on_site": False, "storage_kg": 200},
    "volume_kg": 6000,
    "min_flow_kg_per_h": 4,
    "max_flow_kg_per_h": 15,
    "certification": MONTHLY,
}
FIRM = {"plant": GRID | {"storage_kg": 720}, "min_flow_kg_per_h": 10, "max_flow_kg_per_h": 10}
SOLAR = {"plant": NO_MARKET | {"wind_mw": 0, "solar_mw": 3, "storage_kg": 100}, "volume_kg": 1500}


def contract_of(terms):
    usual = {"start": "2027-01-01", "end": "2027-12-31", "controller": "reservation"}
    return Contract(timezone=ZONE, period="month", **usual | terms)


def plan(terms, day, delivered_kg, price=50, wind=0.4, balance_mwh=0.0, series=None, **more):
    date = dt.date(2027, 1, day)
    forecast = MarketDay.from_forecast(date, ZONE, price, 0, wind, **series or {})
    month = MonthBalance(month="2027-01", balance_mwh=balance_mwh)
    return plan_day(
        contract_of(terms), bundled_model(), forecast, delivered_kg, month=month, **more
    )


def binding(found):
    return {each.name: each.worth for each in found.explanation.binding}


def spike_after_ordinary_days():
    return {"price": 400, "past": sunny_history().forecast[:60]}


def test_a_month_with_enough_banked_rests_on_a_dear_day_and_is_not_at_risk():
    found = plan(CERTIFIED, 15, 2900, wind=0, balance_mwh=200, **spike_after_ordinary_days())
    assert (found.target.hpa_kg, found.target.guard_kg) == pytest.approx((96, 0))
    contract = contract_of(CERTIFIED)
    known = contract, bundled_model(), contract.periods[0], dt.date(2027, 1, 15), 2996
    assert standing(*known, month=found.month).state != "at_risk"
    assert standing(*known, month=MonthBalance(month="2027-01")).state == "at_risk"


def test_a_plan_that_runs_in_dear_hours_says_that_the_flow_has_it():
    found = plan(CERTIFIED, 15, 2900, balance_mwh=200, **spike_after_ordinary_days())
    cost, worth = (400 + 15) * 0.0576, binding(found)
    assert worth["minimum_flow"] + worth["volume"] == pytest.approx(cost, abs=0.01)
    assert "The flow that is due binds for 24 h" in found.explanation.summary


def test_a_month_that_lacks_generation_gives_its_balance_a_price():
    ample, scarce = (plan(CERTIFIED, 20, 3900, balance_mwh=mwh) for mwh in (500, -60))
    assert "monthly_matching" not in binding(ample)
    assert "monthly_matching" in binding(scarce)
    assert "a megawatt hour of its balance is worth" in scarce.explanation.summary


def test_the_tanks_worth_is_what_a_kilogram_more_in_it_would_gain():
    def planned(tank_kg):
        return plan(
            FIRM, 10, 2160, state=PlantState(tank_kg=tank_kg), **spike_after_ordinary_days()
        )

    less, more = planned(400), planned(400.01)
    gain = (more.decision.solution.objective - less.decision.solution.objective) / 0.01
    assert binding(less)["tank"] == pytest.approx(gain, rel=1e-3)


def test_the_guard_fills_no_tank_for_a_volume_that_fixed_days_already_make_up():
    daily = {"end": "2027-01-31", "volume_kg": 3100, "min_daily_kg": 100, "max_daily_kg": 100}
    terms, prices = daily | {"plant": NO_MARKET | {"storage_kg": 1000}}, [20] * 12 + [300] * 12
    guarded, free = (
        plan(terms | {"guard": guard}, 2, 100, prices, 0.5, state=PlantState(tank_kg=300))
        for guard in (True, False)
    )
    assert guarded.dispatch.end_state.tank_kg == pytest.approx(free.dispatch.end_state.tank_kg)
    assert guarded.dispatch.hpa_kg.sum() == pytest.approx(100)


def test_a_trip_is_blamed_on_the_trip():
    series = {"availability": [1] * 6 + [0] * 18}
    terms = CERTIFIED | {"plant": CERTIFIED["plant"] | {"storage_kg": 20}}
    (warning,) = (w for w in plan(terms, 10, 2000, 50, 0.1, 300, series).warnings if "misses" in w)
    assert "reduced availability" in warning
    assert "qualifies" not in warning


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (GRID | {"wind_mw": 0}, "the days that remain could not otherwise deliver the rest"),
        (NO_MARKET, "a calm spell"),
    ],
)
def test_the_guard_names_what_the_later_days_lack(plant, cause):
    terms = {"plant": plant | {"storage_kg": 50}, "volume_kg": 6000, "controller": "bflc"}
    found = plan(terms, 29, 4900, price=300)
    assert cause in found.explanation.summary
    assert ("calm" in found.explanation.summary) == ("calm" in cause)


@pytest.mark.parametrize(
    ("plant", "series", "cause"),
    [
        ({"storage_kg": 50}, {"wind": 0}, "the wind"),
        ({"storage_kg": 50}, {"series": {"availability": 0.1}}, "reduced availability"),
        ({"min_load": 0.9}, {"wind": 0.3}, "minimum load"),
    ],
)
def test_a_target_that_is_out_of_reach_names_its_cause(plant, series, cause):
    terms = {"plant": NO_MARKET | plant, "volume_kg": 3100, "controller": "steady"}
    assert any(cause in each for each in plan(terms, 10, 900, **series).warnings)


def test_a_level_above_a_shrunken_tank_is_cut_to_it_with_a_note():
    found = plan(FIRM, 10, 2160, state=PlantState(tank_kg=4000))
    assert found.dispatch.tank_kg.max() <= 720
    assert any("more than the tank holds" in each for each in found.warnings)


@pytest.mark.parametrize("model", [bundled_model, paper_model], ids=["format 2", "format 1"])
def test_futures_have_the_sun_of_their_season(model):
    contract = contract_of(SOLAR)
    december, june = (
        standing(contract, model(), period, period.start - dt.timedelta(1), 0).outlook
        for period in (contract.periods[11], contract.periods[5])
    )
    assert 0 < 3 * december.expected_production_kg < june.expected_production_kg
    assert 1500 < june.trusted_production_kg < june.expected_production_kg
    assert not any("sunshine" in each for each in check_contract(contract, model()))


def test_futures_learn_the_sites_own_sun():
    def guard_kg(factor):
        past = sunny_history().forecast[:90]
        past = replace(past, solar_capacity_factor=past.solar_capacity_factor * factor)
        day = MarketDay.from_forecast(dt.date(2027, 3, 1), ZONE, 50, 0, 0, 0.1)
        terms = SOLAR | {"volume_kg": 5000}
        return plan_day(contract_of(terms), bundled_model(), day, 0, past=past).target.guard_kg

    assert guard_kg(0.4) > guard_kg(1) + 300


def test_an_amendment_of_the_next_period_fills_the_tank_for_it():
    contract = contract_of(FIRM)
    raised = contract_of(FIRM | {"min_flow_kg_per_h": 18, "max_flow_kg_per_h": 18})
    later = [(period, raised) for period in raised.periods[1:]]
    as_signed, amended = (
        plan(FIRM, 31, 7200, later_periods=periods, **spike_after_ordinary_days() | {"price": 150})
        for periods in ([(period, contract) for period in contract.periods[1:]], later)
    )
    assert as_signed.dispatch.end_state.tank_kg + 100 < amended.dispatch.end_state.tank_kg


@pytest.mark.parametrize(("balance_mwh", "expected_kg"), [(500, 240), (5.76, 100), (-3, 0)])
def test_the_last_resort_keeps_the_flow_that_the_months_balance_allows(balance_mwh, expected_kg):
    hurried = SolverSettings(time_limit_s=1e-6)
    terms = FIRM | {"certification": MONTHLY}
    found = plan(terms, 31, 7200, wind=0, balance_mwh=balance_mwh, settings=hurried)
    assert (found.dispatch.gap, found.target.hpa_kg) == pytest.approx((1, expected_kg))


def test_all_the_solves_of_a_plan_with_a_position_share_one_deadline(monkeypatch):
    deadlines, run = [], highs.Highs._run
    monkeypatch.setattr(highs.Highs, "_run", lambda *each: deadlines.append(each[1]) or run(*each))
    terms = CERTIFIED | {"controller": "steady", "plant": CERTIFIED["plant"] | {"min_load": 0.3}}
    plan(terms, 10, 1800, series={"position_mw": -0.7})
    limited = [each for each in deadlines if each < np.inf]
    assert len(limited) > 1
    assert set(limited) == {limited[0]}
    assert limited[0] < time.monotonic() + SolverSettings().time_limit_s


def test_the_benchmark_carries_its_stores_from_one_period_to_the_next():
    history = sunny_history().between(dt.date(2022, 1, 1), dt.date(2022, 2, 28))
    price = np.where(np.arange(59)[:, None] < 31, 10.0, 100.0) * history.forecast.hours
    history = replace(history, forecast=replace(history.forecast, electricity_price=price))
    plant = GRID | {"wind_mw": 0, "import_tariff_per_mwh": 0, "storage_kg": 1000}
    terms = {"plant": plant, "period": "month", "volume_kg": 3000, "controllers": ["steady"]}
    january, february = rows_of(
        backtest(history, BacktestOptions(timezone=ZONE, **terms)), "benchmark"
    )
    assert (january.revenue, february.revenue) == pytest.approx((-4000 * 0.576, -2000 * 5.76))
    assert january.stock_value == -february.stock_value == pytest.approx(1000 * 5.76)


def test_a_month_that_two_periods_share_has_one_balance_in_the_benchmark():
    history = sunny_history().between(dt.date(2022, 1, 16), dt.date(2022, 3, 15))
    days = np.arange(len(history))[:, None]
    wind = np.where((days >= 16) & (days < 31), 1.0, 0.0) * history.forecast.hours
    history = replace(history, forecast=replace(history.forecast, wind_capacity_factor=wind))
    terms = {"plant": GRID, "certification": MONTHLY, "period": "month", "volume_kg": 2000}
    options = BacktestOptions(timezone=ZONE, start="2022-01-16", controllers=["steady"], **terms)
    first, second = rows_of(backtest(history, options), "benchmark")
    assert (first.delivered_kg, second.delivered_kg) == pytest.approx((2000, 2000))
    assert first.certified_fraction == second.certified_fraction == 1


@pytest.mark.parametrize(
    ("terms", "is_warned"),
    [
        ({"plant": NO_MARKET, "controller": "bflc"}, True),
        ({"plant": NO_MARKET, "controller": "reservation"}, False),
        ({"controller": "bflc"}, False),
        (FIRM | {"controller": "bflc", "volume_kg": None}, False),
    ],
)
def test_bflc_with_no_hydrogen_market_is_told_of_reservation(terms, is_warned):
    warnings = check_contract(contract_of({"volume_kg": 3000} | terms), bundled_model())
    assert any("reservation" in each for each in warnings) == is_warned


def test_a_last_day_that_cannot_finish_the_period_says_what_is_missing():
    terms = {"plant": NO_MARKET | {"storage_kg": 50}, "volume_kg": 3100}
    found = plan(terms, 31, 2900, wind=0.1)
    assert found.target.missing_kg == pytest.approx(200 - found.target.hpa_kg)
    assert any("no later day can make it up" in each for each in found.warnings)


def test_a_tank_that_drains_during_a_trip_names_it():
    series, state = {"availability": [1] * 6 + [0] * 18}, PlantState(tank_kg=400)
    assert (
        "reduced availability" in plan(FIRM, 10, 2160, series=series, state=state).explanation.tank
    )


def test_bids_generate_for_the_months_balance_only_down_to_its_worth():
    found = plan(CERTIFIED, 10, 1900, price=-1, wind=0.5, balance_mwh=-20)
    worth, curves = binding(found)["monthly_matching"], bid_curves(found.decision, BidLimits())
    above, below = (curves.cleared_mw(np.full(24, by - worth)) for by in (0.05, -0.05))
    assert below - above == pytest.approx([1.5] * 24)


@pytest.mark.parametrize("controller", ["steady", "reservation"])
def test_the_last_resort_keeps_the_guard_and_the_price_of_falling_short(controller):
    terms = {"plant": NO_MARKET | {"storage_kg": 50}, "volume_kg": 3100, "controller": controller}
    known = {"wind": 0.6, "settings": SolverSettings(time_limit_s=1e-6)}
    guarded = plan(terms, 29, 2400, **known).target
    assert (guarded.hpa_kg, guarded.missing_kg) == pytest.approx((416.67, 283.33), abs=0.01)
    cheap, dear = (
        plan(terms | {"may_fall_short": True, "price_per_kg": 8}, 29, 2400, price, **known)
        for price in (50, 400)
    )
    assert (cheap.target.hpa_kg, dear.target.hpa_kg) == pytest.approx((416.67, 0), abs=0.01)
