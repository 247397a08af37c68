import pytest

from tests.service.calls import ok, post_day, put_contract, put_reading, refused, status


def test_a_day_counts_once_by_its_reading_or_else_its_plan(client):
    planned_kg = [
        ok(post_day(client, date))["target"]["hpa_kg"] for date in ("2027-01-01", "2027-01-02")
    ]
    ok(put_reading(client, "2027-01-01", 0))
    ok(put_reading(client, "2027-01-03", 1 / 3))

    ledger, progress = ok(client.get("/deliveries")), status(client)

    assert [(day["source"], day["hpa_kg"]) for day in ledger] == [
        ("metered", 0),
        ("planned", planned_kg[1]),
        ("metered", 1 / 3),
    ]
    assert (progress["metered_kg"], progress["planned_kg"]) == (1 / 3, planned_kg[1])
    assert progress["delivered_kg"] == pytest.approx(planned_kg[1] + 1 / 3)
    assert progress["unmetered_dates"] == ["2027-01-02"]


def test_a_corrected_reading_stays_on_record_and_a_repeated_one_adds_nothing(client):
    for hpa_kg in (100, 100, 90):
        day = ok(put_reading(client, "2027-01-01", hpa_kg))

    assert [reading["hpa_kg"] for reading in day["readings"]] == [100, 90]
    assert day == ok(client.get("/deliveries/2027-01-01"))
    assert status(client)["delivered_kg"] == 90


def test_voiding_a_reading_lets_the_plan_count_and_the_day_be_planned_again(client):
    planned_kg = ok(post_day(client))["target"]["hpa_kg"]
    ok(put_reading(client, "2027-01-01", 100))
    ok(put_reading(client, "2027-01-01", 90))

    ok(client.delete("/deliveries/2027-01-01"))

    day = ok(client.get("/deliveries/2027-01-01"))
    assert (day["source"], day["hpa_kg"]) == ("planned", planned_kg)
    assert [reading["voided_by"] for reading in day["readings"]] == [None, "(local)"]
    refused(client.delete("/deliveries/2027-01-01"), 404)
    assert ok(post_day(client, replan=True))["revision"] == 2


def test_voiding_the_plan_of_a_metered_day_leaves_its_reading(client):
    ok(post_day(client))
    ok(put_reading(client, "2027-01-01", 90))

    ok(client.delete("/schedule/2027-01-01"))

    assert status(client)["delivered_kg"] == 90


def test_a_reading_beyond_the_plant_is_booked_with_a_warning(client, clock):
    clock.set("2027-01-02T08:00Z")
    assert ok(put_reading(client, "2027-01-01", 416))["warnings"] == []
    assert "416.7 kg" in ok(put_reading(client, "2027-01-01", 5000))["warnings"][0]
    refused(put_reading(client, "2026-12-31", 1), 422, "date")


def test_the_ledger_is_listed_between_dates_and_as_csv(client):
    for day in (1, 2, 3):
        ok(put_reading(client, f"2027-01-0{day}", day))

    span = {"start": "2027-01-02", "end": "2027-01-02"}
    answer = client.get("/deliveries", params=span, headers={"Accept": "text/csv"})

    assert answer.text.splitlines() == [
        "contract_id,date,hpa_kg,source,planned_kg,metered_kg,revision",
        "plant-a,2027-01-02,2.0,metered,,2.0,",
    ]
    refused(client.get("/deliveries?start=2027-01-02&end=2027-01-01"), 422, "end")


def test_a_reading_after_today_in_the_contracts_zone_is_booked_with_a_warning(client, clock):
    clock.set("2027-01-09T23:30Z")

    assert ok(put_reading(client, "2027-01-10", 100))["warnings"] == []
    (warning,) = ok(put_reading(client, "2027-01-31", 100))["warnings"]

    assert "21 day(s) after today" in warning
    assert status(client, date="2027-01-31")["delivered_kg"] == 200


def test_a_reading_in_the_wrong_unit_names_the_cause_and_an_ordinary_miss_does_not(client, clock):
    def warnings(hpa_kg, date="2027-01-01"):
        return " ".join(ok(put_reading(client, date, hpa_kg))["warnings"])

    clock.set("2027-01-05T10:00Z")
    planned_kg = ok(post_day(client))["target"]["hpa_kg"]

    assert "tonnes" in warnings(planned_kg * 1.1 / 1000)
    assert "a thousand times the day's plan" in warnings(planned_kg * 900)
    assert [warnings(planned_kg * share) for share in (0, 0.02, 0.5, 1)] == [""] * 4
    assert "0.13 kg is of the order of a thousandth of the period's" in warnings(0.13, "2027-01-02")


def test_a_reading_above_the_daily_maximum_is_booked_with_a_warning(client, clock):
    clock.set("2027-01-05T10:00Z")
    ok(put_contract(client, max_daily_kg=300))

    assert ok(put_reading(client, "2027-01-01", 300))["warnings"] == []
    assert "maximum of 300.0 kg" in ok(put_reading(client, "2027-01-01", 301))["warnings"][0]


def test_a_voided_reading_outside_a_shortened_contract_stays_readable(client):
    ok(put_reading(client, "2027-12-01", 100))
    ok(client.delete("/deliveries/2027-12-01"))
    ok(put_contract(client, end="2027-11-30"))

    assert ok(client.get("/deliveries/2027-12-01"))["warnings"] == []
