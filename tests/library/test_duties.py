"""Booked days, outages, daily minimums and the tank, over whole months."""

import datetime as dt

import numpy as np
import pytest

from h2sched import (
    BacktestOptions,
    Contract,
    MarketDay,
    PlantState,
    backtest,
    paper_model,
    plan_day,
    read_history,
)
from h2sched.planning.outlook.standing import standing
from tests.made_up_years import ZONE, made_up_frame, made_up_history, rows_of
from tests.operators_plant import CONTROLLERS, PLANT, TERMS
from tests.real_data import real_history

MARCH = [dt.date(2022, 3, day) for day in range(1, 32)]
LATE_OUTAGE = [{"start": "2022-03-22", "end": "2022-03-31"}]
NO_TANK = PLANT | {"storage_kg": 0}


def contract_of(**changes):
    return Contract(**TERMS | {"start": "2022-03-01", "end": "2022-03-31"} | changes)


def flat_day(day, price=40, wind=0.8):
    return MarketDay.from_forecast(MARCH[day - 1], ZONE, price, 0, wind)


def plan(contract, day, delivered_kg, tank_kg=0, **forecast):
    state = PlantState(tank_kg=tank_kg)
    return plan_day(contract, paper_model(), flat_day(day, **forecast), delivered_kg, state=state)


def operate(contract, days, booked=None, history=None):
    plans, state = [], PlantState()
    for day in days:
        delivered_kg = sum(each.target.hpa_kg for each in plans)
        past = history and history.between(history.start, day.date - dt.timedelta(1)).forecast
        known = {"booked_later": booked, "past": past, "state": state}
        plans.append(plan_day(contract, paper_model(), day, delivered_kg, **known))
        state = plans[-1].dispatch.end_state
    return plans


def deliveries(plans):
    return np.array([each.target.hpa_kg for each in plans])


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_days_booked_for_nothing_are_made_up_before_them(controller):
    contract = contract_of(volume_kg=100_000, controller=controller)
    days = map(made_up_history().day, MARCH[:21])
    plans = operate(contract, days, dict.fromkeys(MARCH[21:], 0.0))
    assert deliveries(plans).sum() == pytest.approx(100_000)
    assert deliveries(plans).min() >= 1500 - 1e-6


def test_steady_spreads_what_later_days_have_not_booked_over_the_open_days():
    contract = contract_of(volume_kg=100_000, controller="steady", guard=False)
    plans = operate(contract, map(flat_day, range(1, 22)), dict.fromkeys(MARCH[21:], 1600.0))
    assert deliveries(plans) == pytest.approx([4000] * 21)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_an_outage_is_prepared_for_and_its_first_days_are_served_from_the_tank(controller):
    contract = contract_of(volume_kg=100_000, controller=controller, outages=LATE_OUTAGE)
    frame = made_up_frame()
    never_calm = frame.assign(wind_capacity_factor=frame.wind_capacity_factor.clip(0.07))
    history = read_history(never_calm, ZONE)
    plans = operate(contract, map(history.day, MARCH), history=history)
    assert deliveries(plans).sum() == pytest.approx(100_000)
    assert deliveries(plans)[21:] == pytest.approx([1500] * 4 + [0] * 6, abs=1e-3)
    assert not any(each.dispatch.hydrogen_kg.any() for each in plans[21:])
    assert "outage" in " ".join(plans[21].warnings)

    terms = contract.model_dump(include=set(BacktestOptions.model_fields))
    options = BacktestOptions(**terms, controllers=[controller], daily_paths=True)
    best, replayed = backtest(history, options, paper_model()).results
    assert replayed.daily.delivered_kg == pytest.approx(deliveries(plans), abs=1e-3)
    assert sum(best.daily.delivered_kg[21:]) <= 6000 + 1e-3


def test_a_day_gets_the_lower_of_its_outage_and_its_forecast():
    outages = [{"start": "2022-03-01", "end": "2022-03-02", "availability": 0.5}]
    day = MarketDay.from_forecast(MARCH[0], ZONE, 40, 0, 1, availability=[0.25] * 12 + [1] * 12)
    found = plan_day(contract_of(outages=outages), paper_model(), day, 0)
    assert found.target.max_production_kg == pytest.approx(12 * (5 + 10) / 0.0576)


def test_the_outlook_counts_booked_days_and_outages_for_what_they_are():
    def outlook(booked=None, tank_kg=0, **changes):
        contract = contract_of(volume_kg=110_000, **changes)
        period = contract.periods[0]
        return standing(contract, paper_model(), period, MARCH[9], 48_000, booked, tank_kg)

    free, booked = outlook(), outlook(dict.fromkeys(MARCH[21:], 0.0))
    assert (free.outlook.chance_of_fulfilment, free.state) == (1, "on_track")
    assert booked.state == "at_risk"
    assert 0 < booked.outlook.chance_of_fulfilment < 0.99
    assert booked.required_daily_kg == pytest.approx(62_000 / 11)
    out = outlook(outages=LATE_OUTAGE).outlook
    # The tank can deliver during an outage, but not on days that are booked for nothing.
    assert 0 < out.trusted_production_kg - booked.outlook.trusted_production_kg <= 6000
    assert out.chance_of_fulfilment > booked.outlook.chance_of_fulfilment
    stocked = outlook(outages=LATE_OUTAGE, tank_kg=6000).outlook
    assert stocked.chance_of_fulfilment > out.chance_of_fulfilment
    assert outlook(dict.fromkeys(MARCH[21:], 6000.0)).outlook.chance_of_fulfilment == 1


@pytest.mark.parametrize("plant", [PLANT, NO_TANK], ids=["tank", "no tank"])
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_in_good_wind_every_day_gets_its_minimum_and_the_month_its_volume(controller, plant):
    found = deliveries(
        operate(contract_of(controller=controller, plant=plant), map(flat_day, range(1, 32)))
    )
    assert found.min() >= 1500 - 1e-6
    assert found.sum() == pytest.approx(120_000)


def test_the_guard_counts_the_tank_and_keeps_what_it_counted():
    contract = contract_of(controller="steady", min_daily_kg=0, end="2022-04-30")
    empty, full = (plan(contract, 29, 110_000, tank_kg, price=500) for tank_kg in (0, 6000))
    assert full.target.guard_kg == full.target.hpa_kg == pytest.approx(4000)
    assert full.dispatch.end_state.tank_kg == pytest.approx(6000)
    made_kg = empty.target.max_production_kg
    assert empty.target.hpa_kg + empty.dispatch.end_state.tank_kg == pytest.approx(made_kg)
    assert empty.target.guard_kg - empty.target.hpa_kg == pytest.approx(10_000 - made_kg)


def test_what_is_left_for_the_last_days_minimum_waits_in_the_tank():
    found = plan(contract_of(controller="steady"), 29, 115_000, price=500)
    assert (found.target.hpa_kg, found.target.limited_by) == (1500, "daily_minimum")
    assert found.dispatch.end_state.tank_kg == pytest.approx(3500)


@pytest.mark.parametrize(("tolerance", "expected_kg"), [(0, 200), (0.005, 800), (0.05, 1500)])
def test_after_meters_ran_ahead_the_minimum_uses_the_tolerance(tolerance, expected_kg):
    found = plan(contract_of(tolerance_fraction=tolerance), 31, 119_800)
    assert found.target.hpa_kg == pytest.approx(expected_kg)
    assert ("below the daily minimum" in " ".join(found.warnings)) == (expected_kg < 1500)


@pytest.mark.parametrize("price", [np.linspace(5, 90, 24), -10])
def test_nothing_is_made_that_the_rest_of_the_contract_cannot_take(price):
    contract = contract_of(min_daily_kg=0)
    assert plan(contract, 31, 120_000, price=price).dispatch.hydrogen_kg.sum() == 0
    assert plan(contract, 20, 119_000, price=price).dispatch.hydrogen_kg.sum() <= 1000 + 1e-6
    goes_on = contract_of(min_daily_kg=0, end="2022-04-30")
    cheap_night = np.r_[[-10] * 12, [90] * 12]
    assert plan(goes_on, 31, 120_000, price=cheap_night).dispatch.end_state.tank_kg > 1000


def test_no_stack_is_kept_warm_past_the_contracts_end():
    plant = NO_TANK | {"min_load": 0.1, "standby_mw": 0.2, "start_cost": 1000}
    state, day = PlantState(running_state="on"), flat_day(31, price=[10] * 23 + [300])
    ends, goes_on = (
        plan_day(contract_of(plant=plant, end=end), paper_model(), day, 114_000, state=state)
        for end in ("2022-03-31", "2022-04-30")
    )
    assert ends.dispatch.end_state.running_state == "off"
    assert goes_on.dispatch.end_state.running_state == "standby"


def steady_months(history, plant, start, end):
    terms = TERMS | {"plant": plant, "start": start, "end": end}
    options = BacktestOptions(**terms, controllers=["steady"])
    return rows_of(backtest(history, options), "steady")


def test_a_backtest_ends_with_no_stock_that_counts_for_nothing():
    frame = made_up_frame()
    # Every hour is the same, so a tank has nothing to gain, and nothing to lose.
    same = frame.assign(wind_capacity_factor=0.8, electricity_price=20.0)
    history, span = read_history(same.assign(hydrogen_price=0), ZONE), ("2022-01-01", "2022-01-31")
    (with_tank,), (without,) = (steady_months(history, plant, *span) for plant in (PLANT, NO_TANK))
    assert with_tank.revenue == pytest.approx(without.revenue)


def test_stock_that_one_period_leaves_is_credited_to_it_and_charged_to_the_next():
    plant = PLANT | {"storage_kg": 60_000}
    first, last = steady_months(made_up_history(), plant, "2022-02-01", "2022-03-31")
    assert first.stock_value == pytest.approx(-last.stock_value)
    assert first.stock_value > 10_000
    assert max(first.share_of_benchmark, last.share_of_benchmark) < 1


def test_over_a_real_year_the_guard_uses_a_tank_to_miss_less():
    history, span = real_history("dk1_wind_solar"), ("2023-01-01", "2023-12-31")
    with_tank, without = (steady_months(history, plant, *span) for plant in (PLANT, NO_TANK))
    assert sum(r.shortfall_kg for r in with_tank) < sum(r.shortfall_kg for r in without)


def test_no_explanation_raises_a_target_beyond_what_the_day_can_deliver():
    found = plan(contract_of(min_daily_kg=0, max_daily_kg=None, plant=NO_TANK), 29, 91_000)
    assert found.target.guard_kg == pytest.approx(29_000)
    assert max(step.hpa_kg for step in found.explanation.steps) == pytest.approx(20 * 24 / 0.0576)
    assert "29,000" not in " ".join([found.explanation.summary, *found.warnings])


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_nine_real_months_have_no_day_below_a_minimum_that_could_be_met(controller):
    history = real_history("dk1_wind_solar")
    contract = contract_of(start="2023-01-01", end="2023-09-30", controller=controller)
    state, calm_days = PlantState(), 0
    for period in contract.periods:
        delivered_kg = 0.0
        for date in (period.start + dt.timedelta(n) for n in range(period.days)):
            past = history.forecast[: (date - history.start).days]
            found = plan_day(
                contract, paper_model(), history.day(date), delivered_kg, past=past, state=state
            )
            at_hand_kg = found.target.max_production_kg + state.tank_kg
            assert found.dispatch.hpa_kg.sum() >= min(1500, at_hand_kg) - 1e-3, date
            calm_days += found.target.max_production_kg < 1500
            delivered_kg += found.target.hpa_kg
            state = found.dispatch.end_state
    assert calm_days > 5
