"""What the status and the alerts say when planning moves on to the next period."""

import pytest

from tests.service.calls import dates, ok, post_day, put_contract, put_reading, status
from tests.service.test_monitoring import samples

MISSING = ["2027-03-01", "2027-03-02", "2027-03-03"]


def alerts(client):
    """The rules of docs/monitoring.md that are about a period."""
    found = samples(client)
    firing = {
        "DaysAreMissing": found["h2sched_contract_missing_days", "plant-a"] > 0,
        "ContractAtRisk": found.get(("h2sched_contract_state", "plant-a", "at_risk")) == 1,
        "MeterReadingsHaveStopped": found["h2sched_contract_unmetered_days", "plant-a"] > 5,
        "PeriodWasMissed": found["h2sched_contract_recent_shortfall_kg", "plant-a"] > 0,
    }
    return {name for name, fires in firing.items() if fires}


@pytest.fixture
def last_day(empty, clock):
    """31 March: three days are missing, six are unmetered, and 800 kg is short."""
    clock.set("2027-03-31T08:00Z")
    ok(put_contract(empty, start="2027-03-01", period="month", volume_kg=3000))
    for date in dates("2027-03-04", "2027-03-25"):
        ok(put_reading(empty, date, 100))
    for date in dates("2027-03-26", "2027-03-31"):
        ok(post_day(empty, date, availability=0, electricity_price=40))
    return empty


def test_planning_tomorrow_leaves_the_period_in_the_status_and_clears_no_alert(last_day):
    march, firing = status(last_day), alerts(last_day)
    assert (march["previous_period"], len(firing)) == (None, 4)

    ok(post_day(last_day, "2027-04-01"))

    previous = status(last_day)["previous_period"]
    assert previous == {name: march[name] for name in previous}
    assert (previous["state"], previous["remaining_kg"]) == ("missed", 800)
    assert previous["missing_dates"] == MISSING
    assert alerts(last_day) == firing
    assert samples(last_day)["h2sched_contract_state", "plant-a", "missed"] == 1


def test_each_alert_of_a_past_period_ends_with_its_cure_or_its_time(last_day, clock):
    for date in dates("2027-04-01", "2027-04-08"):
        ok(put_reading(last_day, date, 300))

    clock.set("2027-04-07T08:00Z")
    assert alerts(last_day) == {"DaysAreMissing", "MeterReadingsHaveStopped", "PeriodWasMissed"}
    clock.set("2027-04-08T08:00Z")
    assert alerts(last_day) == {"DaysAreMissing", "MeterReadingsHaveStopped"}
    for date in (*MISSING, "2027-03-26"):
        ok(put_reading(last_day, date, 0))
    assert alerts(last_day) == set()
