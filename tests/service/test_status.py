import pytest

from tests.service.calls import ok, post_day, put_contract, put_reading, status


def test_status_is_as_of_the_later_of_today_and_the_last_booked_day(client, clock):
    assert (status(client)["as_of"], status(client)["state"]) == ("2026-12-31", "not_started")
    ok(post_day(client, "2027-01-01"))
    assert (status(client)["as_of"], status(client)["days_remaining"]) == ("2027-01-01", 364)

    clock.set("2027-01-02T23:30Z")
    assert status(client)["missing_dates"] == ["2027-01-02", "2027-01-03"]

    clock.set("2030-01-01T00:00Z")
    assert (status(client)["as_of"], status(client)["state"]) == ("2027-12-31", "missed")


def test_status_as_of_a_date_leaves_out_the_days_after_it(client):
    ok(put_reading(client, "2027-01-01", 100))
    ok(put_reading(client, "2027-01-02", 50))

    earlier = status(client, date="2027-01-01")

    assert (earlier["delivered_kg"], earlier["remaining_kg"]) == (100, 47_900)
    assert earlier["required_daily_kg"] == pytest.approx(47_900 / 364)


def test_the_state_is_the_first_that_fits(client):
    def after(delivered_kg, date="2027-04-01"):
        ok(put_reading(client, "2027-01-01", delivered_kg))
        return status(client, date=date)

    lower_kg, upper_kg = after(0)["cumulative_lower_kg"], after(0)["cumulative_upper_kg"]

    assert after(lower_kg - 1)["state"] == "behind"
    assert after((lower_kg + upper_kg) / 2)["state"] == "on_track"
    assert after(upper_kg + 1)["state"] == "ahead"
    assert after(48_000)["state"] == "fulfilled"
    assert after(47_000, "2027-12-31")["state"] == "missed"
    late, safe = after(39_000, "2027-12-01"), after(39_000, "2027-09-01")
    assert (late["state"], late["outlook"]["full_production_by"]) == ("at_risk", None)
    assert late["outlook"]["chance_of_fulfilment"] < safe["outlook"]["chance_of_fulfilment"] == 1
    assert "2027-09-01" < safe["outlook"]["full_production_by"] < "2027-12-31"


def test_each_period_has_its_own_status_income_and_penalty(empty):
    terms = {"price_per_kg": 5, "shortfall_penalty_per_kg": 2, "tolerance_fraction": 0.1}
    volumes = {"period": "month", "volume_kg": None, "volumes_kg": [300, 400, 500]}
    ok(put_contract(empty, start="2027-01-15", end="2027-04-14", **terms, **volumes))
    ok(put_reading(empty, "2027-02-14", 200))
    ok(put_reading(empty, "2027-02-15", 400))

    first, second, third = ok(empty.get("/status/periods"))

    assert [p["state"] for p in (first, second, third)] == ["missed", "fulfilled", "not_started"]
    assert (first["hpa_income"], first["shortfall_penalty"]) == (1000, pytest.approx(140))
    assert (second["period_start"], second["missing_dates"]) == ("2027-02-15", [])
    assert status(empty) == second
    assert status(empty, date="2027-02-14") == first | {"as_of": "2027-02-14"}


def test_periods_before_the_ledger_are_not_reported_as_missed(empty):
    ok(put_contract(empty, period="quarter", volume_kg=9000, ledger_start="2027-07-01"))

    periods = ok(empty.get("/status/periods?date=2027-07-01"))

    assert [period["period"] for period in periods] == ["2027-Q3", "2027-Q4"]
    assert status(empty, date="2027-02-01")["missing_dates"] == []
