"""What the list of contracts and the top of a contract's page say, and in which words."""

import re

import pytest

from tests.dashboard.desk import (
    TERMS,
    TODAY,
    TOMORROW,
    YESTERDAY,
    day_url,
    plan,
    preview,
    sheet,
    trip,
)
from tests.dashboard.pages import CONTRACT_PAGE, TYPED_CONTRACT, error_beside, forms_of, text_of
from tests.service.calls import dates, ok, put_contract, status
from tests.service.records import meter, meters, save

VOLUME = {k: v for k, v in TERMS.items() if "flow" not in k} | {"volume_kg": 8000}
FIELD_NAME = re.compile(r"\b[a-z]+(?:_[a-z]+)+\b")


def meter_on_grid_power(client, first, last):
    for date in dates(first, last):
        ok(meter(client, date, **meters(generated=0, drawn=10)))


def test_a_month_that_is_not_certified_comes_first_and_says_why(empty, clock):
    clock.set("2027-01-31T10:00Z")
    ok(put_contract(empty, "calm", start="2027-03-01"))
    ok(save(empty, VOLUME | {"ledger_start": "2027-01-25"}))
    query = {"contract_id": "plant-a"}
    for date in dates("2027-01-25", "2027-01-30"):
        ok(empty.put(f"/deliveries/{date}", json=meters(generated=0), params=query))
    worst = status(empty, **query)["attention"][0]
    first, second = text_of(empty.get("/")).split(" calm ")

    assert worst["code"].startswith("certification")
    assert "plant-a" in first
    assert "Not started" in second
    assert not re.search("On track|Fulfilled", first)
    top = text_of(empty.get(CONTRACT_PAGE)).partition("Delivered")[0]
    assert "Certification at risk" in first
    assert "has drawn 1,440.0 MWh more than it has generated" in top


def test_a_month_that_failed_is_not_shown_as_fulfilled(client, clock):
    ok(save(client, VOLUME | {"ledger_start": "2027-01-29"}))
    clock.set("2027-02-03T10:00Z")
    meter_on_grid_power(client, "2027-01-29", "2027-01-31")
    page = text_of(client.get(CONTRACT_PAGE, params={"period": "2027-01-31"}))

    assert status(client, date="2027-01-31")["state"] == "fulfilled"
    assert "Fulfilled" not in page


def test_todays_terms_stand_beside_the_outages_and_amendments_to_come(empty):
    outages = [
        {"start": "2027-01-02", "end": "2027-01-03"},
        {"start": "2027-02-08", "end": "2027-02-09"},
    ]
    first = VOLUME | {"price_per_kg": 6, "outages": outages}
    ok(save(empty, first))
    ok(save(empty, first | {"price_per_kg": 7}, "2027-03-01"))
    page = text_of(empty.get(CONTRACT_PAGE))

    coming, terms = page.partition(" Coming ")[2].split("Terms today")
    assert coming.startswith("8 Feb 2027 to 9 Feb 2027 Outage, stopped From 1 Mar 2027")
    assert "at 6.00 per kg" in terms


def test_at_risk_has_its_reason_and_never_stands_beside_near_certainty(empty):
    firm = {"min_flow_kg_per_h": 10, "max_flow_kg_per_h": 10, "plant": {"import_limit_mw": 2}}
    ok(save(empty, {k: TERMS[k] for k in ("timezone", "period", "end")} | firm | {"start": TODAY}))
    ok(meter(empty, TODAY, hpa_kg=200))
    page = text_of(empty.get(CONTRACT_PAGE))

    assert status(empty)["state"] == "at_risk"
    assert "40.0 kg behind its firm flow" in page
    assert "> 99" not in page


def test_a_debt_of_power_is_called_one(empty):
    ok(save(empty, VOLUME))
    ok(meter(empty, YESTERDAY, **meters(generated=9, drawn=10)))
    page = text_of(empty.get(CONTRACT_PAGE))

    assert "-24.0" not in page
    assert "24.0 MWh drawn" in page


def test_periods_that_are_no_calendar_months_are_named_by_their_days(empty):
    ok(put_contract(empty, start="2027-01-18", end="2027-04-17", period="month", volume_kg=3000))
    page = text_of(empty.get(CONTRACT_PAGE))

    assert "18 Feb 2027 to 17 Mar 2027" in page
    assert not re.search(r"\d/2027", page)


def test_no_page_of_a_troubled_day_names_a_field(empty):
    ok(save(empty, TERMS))
    plan(empty, TODAY, pasted=sheet())
    plan(empty, TOMORROW, pasted=sheet(), position_mw="-30")
    trip(empty, 12, tank_kg="0")
    ok(meter(empty, YESTERDAY, **meters(generated=0), tank_kg=2400))
    bids = preview(empty, TOMORROW, "bid", bids="page", min_price="500", max_price="100")
    pages = ["/", CONTRACT_PAGE, *map(day_url, (YESTERDAY, TODAY, TOMORROW))]

    for page in (*map(text_of, map(empty.get, pages)), text_of(bids, 422)):
        assert FIELD_NAME.findall(page) == []
        assert not re.search(r"[1-9]\d*\.\d{3} (kg|MW)(?! CO2)", page)


@pytest.mark.parametrize(
    ("field", "typed", "words"),
    [
        ("volume_kg", "1e15", "far too large"),
        ("contract_id", "plant a!", "letters"),
        ("currency", "euro", "letters"),
    ],
)
def test_a_refusal_is_in_plain_words(empty, field, typed, words):
    form = forms_of(empty.get("/ui/new-contract"))["/ui/new-contract"] | TYPED_CONTRACT
    page = empty.post("/ui/new-contract", data=form | {"contract_id": "a", field: typed})

    assert words in error_beside(page, field)
    assert not re.search(r"\^|0{7}|Input should", error_beside(page, field))
