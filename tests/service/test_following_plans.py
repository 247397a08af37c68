"""Plans that the plant can no longer follow, and what a new revision keeps."""

from itertools import pairwise

import numpy as np
import pytest

from tests.service.calls import PRICES, ok, post_day, put_contract, status
from tests.service.grid_plants import FIRM, WITH_ALL, WITH_TANK, column
from tests.service.records import attention, meter, warned

TODAY, TOMORROW = "2027-01-01", "2027-01-02"
CHEAP, DEAR = {"electricity_price": 1}, {"electricity_price": [300] * 12 + [40] * 12}


def at(hour, date=TODAY):
    return f"{date}T{hour:02}:00:00+01:00"


def plan_of(client, date):
    return ok(client.get(f"/schedule/{date}"))


def book_two_days(client, clock, plant=WITH_TANK):
    """Today fills the tank, and tomorrow morning is to live on it."""
    ok(put_contract(client, plant=plant, **FIRM))
    today = ok(post_day(client, TODAY, **CHEAP))
    tomorrow = ok(post_day(client, TOMORROW, **DEAR))
    assert column(tomorrow, "hydrogen_kg")[:12].sum() == 0
    clock.set(at(14))
    return today, tomorrow


def trip(client, **measured):
    return ok(post_day(client, TODAY, **CHEAP, replan_from=at(14), availability=0, **measured))


def test_a_trip_flags_tomorrow_and_a_mornings_reading_does_not(empty, clock):
    today, _ = book_two_days(empty, clock)
    assert (plan_of(empty, TOMORROW)["stale_because"], status(empty)["attention"]) == ([], [])

    ok(meter(empty, TODAY, hpa_kg=today["target"]["hpa_kg"]))
    assert plan_of(empty, TOMORROW)["stale_because"] == ["ledger"]
    assert status(empty)["attention"] == []

    ok(empty.delete(f"/deliveries/{TODAY}"))
    trip(empty, tank_kg=110)
    (item,) = status(empty)["attention"]
    assert plan_of(empty, TOMORROW)["stale_because"] == ["state", "ledger"]
    assert (item["code"], item["severity"], item["date"]) == (
        "plan_cannot_be_followed",
        "act",
        TOMORROW,
    )
    assert "now ends with 10.0 kg" in item["message"]
    labels = '{code="plan_cannot_be_followed",contract_id="plant-a"} 1.0'
    for gauge in ("attention", "action_needed"):
        assert f"h2sched_contract_{gauge}{labels}" in empty.get("/metrics").text

    ok(post_day(empty, TOMORROW, **DEAR, replan=True))
    assert status(empty)["attention"] == []
    assert "attention{" not in empty.get("/metrics").text


def test_terms_and_history_are_told_apart_and_an_outage_stops_a_plan(lite, clock):
    book_two_days(lite, clock)
    history = {"time": [at(hour, "2026-12-31") for hour in range(24)], "electricity_price": PRICES}
    ok(lite.put("/contracts/plant-a/history", json=history | {"wind_capacity_factor": [0.4] * 24}))
    assert plan_of(lite, TOMORROW)["stale_because"] == ["history"]

    outage = {"start": TOMORROW, "end": TOMORROW}
    ok(put_contract(lite, plant=WITH_TANK, **FIRM, outages=[outage]))

    assert plan_of(lite, TOMORROW)["stale_because"] == ["terms", "history"]
    assert "0.00 MW is in service" in attention(lite, "plan_cannot_be_followed")[0]["message"]


def test_a_measured_opening_is_not_stale_until_the_day_before_changes(lite, clock):
    book_two_days(lite, clock)
    ok(post_day(lite, TOMORROW, **DEAR, tank_kg=400))
    ok(meter(lite, TODAY, hpa_kg=240))
    assert plan_of(lite, TOMORROW)["stale_because"] == ["ledger"]

    ok(meter(lite, TODAY, tank_kg=400))
    assert plan_of(lite, TOMORROW)["stale_because"] == ["ledger"]

    ok(meter(lite, TODAY, tank_kg=0))
    assert plan_of(lite, TOMORROW)["stale_because"] == ["state", "ledger"]


@pytest.mark.parametrize("plant", [WITH_TANK, WITH_ALL])
@pytest.mark.parametrize("hour", [0, 6])
def test_planning_again_from_any_hour_takes_the_levels_that_the_day_before_ends_with(
    lite, clock, hour, plant
):
    book_two_days(lite, clock, plant)
    today = trip(lite, tank_kg=110)

    tomorrow = ok(post_day(lite, TOMORROW, **DEAR, replan_from=at(hour, TOMORROW)))

    for level in ("tank_kg", "battery_level_mwh"):
        assert tomorrow["start_state"].get(level) == today["end_state"].get(level)
    rise_kg = column(tomorrow, "hydrogen_kg") - column(tomorrow, "hpa_kg")
    assert column(tomorrow, "tank_kg") == pytest.approx(10 + rise_kg.cumsum(), abs=1e-6)
    assert tomorrow["target"]["hpa_kg"] == pytest.approx(column(tomorrow, "hpa_kg").sum())
    assert tomorrow["target"]["missed_kg"] == pytest.approx(50 * bool(hour), abs=1e-6)
    assert not plan_of(lite, TOMORROW)["stale"]


POSITION = {"position_mw": [-0.5] * 48 + [0.2] * 48, "imbalance_cost_per_mwh": 35}
EXTRAS = {"import_tariff": [40] * 24, "availability": [1] * 18 + [0] * 6, "allowance_price": 80}
LATER = {"later_days": [{"electricity_price": 90, "wind_capacity_factor": 0.1}]}


@pytest.fixture
def traded(lite):
    ok(put_contract(lite, plant=WITH_TANK, **FIRM))
    return ok(post_day(lite, **POSITION, **EXTRAS, **LATER))["inputs"]


def test_a_new_forecast_keeps_the_position_and_names_what_it_drops(lite, traded):
    second = ok(post_day(lite, wind_capacity_factor=0.6))

    assert {name: second["inputs"][name] for name in POSITION} == POSITION
    assert warned(second, "had availability, import_tariff, allowance_price, later_days, which")
    assert ok(post_day(lite, wind_capacity_factor=0.6)) == second
    bids = {"date": TODAY, "electricity_price": 50, "wind_capacity_factor": 0.6}
    assert ok(lite.post("/bids", json=bids))["curves"]

    free = ok(post_day(lite, wind_capacity_factor=0.6, position_mw=None))
    assert (free["revision"], free["inputs"]["position_mw"], free["warnings"]) == (3, None, [])
    assert ok(post_day(lite, wind_capacity_factor=0.6, position_mw=None)) == free


def test_planning_again_keeps_every_series_and_the_later_days_unless_they_are_null(lite, traded):
    request = {"date": TODAY, "electricity_price": PRICES, "replan_from": at(10)}

    second = ok(lite.post("/schedule", json=request))

    for name in (*POSITION, *EXTRAS, *LATER, "wind_capacity_factor"):
        assert second["inputs"][name] == traded[name]
    assert column(second, "hydrogen_kg")[72:].sum() == 0
    assert ok(lite.post("/schedule", json=request)) == second

    nulls = dict.fromkeys([*EXTRAS, *LATER])
    third = ok(lite.post("/schedule", json=request | nulls))["inputs"]
    assert (third["availability"], third["later_days"]) == ([1] * 96, [])
    assert third["import_tariff"] == [40] * 40 + [15] * 56


def test_replacing_hours_of_today_that_are_over_gets_a_warning(lite, clock, traded):
    clock.set(f"{TODAY}T14:05+01:00")

    assert not warned(ok(post_day(lite, replan_from=at(14))), "are over")
    assert warned(ok(post_day(lite, replan_from=at(12))), "replaces 2 hour(s) of today")
    assert warned(ok(post_day(lite)), f"send replan_from {at(14)}")


@pytest.mark.parametrize("nominated", [{}, {"nomination_kg_per_h": [8] * 48 + [12] * 48}])
def test_only_metered_intervals_make_good_the_hours_that_a_plan_missed(empty, clock, nominated):
    clock.set(at(12, TOMORROW))
    ok(put_contract(empty, plant=WITH_TANK, **FIRM))
    ok(post_day(empty, availability=[0] * 12 + [1] * 12, **nominated))
    due_kg = np.repeat([8, 12] if nominated else [10, 10], 12)

    ok(meter(empty, TODAY, hpa_kg=240))
    assert status(empty)["missed_kg"] == pytest.approx(due_kg[:12].sum())
    assert attention(empty, "duty_missed")[0]["date"] == TODAY

    ok(meter(empty, TODAY, delivered_kg=(due_kg + np.repeat([-3, 0, 3], [2, 20, 2])).tolist()))
    assert status(empty)["missed_kg"] == pytest.approx(6)

    ok(meter(empty, TODAY, delivered_kg=due_kg.tolist()))
    assert (status(empty)["missed_kg"], attention(empty, "duty_missed")) == (0, [])

    assert warned(ok(meter(empty, TODAY, hpa_kg=200)), "send that series again")
    assert status(empty)["missed_kg"] == pytest.approx(40)

    ok(meter(empty, TODAY, delivered_kg=[0] * 12 + [17] * 12))
    ok(meter(empty, TODAY, hpa_kg=240))
    assert status(empty)["missed_kg"] == pytest.approx(due_kg[:12].sum())


def test_a_mass_so_far_makes_good_no_missed_hour_either(lite):
    ok(put_contract(lite, plant=WITH_TANK, **FIRM))
    ok(post_day(lite, availability=[0] * 12 + [1] * 12))

    plan = ok(post_day(lite, replan_from=at(12), delivered_today_kg=120))

    assert plan["target"]["missed_kg"] == pytest.approx(110, abs=10)


def test_a_plant_that_yields_less_does_not_drift_although_plans_precede_readings(empty):
    ok(put_contract(empty, plant=WITH_TANK, **FIRM))
    days = [f"2027-01-{day:02}" for day in range(1, 11)]
    plans, real_kg = [ok(post_day(empty, days[0], tank_kg=400))], 400
    for today, tomorrow in pairwise(days):
        plans.append(ok(post_day(empty, tomorrow)))
        made_kg = column(plans[-2], "hydrogen_kg").sum()
        real_kg += 0.985 * made_kg - 240
        ok(meter(empty, today, hpa_kg=240, tank_kg=real_kg))

        # Each plan lacks only the loss of the day that was under way when it was made.
        assert plans[-1]["start_state"]["tank_kg"] - real_kg == pytest.approx(0.015 * made_kg)
    again = ok(post_day(empty, days[-1], replan=True))
    assert again["start_state"]["tank_kg"] == real_kg


def test_a_metered_level_carries_on_from_a_day_with_no_plan(lite):
    ok(put_contract(lite, plant=WITH_TANK, **FIRM))
    ok(meter(lite, TODAY, hpa_kg=240, tank_kg=333))

    plan = ok(post_day(lite, TOMORROW))

    assert (plan["start_state"]["tank_kg"], plan["warnings"]) == (333, [])


def test_no_correction_from_further_back_outdates_a_measured_level(lite):
    ok(put_contract(lite, plant=WITH_TANK, **FIRM))
    first, _ = (ok(post_day(lite, date, **CHEAP)) for date in (TODAY, TOMORROW))
    ok(post_day(lite, "2027-01-03", tank_kg=100))

    ok(meter(lite, TODAY, tank_kg=first["end_state"]["tank_kg"] - 20))

    assert "state" not in plan_of(lite, "2027-01-03")["stale_because"]
    again = ok(post_day(lite, "2027-01-03", replan_from=at(6, "2027-01-03")))
    assert again["start_state"]["tank_kg"] == 100


def test_a_level_that_was_measured_later_goes_with_the_hours_that_are_replaced(lite, clock):
    book_two_days(lite, clock)
    ok(post_day(lite, TOMORROW, **DEAR, replan_from=at(10, TOMORROW), tank_kg=200))
    ok(meter(lite, TODAY, tank_kg=133))
    assert not attention(lite, "plan_cannot_be_followed")

    again = ok(post_day(lite, TOMORROW, **DEAR, replan_from=at(4, TOMORROW)))

    assert column(again, "tank_kg")[3] == pytest.approx(133 - 40)


def test_a_smaller_plant_stops_a_plan(lite, clock):
    book_two_days(lite, clock)

    ok(put_contract(lite, plant=WITH_TANK | {"storage_kg": 100}, **FIRM))

    assert "100.00 kg is in service" in attention(lite, "plan_cannot_be_followed")[0]["message"]


def test_a_reading_that_leaves_the_tank_far_below_its_plan_asks_for_the_level(lite, clock):
    ok(put_contract(lite, plant=WITH_TANK | {"storage_kg": 300}, **FIRM))
    ok(post_day(lite, TODAY, **CHEAP))

    assert warned(ok(meter(lite, TODAY, hpa_kg=0, hydrogen_kg=[0] * 24)), "send tank_kg")
    assert not warned(ok(meter(lite, TODAY, tank_kg=0)), "send tank_kg")
