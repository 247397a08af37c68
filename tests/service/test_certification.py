"""A month's balance through the ledger, metered series and the auditor's report."""

import io

import pandas as pd
import pytest

from h2sched import BacktestOptions, backtest
from service.certification.report import TOTALS
from tests.dashboard.pages import CONTRACT_PAGE, figures, forms_of, text_of
from tests.service.calls import (
    ZONE,
    in_process,
    made_up_history,
    ok,
    post_day,
    post_days,
    put_contract,
    put_reading,
    refused,
    status,
)

PLANT = {
    "wind_mw": 3,
    "import_limit_mw": 1,
    "import_tariff_per_mwh": 15,
    "storage_kg": 720,
    "market_limit_kg_per_day": 0,
}
RULES = {"grid_g_co2e_per_mj": 99.3}
TERMS = {
    "plant": PLANT,
    "volume_kg": None,
    "min_flow_kg_per_h": 10,
    "max_flow_kg_per_h": 10,
    "certification": RULES,
}
METERS = {"generated_mwh": [0.9] * 24, "drawn_mwh": [1.0] * 24, "hydrogen_kg": [17.0] * 24}
DAY = "/deliveries/2027-01-01"


@pytest.fixture
def certified(empty):
    ok(put_contract(empty, **TERMS))
    return empty


@pytest.fixture(scope="module")
def refusing(tmp_path_factory):
    with in_process(f"sqlite:///{tmp_path_factory.mktemp('service') / 'ledger.db'}") as running:
        ok(put_contract(running, **TERMS))
        yield running
        assert ok(running.get("/deliveries")) == []


def report(client, month="2027-01"):
    return ok(client.get("/certification", params={"month": month}))


def hours(client, month):
    answer = client.get("/certification", params={"month": month}, headers={"Accept": "text/csv"})
    return pd.read_csv(io.StringIO(answer.text))


def test_the_ledger_carries_the_month_across_periods_as_a_backtest_does(sqlite_url):
    first, last = "2027-03-15", "2027-05-14"
    terms = TERMS | {
        "plant": PLANT | {"wind_mw": 0.9},
        "period": "month",
        "certification": RULES | {"hourly_from": "2027-05-01"},
    }
    history = made_up_history(first, last)
    with in_process(sqlite_url) as client:
        ok(put_contract(client, start=first, end=last, **terms))
        plans = post_days(client, history, first, last)
        march, rows = report(client, "2027-03"), hours(client, "2027-03")
        others = [report(client, month) for month in ("2027-04", "2027-05")]

    options = BacktestOptions(
        timezone=ZONE, start=first, controllers=["bflc"], daily_paths=True, **terms
    )
    replayed = [
        kg for row in backtest(history, options).results[1::2] for kg in row.daily.delivered_kg
    ]
    assert [plan["target"]["hpa_kg"] for plan in plans] == pytest.approx(replayed, abs=1e-3)
    assert min(replayed) < 200
    assert [
        (each["matching"], each["certified_fraction"], each["state"]) for each in (march, *others)
    ] == [("month", 1, "passed"), ("month", 1, "passed"), ("hour", 1, "passed")]
    assert len(rows) == 17 * 24 - 1
    assert rows[list(TOTALS)].sum().to_dict() == pytest.approx(
        {name: march[name] for name in TOTALS}
    )
    assert len(march["unmetered_dates"]) == 17


def test_metered_series_replace_the_plan_are_corrected_and_voided_and_stay_on_record(certified):
    ok(post_day(certified))
    planned = report(certified)

    ok(certified.put(DAY, json={"hpa_kg": 240, **METERS}))
    metered = report(certified)
    assert (metered["unmatched_mwh"], metered["certified_fraction"]) == pytest.approx((2.4, 0.9))
    assert metered["margin_kg_co2e"] == pytest.approx(3.384 * 408 - 2.4 * 3.6 * 99.3)
    assert (metered["passes"], metered["unmetered_dates"]) == (True, [])

    ok(certified.put(DAY, json={"hpa_kg": 240, **METERS}))
    ok(put_reading(certified, "2027-01-01", 239))
    assert report(certified) == metered
    ok(certified.put(DAY, json={"generated_mwh": [0.125] * 96}))
    assert (report(certified)["passes"], report(certified)["certified_kg"]) == (False, 0)

    ok(certified.delete(DAY))
    assert report(certified) == planned
    readings = ok(certified.get(DAY))["readings"]
    assert [(each["hpa_kg"], each["series"]["generated_mwh"][0]) for each in readings] == [
        (240, 0.9),
        (239, 0.9),
        (239, 0.125),
    ]


def test_a_spreadsheets_file_of_meters_equals_its_json(certified):
    times = pd.date_range("2027-01-01", periods=24, freq="h").strftime("%d.%m.%Y %H:%M")
    columns = {
        "Time": times,
        "Generated (kWh)": 900,
        "drawn_mwh": 1.0,
        "Hydrogen [kg]": 17.0,
        "hpa_kg": 10.0,
    }
    content = pd.DataFrame(columns).to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig")
    ok(certified.put(DAY, json={"hpa_kg": 240, **METERS}))

    assert len(ok(certified.put(DAY, files={"meters": ("day.csv", content)}))["readings"]) == 1
    assert "holds 2027-01-01, not 2027-01-02" in refused(
        certified.put("/deliveries/2027-01-02", content=content), 422
    )


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"drawn_mwh": [1] * 23}, "drawn_mwh", "has 23 values"),
        ({"drawn_mwh": [1] * 23 + [0]}, "hydrogen_kg", "hour 24 of the day"),
        ({"drawn_mwh": [0.001] * 24}, "hydrogen_kg", "check their units"),
        ({"generated_mwh": [-1] * 24}, "generated_mwh[0]", "0"),
        ({"generated_mwh": None}, "generated_mwh", "has no plan"),
        ({"hpa_kg": None}, "hpa_kg", "is required"),
    ],
)
def test_meters_that_cannot_be_true_book_nothing(refusing, changes, field, cause):
    assert cause in refused(refusing.put(DAY, json={"hpa_kg": 240, **METERS} | changes), 422, field)


def test_rules_and_months_that_cannot_hold_are_refused(refusing, untouched):
    kroner = {"currency": "DKK", "model_exchange_rate": 7.46}
    refused(
        put_contract(refusing, **TERMS | {"certification": {}}),
        422,
        "certification.grid_g_co2e_per_mj",
    )
    refused(put_contract(refusing, **TERMS, **kroner), 422, "certification.low_price_per_mwh")
    refused(refusing.get("/certification?month=2027-13"), 422, "month")
    refused(refusing.get("/certification?month=2028-01"), 422, "month")
    assert "has no certification" in refused(untouched.get("/certification?month=2027-01"), 404)


def test_status_and_metrics_warn_before_a_month_fails_and_plans_repay(certified, clock):
    def meter(day):
        ok(
            certified.put(
                f"/deliveries/2027-01-{day:02}",
                json={"hpa_kg": 240, **METERS, "generated_mwh": [0] * 24},
            )
        )
        clock.set(f"2027-01-{day:02}T22:00Z")
        return status(certified)

    assert meter(1)["certification"]["state"] == "borrowing"
    found = [meter(day) for day in range(2, 16)][-1]

    assert (found["certification"]["state"], found["certification"]["balance_mwh"]) == (
        "at_risk",
        -360,
    )
    assert "not trusted to make up" in found["warnings"][0]
    assert (
        'h2sched_contract_certification_at_risk{contract_id="plant-a"} 1.0'
        in certified.get("/metrics").text
    )
    assert ok(post_day(certified, "2027-01-16"))["target"]["hpa_kg"] == pytest.approx(0, abs=1e-3)


def test_days_planned_before_the_contract_had_certification_count(empty):
    ok(put_contract(empty, **TERMS | {"certification": None}))
    drawn_mwh = sum(
        row["import_mwh"] for row in ok(post_day(empty, wind_capacity_factor=0))["dispatch"]
    )

    ok(put_contract(empty, **TERMS))

    assert report(empty)["balance_mwh"] == pytest.approx(-drawn_mwh)


def test_the_dashboard_shows_the_month_and_editing_keeps_the_rules(certified):
    rules = RULES | {
        "matching": "hour",
        "uncertified_cost_per_kg": 1.125,
        "grid_is_renewable": True,
    }
    ok(post_day(certified))
    page, edit = certified.get(CONTRACT_PAGE), f"{CONTRACT_PAGE}/edit"
    assert "Certification, January 2027" in text_of(page)
    assert "Generated and drawn" in figures(page.text)
    assert (
        len(certified.get(f"{CONTRACT_PAGE}/certification.csv?month=2027-01").text.splitlines())
        == 25
    )

    before = ok(put_contract(certified, **TERMS | {"certification": rules}))["certification"]
    text_of(certified.post(edit, data=forms_of(certified.get(edit))[edit] | {"name": "Renamed"}))
    after = ok(certified.get("/contracts/plant-a"))
    assert (after["name"], after["certification"]) == ("Renamed", before)
