"""Flow limits and nominations, in plans, the status, readings and amendments."""

import pytest

from tests.service.calls import (
    dates,
    in_process,
    ok,
    post_day,
    put_contract,
    put_reading,
    refused,
    status,
)
from tests.service.grid_plants import FIRM, IMPORTING, WITH_ALL, WITH_TANK, column
from tests.service.test_monitoring import samples

MORNING_CALM = [0] * 3 + [0.7] * 21


@pytest.fixture
def firm(sqlite_url, clock):
    with in_process(sqlite_url, clock) as client:
        ok(put_contract(client, plant=IMPORTING, period="month", **FIRM))
        yield client


@pytest.mark.parametrize("plant", [IMPORTING, WITH_ALL], ids=["merit order", "solver"])
def test_a_nomination_is_followed_on_any_day_and_its_retry_changes_nothing(firm, plant):
    ok(put_contract(firm, plant=plant, **FIRM))
    days = ("2027-01-01", 96, 0.25), ("2027-03-28", 23, 1), ("2027-10-31", 25, 1)
    for date, intervals, hours in days:
        flows = [4.0 + step % 9 for step in range(intervals)]
        request = {"electricity_price": 40, "nomination_kg_per_h": flows}

        plan = ok(post_day(firm, date, **request))

        assert column(plan, "hpa_kg") / hours == pytest.approx(flows)
        assert (plan["target"]["limited_by"], plan["target"]["missed_kg"]) == ("flow", 0)
        assert ok(post_day(firm, date, **request)) == plan
    assert ok(post_day(firm, date, electricity_price=40))["revision"] == 2


@pytest.mark.parametrize("plant", [{}, {"min_load": 0.1}], ids=["merit order", "solver"])
def test_a_flow_that_cannot_be_kept_names_its_hours_and_its_cause(firm, plant):
    ok(put_contract(firm, plant=plant, **FIRM))

    plan = ok(post_day(firm, wind_capacity_factor=MORNING_CALM))

    assert column(plan, "hpa_kg") == pytest.approx([0] * 3 + [10] * 21)
    words = (
        "misses 30.0 kg of the minimum flow from 00:00 to 03:00. Production is limited by the wi"
    )
    assert words in " ".join(plan["warnings"])
    assert status(firm)["missed_kg"] == pytest.approx(30) == plan["target"]["missed_kg"]


def test_hours_that_a_plan_misses_count_until_metered_intervals_or_an_amendment_says_otherwise(
    empty,
):
    terms = {"volume_kg": 100_000, "controller": "steady"}
    ok(put_contract(empty, min_flow_kg_per_h=5, **terms))
    plan = ok(post_day(empty, wind_capacity_factor=MORNING_CALM))
    assert plan["target"]["hpa_kg"] > 24 * 5
    assert status(empty)["missed_kg"] == pytest.approx(15) == plan["target"]["missed_kg"]

    ok(put_reading(empty, "2027-01-01", 118))
    assert status(empty)["missed_kg"] == pytest.approx(15)
    ok(empty.put("/deliveries/2027-01-01", json={"delivered_kg": [3] + [5] * 23}))
    assert status(empty)["missed_kg"] == 2
    ok(empty.delete("/deliveries/2027-01-01"))
    assert status(empty)["missed_kg"] == pytest.approx(15)
    ok(put_contract(empty, **terms))
    assert status(empty)["missed_kg"] == 0


def test_a_reading_is_held_to_the_nomination_of_the_plan_that_stands(empty):
    ok(put_contract(empty, plant=IMPORTING, **FIRM))
    ok(post_day(empty, nomination_kg_per_h=5))
    assert status(empty)["missed_kg"] == 0

    ok(put_reading(empty, "2027-01-01", 100))
    assert status(empty)["missed_kg"] == 20
    ok(empty.delete("/schedule/2027-01-01"))
    assert status(empty)["missed_kg"] == 140


def test_a_nomination_is_a_duty_where_the_contract_has_no_other(firm):
    ok(put_contract(firm))
    plan = ok(post_day(firm, wind_capacity_factor=MORNING_CALM, nomination_kg_per_h=4))
    ok(put_reading(firm, "2027-01-02", 0))

    assert status(firm, date="2027-01-02")["missed_kg"] == 12 == plan["target"]["missed_kg"]


def test_a_day_below_its_daily_minimum_counts_up_to_the_status_date(firm):
    ok(put_contract(firm, min_daily_kg=50))
    ok(post_day(firm, wind_capacity_factor=0))
    ok(put_reading(firm, "2027-01-02", 45))

    missed_kg = [status(firm, date=date)["missed_kg"] for date in dates("2027-01-01", "2027-01-03")]

    assert missed_kg == [50, 55, 55]


@pytest.mark.parametrize(
    ("first", "last", "stated_kg", "hours"),
    [
        ("2028-02-27", "2028-03-01", 720, [24, 24, 24, 24]),
        ("2027-03-27", "2027-03-29", 720, [24, 23, 24]),
        ("2027-10-30", "2027-11-01", 720, [24, 25, 24]),
    ],
)
def test_a_firm_flow_is_on_track_and_then_fulfilled_over_a_leap_day_or_a_clock_change(
    firm, first, last, stated_kg, hours
):
    terms = FIRM | {"start": first, "end": last, "volume_kg": stated_kg}
    ok(put_contract(firm, plant=IMPORTING, **terms))
    states = []
    for date, length in zip(dates(first, last), hours, strict=True):
        ok(post_day(firm, date, electricity_price=40))
        ok(put_reading(firm, date, 10 * length))
        states.append((now := status(firm, date=date))["state"])
        assert now["cumulative_lower_kg"] == now["cumulative_upper_kg"] == now["delivered_kg"]

    assert states == ["on_track"] * (len(hours) - 1) + ["fulfilled"]
    assert (now["volume_kg"], now["missed_kg"]) == (10 * sum(hours), 0)


def test_a_firm_flow_is_at_risk_only_once_it_has_lost_more_than_the_tolerance(firm):
    ok(put_contract(firm, plant=IMPORTING, period="month", tolerance_fraction=0.01, **FIRM))
    states = []
    for metered_kg in (243, 237, 100):
        ok(put_reading(firm, "2027-01-01", metered_kg))
        states.append(status(firm)["state"])

    assert states == ["on_track", "on_track", "at_risk"]


@pytest.mark.parametrize(
    ("plant", "last_day_out", "state"),
    [
        (WITH_TANK, "2027-01-21", "on_track"),
        (WITH_TANK | {"import_limit_mw": 0.4}, "2027-01-20", "on_track"),
        (WITH_TANK, "2027-01-24", "at_risk"),
    ],
)
def test_a_firm_flow_that_leans_on_its_tank_is_at_risk_only_if_that_is_too_small(
    firm, plant, last_day_out, state
):
    outages = [{"start": "2027-01-20", "end": last_day_out}]
    ok(put_contract(firm, plant=plant, period="month", outages=outages, **FIRM))
    ok(put_reading(firm, "2027-01-01", 240))

    assert status(firm)["state"] == state


def test_a_narrow_flow_band_is_not_measured_against_a_pace_that_it_forbids(firm):
    band = {"min_flow_kg_per_h": 9, "max_flow_kg_per_h": 11, "volume_kg": 87_600}
    ok(put_contract(firm, plant=IMPORTING, **band))
    ok(post_day(firm))

    now = status(firm)

    assert (now["cumulative_lower_kg"], now["cumulative_upper_kg"]) == (216, 264)
    assert now["state"] == "on_track"


def test_a_missed_duty_stays_in_view_in_the_next_period_and_alerts_for_a_week(firm, clock):
    def gauges():
        found = samples(firm)
        return [found[f"h2sched_contract_{name}missed_kg", "plant-a"] for name in ("", "recent_")]

    clock.set("2027-01-31T10:00Z")
    ok(put_reading(firm, "2027-01-10", 200))
    ok(put_reading(firm, "2027-01-30", 235))
    assert gauges() == [45, 5]
    ok(post_day(firm, "2027-02-01"))
    assert gauges() == [0, 5]
    assert status(firm)["previous_period"]["missed_kg"] == 45
    clock.set("2027-02-07T10:00Z")
    assert gauges() == [0, 0]


def test_a_reading_well_above_the_flow_is_doubted_unless_it_was_nominated(firm, clock):
    clock.set("2027-01-05T10:00Z")
    ok(post_day(firm, "2027-01-02", nomination_kg_per_h=15))

    assert ok(put_reading(firm, "2027-01-01", 242))["warnings"] == []
    assert "max_flow_kg_per_h" in ok(put_reading(firm, "2027-01-01", 360))["warnings"][0]
    assert ok(put_reading(firm, "2027-01-02", 360))["warnings"] == []


def test_a_firm_flow_that_is_too_large_for_the_plant_is_refused_by_its_own_name(untouched):
    flows = {"min_flow_kg_per_h": 30, "max_flow_kg_per_h": 30}

    answer = put_contract(untouched, "other", plant=IMPORTING, **FIRM | flows)

    assert "lower the flow" in refused(answer, 422, "min_flow_kg_per_h")


def test_an_amendment_of_the_flow_is_held_against_the_ledger(firm, clock):
    def amend(flow):
        flows = {"min_flow_kg_per_h": flow, "max_flow_kg_per_h": flow}
        return put_contract(firm, plant=IMPORTING, period="month", **FIRM | flows)

    clock.set("2027-02-05T10:00Z")
    ok(put_reading(firm, "2027-01-01", 240))

    assert "keep a larger flow" in refused(amend(0.1), 409, "max_flow_kg_per_h")
    assert "missed duties 0.0 to 24.0 kg" in ok(amend(11))["warnings"][0]
