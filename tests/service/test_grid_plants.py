"""Imports, the battery and the stacks, in plans and in the state that carries over."""

import datetime as dt
import json

import numpy as np
import pytest

from h2sched import BacktestOptions, Contract, backtest, bundled_model, plan_day
from service.schedule.documents import Plan
from tests.real_data import real_history
from tests.service.calls import (
    CONTRACT,
    PRICES,
    SOLVER_PLANT,
    ZONE,
    in_process,
    made_up_history,
    ok,
    post_day,
    post_days,
    put_contract,
    refused,
    status,
    submit,
)
from tests.service.grid_plants import FIRM, IMPORTING, WITH_ALL, WITH_TANK, column

CHEAP_NIGHT = [5.0] * 12 + [300.0] * 12
DAY_CSV = "time,electricity_price,wind_capacity_factor\n" + "".join(
    f"2027-01-01T{hour:02}:00+01:00,{price},0.5\n" for hour, price in enumerate(PRICES)
)


@pytest.fixture
def client(sqlite_url):
    with in_process(sqlite_url) as running:
        ok(put_contract(running, plant=WITH_ALL, **FIRM))
        yield running


def test_a_plan_shows_imports_the_battery_and_the_stacks_in_balance(client):
    plan = ok(post_day(client, electricity_price=CHEAP_NIGHT, wind_capacity_factor=0.1))

    def total(*names):
        return sum(column(plan, f"{name}_mwh") for name in names)

    supplied = total("wind", "solar", "import", "discharge")
    assert supplied == pytest.approx(
        total("curtailed", "export", "electrolyser", "standby", "charge")
    )
    stored = total("charge") * 0.88**0.5 - total("discharge") / 0.88**0.5
    assert total("battery_level") == pytest.approx(stored.cumsum())
    assert total("battery_level").max() == pytest.approx(2)
    assert column(plan, "stacks_on").dtype == int
    assert column(plan, "stacks_on")[:12].tolist() == [3] * 12
    assert total("import").sum() > 10
    assert plan["revenue"]["electricity"] == pytest.approx(
        (total("export") - total("import")) @ CHEAP_NIGHT
    )
    assert plan["revenue"]["costs"] == pytest.approx(15 * total("import").sum() + 60)


def test_a_tariff_series_replaces_the_plants(client):
    ok(put_contract(client, plant=IMPORTING, **FIRM))

    plan = ok(post_day(client, wind_capacity_factor=0, import_tariff=[0] * 12 + [40] * 12))

    assert plan["revenue"]["costs"] == pytest.approx(12 * 40 * 10 * 0.0576)


def test_the_csv_keeps_its_first_columns_in_their_places(client):
    plan = ok(post_day(client))

    answer = client.get("/schedule/2027-01-01", headers={"Accept": "text/csv"})

    heading, first, *_ = answer.iter_lines()
    assert heading == (
        "start,wind_mwh,solar_mwh,curtailed_mwh,export_mwh,electrolyser_mwh,standby_mwh,"
        "hydrogen_kg,hpa_kg,market_kg,tank_kg,running_state,electricity_price,hydrogen_price,"
        "wind_capacity_factor,solar_capacity_factor,availability,"
        "import_mwh,charge_mwh,discharge_mwh,battery_level_mwh,stacks_on,stacks_on_standby"
    )
    assert first.split(",")[-2] == str(plan["dispatch"][0]["stacks_on"])


def test_a_plan_that_was_stored_without_the_new_flows_reads_as_it_was_made(client):
    ok(put_contract(client, plant=SOLVER_PLANT))
    plan = ok(post_day(client, wind_capacity_factor=[0.7] * 12 + [0] * 12))
    new = {"import_mwh", "charge_mwh", "discharge_mwh", "battery_level_mwh", "stacks_on"}
    rows = [{name: row[name] for name in row.keys() - new} for row in plan["dispatch"]]

    read = Plan.model_validate_json(json.dumps(plan | {"dispatch": rows}))

    assert [row.model_dump() for row in read.dispatch] == plan["dispatch"]
    assert set(column(plan, "stacks_on")) == {0, 1}
    assert plan["start_state"].keys() == plan["end_state"].keys() == {"running_state", "tank_kg"}


def test_the_measured_state_comes_as_json_in_the_query_or_in_a_form(client):
    measured = {"battery_level_mwh": 1.5, "warm_stacks": 2}
    in_json = post_day(client, hydrogen_price=0, wind_capacity_factor=0.5, **measured)
    as_csv = {"content": DAY_CSV, "headers": {"Content-Type": "text/csv"}}
    in_query = client.post("/schedule", params=measured, **as_csv)
    form = {"files": {"forecast": ("day.csv", DAY_CSV)}, "data": {"options": json.dumps(measured)}}

    plan = ok(in_json)
    assert plan == ok(in_query) == ok(client.post("/schedule", **form))
    assert plan["start_state"] == {"running_state": "on", "tank_kg": 0, **measured}
    assert measured.items() <= plan["inputs"].items()
    assert ok(client.post("/schedule?warm_stacks=3", **as_csv))["revision"] == 2


@pytest.mark.parametrize(
    ("measured", "running_state", "warm_stacks"),
    [
        ({}, "on", 2),
        ({"running_state": "off"}, "off", 0),
        ({"running_state": "standby"}, "standby", 2),
        ({"warm_stacks": 0}, "off", 0),
        ({"warm_stacks": 1}, "on", 1),
    ],
)
def test_the_ledger_fills_in_only_what_agrees_with_the_measured_state(
    client, measured, running_state, warm_stacks
):
    ok(put_contract(client, plant=WITH_ALL | {"storage_kg": 0}, **FIRM))
    assert ok(post_day(client, availability=2 / 3))["end_state"]["warm_stacks"] == 2

    state = ok(post_day(client, "2027-01-02", **measured))["start_state"]

    assert (state["running_state"], state["warm_stacks"]) == (running_state, warm_stacks)


def test_a_plant_that_is_measured_on_after_ending_cold_pays_no_start(client):
    assert ok(post_day(client, availability=0))["end_state"]["warm_stacks"] == 0

    plan = ok(post_day(client, "2027-01-02", running_state="on"))

    assert (plan["start_state"]["warm_stacks"], plan["cold_starts"]) == (3, 0)


def test_a_measured_state_that_cannot_be_is_refused(client):
    refused(post_day(client, warm_stacks=4), 422, "warm_stacks")
    refused(post_day(client, warm_stacks=1.5), 422, "warm_stacks")
    refused(post_day(client, warm_stacks=1, running_state="off"), 422, "warm_stacks")
    refused(post_day(client, warm_stacks=0, running_state="standby"), 422, "warm_stacks")
    refused(post_day(client, battery_level_mwh=1500), 422, "battery_level_mwh")
    ok(put_contract(client, plant=IMPORTING, **FIRM))
    refused(post_day(client, battery_level_mwh=1), 422, "battery_level_mwh")


def test_a_battery_gauge_that_drifts_is_cut_to_the_battery(client):
    plan = ok(post_day(client, battery_level_mwh=2.1))

    assert plan["start_state"]["battery_level_mwh"] == 2
    assert plan["inputs"]["battery_level_mwh"] == 2.1
    assert "measured battery level, 2.1 MWh" in " ".join(plan["warnings"])


def test_over_a_day_with_no_plan_the_battery_keeps_its_level_and_the_stacks_cool(client):
    ended = ok(post_day(client, electricity_price=[100] * 20 + [-50] * 4))["end_state"]
    assert (ended["battery_level_mwh"], ended["warm_stacks"]) == (pytest.approx(2), 3)

    plan = ok(post_day(client, "2027-01-03"))

    assert plan["start_state"] == ended | {"running_state": "off", "warm_stacks": 0}
    assert "battery is taken to hold the 2.000 MWh" in " ".join(plan["warnings"])


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"plant": {"battery_mwh": 2}}, "plant.battery_mw"),
        ({"plant": {"generation_on_site": False}}, "plant.import_limit_mw"),
        ({"plant": {"stacks": 0}}, "plant.stacks"),
        ({"min_flow_kg_per_h": 10}, "min_flow_kg_per_h"),
        ({"max_flow_kg_per_h": 5}, "max_flow_kg_per_h"),
        ({"min_flow_kg_per_h": 5, "max_flow_kg_per_h": 4}, "min_flow_kg_per_h"),
    ],
)
def test_a_contradiction_is_refused_in_a_contract_and_in_a_backtest(untouched, terms, field):
    refused(put_contract(untouched, "other", **terms), 422, field)
    refused(submit(untouched, volume_kg=4000, **terms), 422, field)


def test_a_months_backtest_with_a_battery_and_three_stacks_equals_its_days_posted(client):
    span, terms = ("2027-03-01", "2027-03-31"), {"plant": WITH_ALL, **FIRM}
    ok(put_contract(client, start=span[0], end=span[1], **terms))

    plans = post_days(client, made_up_history(*span), *span)
    options = BacktestOptions(
        timezone=ZONE, period="month", controllers=["bflc"], daily_paths=True, **terms
    )
    _, row = backtest(made_up_history(*span), options).results

    revenue = [plan["revenue"]["total"] for plan in plans]
    assert revenue == pytest.approx(row.daily.revenue, abs=0.01)
    assert [plan["start_state"] for plan in plans[1:]] == [plan["end_state"] for plan in plans[:-1]]
    month = status(client)
    assert (month["state"], month["missed_kg"], row.missed_kg) == ("fulfilled", 0, 0)
    assert month["delivered_kg"] == pytest.approx(7430) == row.delivered_kg


def test_a_real_years_backtest_of_a_firm_flow_equals_its_days_planned_one_by_one():
    history, model = real_history("dk1_wind_solar"), bundled_model()
    terms = CONTRACT | FIRM | {"start": "2024-01-01", "end": "2024-12-31", "plant": WITH_TANK}
    options = BacktestOptions(controllers=["bflc"], daily_paths=True, **terms)
    (row,) = (row for row in backtest(history, options).results if row.controller == "bflc")

    contract, state, delivered_kg, plans = Contract(**terms), None, 0.0, []
    for offset in range(366):
        day = history.day(contract.start + dt.timedelta(offset))
        past = history.between(history.start, day.date - dt.timedelta(1)).forecast
        plans.append(plan := plan_day(contract, model, day, delivered_kg, past=past, state=state))
        state, delivered_kg = plan.dispatch.end_state, delivered_kg + plan.target.hpa_kg

    assert [plan.revenue.total for plan in plans] == pytest.approx(row.daily.revenue, abs=0.01)
    assert np.hstack([plan.dispatch.hpa_kg for plan in plans]) == pytest.approx([10] * 8784)
    assert (row.delivered_kg, row.missed_kg) == (pytest.approx(87_840), 0)
