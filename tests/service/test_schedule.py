import csv
import datetime as dt
import io

import pytest

from h2sched.planning.day_plan import plan_day
from service.access.callers import LOCAL
from service.ledger.deliveries import meter
from service.ledger.documents import MeterReading
from tests.operators_plant import TERMS
from tests.service.calls import (
    PRICES,
    SOLVER_PLANT,
    dates,
    in_process,
    ok,
    post_day,
    put_contract,
    put_reading,
    refused,
    status,
)


def test_a_plan_is_booked_explained_and_read_back_unchanged(client):
    plan = ok(post_day(client))

    assert (plan["contract_id"], plan["revision"], plan["stale"]) == ("plant-a", 1, False)
    assert plan["dispatch"][0]["start"] == "2027-01-01T00:00:00+01:00"
    assert sum(row["hpa_kg"] for row in plan["dispatch"]) == pytest.approx(plan["target"]["hpa_kg"])
    assert f"{plan['target']['hpa_kg']:,.1f} kg" in plan["explanation"]["summary"]
    assert plan["explanation"]["rules"]
    assert plan["inputs"]["electricity_price"] == PRICES
    assert ok(client.get("/schedule/2027-01-01")) == plan
    assert status(client)["planned_kg"] == plan["target"]["hpa_kg"] > 0


def test_an_equal_request_returns_the_current_revision_and_changes_nothing(client):
    first = ok(post_day(client))

    assert ok(post_day(client)) == first
    assert ok(post_day(client, hydrogen_price=[2.5] * 24, contract_id="plant-a")) == first
    assert len(ok(client.get("/deliveries/2027-01-01"))["plans"]) == 1


def test_any_other_request_or_replan_makes_a_revision_and_the_old_ones_stay(client):
    first = ok(post_day(client))
    calm = ok(post_day(client, wind_capacity_factor=0.01))
    again = ok(post_day(client, wind_capacity_factor=0.01, replan=True))
    back = ok(post_day(client))

    assert [plan["revision"] for plan in (first, calm, again, back)] == [1, 2, 3, 4]
    assert ok(client.get("/schedule/2027-01-01?revision=2")) == calm
    assert status(client)["delivered_kg"] == back["target"]["hpa_kg"] != calm["target"]["hpa_kg"]
    refused(client.get("/schedule/2027-01-01?revision=5"), 404, "revision")


def test_a_plan_goes_stale_with_an_earlier_day_but_is_never_recomputed_unasked(client):
    ok(put_contract(client, controller="steady"))
    ok(post_day(client, "2027-01-01"))
    second = ok(post_day(client, "2027-01-02"))
    ok(post_day(client, "2027-01-03"))
    ok(put_reading(client, "2027-01-03", 1))
    assert not ok(post_day(client, "2027-01-02"))["stale"]

    ok(put_reading(client, "2027-01-01", 100))

    assert ok(post_day(client, "2027-01-02")) == second | {
        "stale": True,
        "stale_because": ["ledger"],
    }
    assert ok(client.get("/schedule/2027-01-02"))["stale"]
    fresh = ok(post_day(client, "2027-01-02", replan=True))
    assert not fresh["stale"]
    assert fresh["target"]["hpa_kg"] == pytest.approx(2 * (48_000 - 1) / 364 - 100)


def test_a_plan_goes_stale_when_the_contract_changes_but_not_when_it_is_only_resent(client):
    ok(post_day(client))
    ok(put_contract(client))
    assert not ok(post_day(client))["stale"]

    ok(put_contract(client, volume_kg=40_000))

    assert ok(post_day(client))["stale"]


def test_a_dry_run_shows_the_plan_and_books_nothing(client):
    preview = ok(post_day(client, dry_run=True))

    assert (preview["dry_run"], preview["revision"]) == (True, None)
    assert ok(client.get("/deliveries")) == []
    assert ok(post_day(client))["dispatch"] == preview["dispatch"]


def test_a_day_is_capped_at_the_volume_less_all_other_booked_days(client):
    ok(put_contract(client, controller="steady", min_daily_kg=50))
    ok(put_reading(client, "2027-12-01", 47_990))

    target = ok(post_day(client))["target"]

    assert (target["hpa_kg"], target["limited_by"]) == (10, "remaining")
    assert target["raw_kg"] == pytest.approx(10 / 364)


def test_a_metered_day_is_not_planned_again(client):
    plan = ok(post_day(client))
    ok(put_reading(client, "2027-01-01", 80))

    assert "metered" in refused(post_day(client, hydrogen_price=3), 409, "date")
    refused(post_day(client, replan=True), 409, "date")
    assert ok(post_day(client)) == plan
    assert status(client)["delivered_kg"] == 80


def test_voiding_a_plan_unbooks_the_day_and_keeps_the_record(client):
    ok(post_day(client, hydrogen_price=1))
    ok(post_day(client))
    ok(post_day(client, "2027-01-02"))

    assert client.delete("/schedule/2027-01-01").status_code == 204

    assert "?revision=2" in refused(client.get("/schedule/2027-01-01"), 404)
    refused(client.delete("/schedule/2027-01-01"), 404)
    assert ok(client.get("/schedule/2027-01-01?revision=2"))["voided_by"] == "(local)"
    assert status(client)["missing_dates"] == ["2027-01-01"]
    assert ok(client.get("/schedule/2027-01-02"))["stale"]
    assert ok(post_day(client))["revision"] == 3


def test_a_day_never_booked_counts_as_zero_and_is_warned_of(client):
    first = ok(post_day(client, "2027-01-01"))

    third = ok(post_day(client, "2027-01-03"))

    assert third["inputs"]["delivered_kg"] == first["target"]["hpa_kg"]
    assert any("2027-01-02" in warning for warning in third["warnings"])
    assert not any("missing" in warning for warning in first["warnings"])


def test_a_plant_that_joins_midway_starts_from_what_it_delivered_before(empty):
    ok(put_contract(empty, ledger_start="2027-07-01", delivered_before_kg=23_900))

    plan = ok(post_day(empty, "2027-07-01"))

    assert plan["inputs"]["delivered_kg"] == 23_900
    assert not any("missing" in warning for warning in plan["warnings"])
    assert status(empty)["missing_dates"] == []
    assert status(empty)["delivered_kg"] == 23_900 + plan["target"]["hpa_kg"]
    refused(post_day(empty, "2027-06-30"), 409, "date")
    refused(put_reading(empty, "2027-06-30", 1), 409, "date")


def test_the_contract_may_be_left_out_where_only_one_covers_the_date(client):
    ok(put_contract(client, "next", start="2028-01-01", end="2028-12-31"))
    assert ok(post_day(client, "2028-01-01"))["contract_id"] == "next"
    assert ok(put_reading(client, "2027-01-01", 5))["contract_id"] == "plant-a"
    assert "no contract covers" in refused(post_day(client, "2029-01-01"), 422, "contract_id")

    ok(put_contract(client, "twin"))

    assert "plant-a, twin" in refused(post_day(client, "2027-01-02"), 422, "contract_id")
    refused(post_day(client, contract_id="nobody"), 404)


def test_a_service_with_no_contract_says_how_to_make_one(empty):
    assert "PUT /contracts" in refused(post_day(empty), 404)
    assert "PUT /contracts" in refused(empty.get("/status"), 404)


@pytest.mark.parametrize(
    ("date", "intervals", "last"),
    [
        ("2027-03-28", 23, "2027-03-28T23:00:00+02:00"),
        ("2027-10-31", 50, "2027-10-31T23:30:00+01:00"),
        ("2027-06-01", 96, "2027-06-01T23:45:00+02:00"),
    ],
)
def test_days_of_any_length_and_step_are_planned(untouched, date, intervals, last):
    plan = ok(post_day(untouched, date, electricity_price=[-5.0] * intervals, dry_run=True))

    starts = [row["start"] for row in plan["dispatch"]]
    assert (len(set(starts)), starts[-1]) == (intervals, last)


@pytest.mark.parametrize(
    ("forecast", "words"),
    [
        ({"electricity_price": 0}, "zero all day"),
        ({"electricity_price": 90_000}, "training range"),
        ({"wind_capacity_factor": 0, "date": "2027-12-31"}, "Shortfall of 48,000.0 kg"),
    ],
)
def test_a_doubtful_or_windless_day_is_planned_with_a_warning(untouched, forecast, words):
    assert words in " ".join(ok(post_day(untouched, dry_run=True, **forecast))["warnings"])


def test_running_state_and_tank_carry_through_the_ledger_unless_measured(client):
    ok(put_contract(client, plant=SOLVER_PLANT, controller="steady"))
    cheap = {"electricity_price": 1, "hydrogen_price": [5.0] * 8 + [0.5] * 16}
    first = ok(post_day(client, "2027-01-01", **cheap))
    assert first["end_state"]["running_state"] == "on"
    assert first["end_state"]["tank_kg"] > 0

    second = ok(post_day(client, "2027-01-02", **cheap))
    measured = ok(post_day(client, "2027-01-02", running_state="off", tank_kg=7, **cheap))
    after_a_gap = ok(post_day(client, "2027-01-04", **cheap))

    assert second["start_state"] == first["end_state"]
    assert (first["cold_starts"], second["cold_starts"], measured["cold_starts"]) == (1, 0, 1)
    assert measured["start_state"] == {"running_state": "off", "tank_kg": 7}
    assert measured["revision"] == 2
    assert after_a_gap["start_state"] == measured["end_state"] | {"running_state": "off"}
    assert any("send tank_kg" in warning for warning in after_a_gap["warnings"])


@pytest.mark.parametrize(("measured_kg", "used_kg"), [(310, 300), (-0.2, 0)])
def test_a_tank_level_just_out_of_range_is_cut_to_it_with_a_warning(client, measured_kg, used_kg):
    ok(put_contract(client, plant=SOLVER_PLANT))

    plan = ok(post_day(client, tank_kg=measured_kg))

    assert (plan["inputs"]["tank_kg"], plan["start_state"]["tank_kg"]) == (measured_kg, used_kg)
    assert "check the gauge" in plan["warnings"][0]
    refused(post_day(client, tank_kg=10 * measured_kg - 50), 422, "tank_kg")


def test_a_solve_holds_no_lock_and_is_redone_if_a_write_overtakes_it(client, monkeypatch):
    ok(put_contract(client, plant=SOLVER_PLANT, controller="steady"))
    overtaking = [MeterReading(hpa_kg=kg) for kg in (40_720, 200, 100)]

    def plan_day_slowly(*arguments, **options):
        if overtaking:
            meter(client.app.state.runtime, LOCAL, None, dt.date(2027, 6, 1), overtaking.pop())
        return plan_day(*arguments, **options)

    monkeypatch.setattr("service.schedule.planner.plan_day", plan_day_slowly)

    plan = ok(post_day(client))

    assert (plan["revision"], plan["target"]["hpa_kg"]) == (1, pytest.approx(20))


def test_a_solve_that_is_always_overtaken_gives_up_and_books_nothing(sqlite_url, monkeypatch):
    with in_process(sqlite_url, database_timeout_s=0.05) as client:
        ok(put_contract(client, plant=SOLVER_PLANT))
        readings = (MeterReading(hpa_kg=kg) for kg in range(1000))

        def plan_day_slowly(*arguments, **options):
            meter(client.app.state.runtime, LOCAL, None, dt.date(2027, 6, 1), next(readings))
            return plan_day(*arguments, **options)

        monkeypatch.setattr("service.schedule.planner.plan_day", plan_day_slowly)

        assert "send it again" in refused(post_day(client), 503)
        refused(client.get("/schedule/2027-01-01"), 404)


def test_days_booked_ahead_for_maintenance_are_made_up_before_them(client, clock):
    march = {"start": "2027-03-01", "end": "2027-03-31", "volume_kg": 100_000}
    ok(put_contract(client, **TERMS | march, controller="steady"))
    wind = {"electricity_price": 40, "hydrogen_price": 0, "wind_capacity_factor": 0.5}
    for date in dates("2027-03-22", "2027-03-31"):
        ok(post_day(client, date, availability=0, **wind))

    for date in dates("2027-03-01", "2027-03-21"):
        ok(post_day(client, date, **wind))
        if date.day == 1:
            early = status(client)

    assert (early["as_of"], early["state"]) == ("2027-03-01", "at_risk")
    assert early["outlook"]["chance_of_fulfilment"] < 1
    assert status(client)["delivered_kg"] == pytest.approx(100_000)


def test_a_price_is_held_against_the_contracts_own_recent_days(client):
    for date in dates("2027-01-01", "2027-01-04"):
        assert ok(post_day(client, date))["warnings"] == []

    in_kroner = [7.46 * price for price in PRICES]
    (warning,) = ok(post_day(client, "2027-01-05", electricity_price=in_kroner))["warnings"]

    assert "may be in DKK" in warning


def test_a_series_may_be_left_out_only_where_the_plant_has_no_use_for_it(client):
    day = {"date": "2027-01-01", "electricity_price": PRICES, "solar_capacity_factor": 0.5}
    refused(client.post("/schedule", json=day), 422, "hydrogen_price")

    ok(put_contract(client, plant={"wind_mw": 0, "solar_mw": 2, "market_limit_kg_per_day": 0}))
    plan = ok(client.post("/schedule", json=day))

    assert plan["target"]["hpa_kg"] > 0
    assert "hydrogen_price" not in " ".join(plan["warnings"])


def test_an_outage_keeps_the_electrolyser_off(untouched):
    plan = ok(post_day(untouched, availability=[0] * 12 + [0.5] * 12, dry_run=True))

    loads = [row["electrolyser_mwh"] for row in plan["dispatch"]]
    assert (max(loads[:12]), max(loads[12:])) == (0, pytest.approx(0.5))


def test_a_setting_forces_the_linopy_engine_which_earns_the_same(untouched, sqlite_url):
    with in_process(sqlite_url, solver_engine="linopy") as forced:
        ok(put_contract(forced))
        solved = ok(post_day(forced))
        assert 'h2sched_solve_seconds_count{engine="linopy"} 1.0' in forced.get("/metrics").text

    fast = ok(post_day(untouched, dry_run=True))
    assert solved["revenue"]["total"] == pytest.approx(fast["revenue"]["total"])


def test_a_plan_comes_as_csv_to_whoever_prefers_it(client):
    plan = ok(post_day(client))

    answer = client.get("/schedule/2027-01-01", headers={"Accept": "text/csv, */*;q=0.1"})
    json_first = {"Accept": "text/csv;q=0.5, application/json"}

    rows = list(csv.DictReader(io.StringIO(answer.text)))
    assert [float(row["hpa_kg"]) for row in rows] == [row["hpa_kg"] for row in plan["dispatch"]]
    assert [float(row["electricity_price"]) for row in rows] == PRICES
    assert "plant-a-2027-01-01-r1.csv" in answer.headers["content-disposition"]
    assert ok(client.get("/schedule/2027-01-01", headers=json_first)) == plan
