"""`untouched` checks at the end that none of these requests booked anything."""

import json

import pytest

from service.web.answers import csv_answer
from tests.service.calls import PRICES, WINDY, in_process, ok, put_contract, refused

JSON = {"Content-Type": "application/json"}


def with_price(position, value):
    return {"electricity_price": [*PRICES[:position], value, *PRICES[position + 1 :]]}


@pytest.mark.parametrize(
    ("change", "field", "position", "cause"),
    [
        ({"date": "2027-03-28"}, "electricity_price", None, "23 hours long"),
        ({"electricity_price": []}, "electricity_price", None, "has 0 values"),
        (with_price(3, float("nan")), "electricity_price[3]", 3, "nan is not a finite"),
        (with_price(5, float("inf")), "electricity_price[5]", 5, "inf is not a finite"),
        (with_price(7, None), "electricity_price[7]", 7, "null"),
        (with_price(2, "41,2"), "electricity_price[2]", 2, "text"),
        (with_price(1, True), "electricity_price[1]", 1, "number"),
        (with_price(0, 10**400), "electricity_price[0]", 0, "number"),
        ({"hydrogen_price": None}, "hydrogen_price", None, "null"),
        ({"wind_capacity_factor": [62] * 24}, "wind_capacity_factor[0]", 0, "percent"),
        ({"wind_speed": 9}, "wind_speed", None, "unknown field"),
        ({"date": "2028-01-01"}, "date", None, "outside the contract"),
        ({"date": "01/03/2027"}, "date", None, "YYYY-MM-DD"),
        ({"date": "1798761600"}, "date", None, "YYYY-MM-DD"),
        ({"date": "2027-02-29"}, "date", None, "not in the calendar"),
        ({"date": 1798761600}, "date", None, "date"),
        ({"date": "9999-12-31"}, "date", None, "2199"),
        ({"contract_id": "a\x00b"}, "contract_id", None, "pattern"),
        ({"dry_run": "no"}, "dry_run", None, "boolean"),
    ],
)
def test_a_wrong_forecast_names_field_position_and_cause(untouched, change, field, position, cause):
    body = json.dumps({"date": "2027-01-01", **WINDY, **change})

    answer = untouched.post("/schedule", content=body, headers=JSON)

    assert cause in refused(answer, 422, field)
    assert [fault["position"] for fault in answer.json()["errors"]] == [position]


@pytest.mark.parametrize(
    ("terms", "field", "cause"),
    [
        ({"timezone": "Mars/Olympus"}, "timezone", "unknown time zone"),
        ({"volume_kg": 200_000}, "volume_kg", "at most 152,083 kg"),
        ({"end": "2029-12-31"}, "end", "period"),
        ({"currency": "GBP"}, "currency", "model_exchange_rate"),
        ({"model_version": "f00d"}, "model_version", "no model"),
        ({"plant": {"wind_mw": -1}}, "plant.wind_mw", "greater than"),
        ({"plant": {"efficiency_curve": [[0.5, 19], [0.9, 18]]}}, "plant.efficiency_curve", "1"),
        ({"min_daily_kg": 9, "max_daily_kg": 8}, "min_daily_kg", "above"),
    ],
)
def test_a_contract_that_cannot_be_run_is_refused(untouched, terms, field, cause):
    assert cause in refused(put_contract(untouched, "other", **terms), 422, field)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "empty"),
        (b'{"date": ', "line 1 column"),
        (b"[]", "object"),
        (b'{"date": "\xff"}', "Invalid JSON"),
        (b'{"\\ud800": 1}', "Invalid JSON"),
        (b"[" * 100_000, "more than 16 levels"),
    ],
)
def test_a_body_that_is_no_json_object_is_refused(untouched, body, cause):
    assert cause in refused(untouched.post("/schedule", content=body, headers=JSON), 422)


def test_brackets_in_text_are_not_nesting(client):
    assert ok(put_contract(client, name='\\"' + "[{" * 40))["name"] == '\\"' + "[{" * 40


def test_json_with_a_byte_order_mark_or_curls_default_label_is_read(untouched):
    body = b"\xef\xbb\xbf" + json.dumps({"date": "2027-01-01", **WINDY}).encode()
    form = {"Content-Type": "application/x-www-form-urlencoded"}

    assert ok(untouched.post("/schedule?dry_run=true", content=body, headers=form))["dry_run"]


def test_a_misspelt_or_contradicted_query_parameter_is_refused_not_ignored(untouched):
    body = {"date": "2027-01-01", **WINDY}

    refused(untouched.post("/schedule?dryrun=true", json=body), 422, "dryrun")
    refused(untouched.post("/schedule?dry_run=true", json=body | {"dry_run": False}), 422)
    refused(untouched.get("/status?contract=plant-b"), 422, "contract")
    assert "YYYY-MM-DD" in refused(untouched.get("/status?date=20270301"), 422, "date")


@pytest.mark.parametrize("reading", [{"hpa_kg": -1}, {"hpa_kg": None}, {"hpa_kg": "5"}, {}])
def test_a_reading_that_is_no_mass_is_refused(untouched, reading):
    refused(untouched.put("/deliveries/2027-01-01", json=reading), 422, "hpa_kg")


def test_a_broken_form_is_refused(untouched):
    broken = {"Content-Type": "multipart/form-data; boundary=x"}

    assert "multipart" in refused(untouched.post("/backtest", content=b"?", headers=broken), 422)
    refused(untouched.post("/backtest", files={"file": b"1"}), 422, "file")
    refused(untouched.post("/backtest", files={"history": b"1"}), 422, "options")


def test_an_unknown_path_or_method_is_a_problem_document_too(untouched):
    refused(untouched.get("/nowhere"), 404)
    answer = untouched.patch("/contracts/plant-a")

    refused(answer, 405)
    assert answer.headers["allow"] == "DELETE, GET, PUT"


def test_a_body_past_its_limit_is_refused_whether_or_not_it_says_its_length(sqlite_url):
    with in_process(sqlite_url, max_body_bytes=1000, max_upload_bytes=2000) as small:
        assert "1,000 bytes" in refused(small.post("/schedule", content=b" " * 1001), 413)
        refused(small.post("/schedule", content=iter([b" " * 600] * 2)), 413)
        refused(small.post("/models", content=b" " * 1001), 413)
        assert "2,000" in refused(small.post("/backtest", files={"history": b" " * 2001}), 413)


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers():
    answer = csv_answer('a"\r\nb', ["name", "price"], [["=1+1", -5.0], [" @x", 2]])

    assert answer.body.decode().splitlines() == ["name,price", "'=1+1,-5.0", "' @x,2"]
    assert answer.headers["content-disposition"] == 'attachment; filename="a___b.csv"'
