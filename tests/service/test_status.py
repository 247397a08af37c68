import pytest

from tests.service.calls import dates, ok, post_day, put_contract, put_reading, status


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
    then = status(empty, date="2027-02-14")
    assert then == first | {"as_of": "2027-02-14", "attention": then["attention"]}
    assert [each["code"] for each in then["attention"]] == ["volume_at_risk", "days_missing"]


def test_periods_before_the_ledger_are_not_reported_as_missed(empty):
    ok(put_contract(empty, period="quarter", volume_kg=9000, ledger_start="2027-07-01"))

    periods = ok(empty.get("/status/periods?date=2027-07-01"))

    assert [period["period"] for period in periods] == ["2027-Q3", "2027-Q4"]
    assert status(empty, date="2027-02-01")["missing_dates"] == []


def test_days_booked_far_ahead_do_not_move_the_status(client, clock):
    clock.set("2027-03-01T10:00Z")
    ok(put_contract(client, start="2027-03-01", period="month", volume_kg=3000))
    for date in dates("2027-03-22", "2027-03-31"):
        ok(post_day(client, date, availability=0, electricity_price=40))
    assert status(client)["as_of"] == "2027-03-01"

    for date in ("2027-03-02", "2027-03-03", "2027-03-05"):
        ok(post_day(client, date))

    assert (status(client)["as_of"], status(client)["missing_dates"]) == (
        "2027-03-03",
        ["2027-03-01"],
    )
    clock.set("2027-02-28T10:00Z")
    assert status(client)["as_of"] == "2027-03-05"


def test_the_outlook_counts_a_later_day_for_what_it_is_booked(client, clock):
    clock.set("2027-03-01T10:00Z")
    ok(put_contract(client, start="2027-03-01", period="month", volume_kg=3000))
    assert status(client)["outlook"]["chance_of_fulfilment"] > 0.9

    for date in dates("2027-03-07", "2027-03-31"):
        ok(post_day(client, date, availability=0, electricity_price=40))

    # Five free days make 2,083 kg at full load.
    assert status(client)["outlook"]["chance_of_fulfilment"] == 0
    assert status(client)["state"] == "at_risk"


def test_booked_days_below_the_minimum_are_listed_where_a_volume_is_due(empty):
    volumes = {"period": "month", "volume_kg": None, "volumes_kg": [3100, 0]}
    ok(put_contract(empty, end="2027-02-28", min_daily_kg=50, **volumes))
    for date, hpa_kg in {"01-01": 50, "01-02": 49, "01-06": 0, "02-01": 0}.items():
        ok(put_reading(empty, f"2027-{date}", hpa_kg))
    ok(post_day(empty, "2027-01-04", availability=0))

    january, february = status(empty, date="2027-01-05"), status(empty, date="2027-02-01")

    assert january["below_minimum_dates"] == ["2027-01-02", "2027-01-04"]
    assert (january["days_below_minimum"], february["days_below_minimum"]) == (2, 0)
    assert february["previous_period"]["days_below_minimum"] == 3


def test_the_outlook_counts_what_the_last_plan_leaves_in_the_tank(client):
    plant = {"storage_kg": 300, "market_limit_kg_per_day": 0}
    ok(put_contract(client, end="2027-01-02", volume_kg=200, plant=plant))
    plan = ok(post_day(client, wind_capacity_factor=0, tank_kg=300))
    ok(put_reading(client, "2027-01-01", 150))
    assert plan["end_state"]["tank_kg"] > 50
    assert status(client)["outlook"]["chance_of_fulfilment"] == 1

    ok(client.delete("/schedule/2027-01-01"))

    assert status(client)["outlook"]["chance_of_fulfilment"] < 1
