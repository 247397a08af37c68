"""Days and histories that come as files or as columns."""

import gzip
import io
import json
import random

import numpy as np
import pandas as pd
import pytest

from tests.service.calls import (
    as_columns,
    dates,
    forecast_of,
    in_process,
    made_up_frame,
    made_up_history,
    ok,
    post_day,
    put_contract,
    refused,
)

CSV = {"Content-Type": "text/csv"}
HISTORY = "/contracts/plant-a/history"
AUTUMN = ("2026-10-20", "2026-10-31")


def day_csv(date, **options):
    return made_up_frame(date, date).to_csv(index=False, **options)


def test_a_day_as_csv_is_the_same_request_as_its_json(client):
    date = "2027-10-31"
    plan = ok(client.post("/schedule", json=forecast_of(made_up_history(date, date), date)))
    danish = day_csv(date, sep=";", decimal=",").encode("utf-16")

    assert ok(client.post("/schedule", content=day_csv(date), headers=CSV)) == plan
    assert ok(client.post("/schedule", files={"forecast": ("dag.csv", danish)})) == plan
    assert len(plan["dispatch"]) == 25


def test_a_file_takes_its_options_from_the_query_or_the_form(untouched):
    day = day_csv("2027-03-01")
    options = {"options": json.dumps({"dry_run": True, "running_state": "on"})}

    bare = ok(untouched.post("/schedule?dry_run=true&running_state=on", content=day, headers=CSV))
    form = ok(untouched.post("/schedule", files={"forecast": day}, data=options))

    assert bare["dry_run"] == form["dry_run"] is True
    assert bare["start_state"]["running_state"] == form["start_state"]["running_state"] == "on"


def test_a_hole_in_a_day_names_the_option_that_fills_it(untouched):
    lines = day_csv("2027-03-01").splitlines(keepends=True)
    holed = "".join(lines[:5] + lines[6:])

    detail = refused(untouched.post("/schedule", content=holed, headers=CSV), 422)
    plan = ok(untouched.post("/schedule?fill_gaps=1&dry_run=1", content=holed, headers=CSV))

    assert "read.fill_gaps" in detail
    assert "--" not in detail
    assert any(warning.startswith("forecast") for warning in plan["warnings"])


def test_a_file_finds_its_contract_among_several_zones(client):
    ok(
        put_contract(
            client, "abroad", timezone="America/Chicago", start="2027-07-01", volume_kg=9e3
        )
    )

    plan = ok(client.post("/schedule", content=day_csv("2027-03-01"), headers=CSV))

    assert (plan["contract_id"], plan["date"]) == ("plant-a", "2027-03-01")


def test_a_history_is_held_unrounded_in_whatever_form_it_came(client):
    frame = made_up_frame(*AUTUMN).assign(hydrogen_price=lambda f: f["hydrogen_price"] / 3 + 1)
    packed = gzip.compress(frame.to_csv(index=False).encode())
    held = []
    for request in (
        {"json": as_columns(frame)},
        {"json": {"history": as_columns(frame[::-1]), "read": {"fill_gaps": 1}}},
        {"content": packed},
        {"files": {"history": ("past.csv.gz", packed)}},
    ):
        summary = ok(client.put(HISTORY, **request))
        assert (summary["start"], summary["end"], summary["days"]) == (*AUTUMN, 12)
        held.append(ok(client.get(HISTORY)))
        ok(client.delete(HISTORY))
        refused(client.get(HISTORY), 404)

    assert held[1:] == held[:-1]
    assert held[0]["hydrogen_price"] == frame["hydrogen_price"].tolist()
    assert pd.to_datetime(held[0]["time"], utc=True).tolist() == frame["time"].tolist()


def test_a_history_read_as_csv_can_be_sent_back(client):
    summary = ok(client.put(HISTORY, json=as_columns(made_up_frame(*AUTUMN))))

    download = client.get(HISTORY, headers={"Accept": "text/csv"}).text

    assert len(pd.read_csv(io.StringIO(download))) == 12 * 24 + 1
    assert ok(client.put(HISTORY, content=download, headers=CSV)) == summary


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"hydrogen_price": [3]}, "has 1 values for 24 times"),
        ({"hydrogen_price": [3] * 9 + [None] + [3] * 14}, "fill_gaps"),
        ({"hydrogen_price": [3] * 9 + ["x"] + [3] * 14}, "hydrogen_price[9]"),
        ({"time": ["soon"] * 24}, "time"),
        ({"price": []}, "unknown field"),
    ],
)
def test_a_faulty_history_is_refused_and_the_one_held_stays(untouched, change, cause):
    columns = as_columns(made_up_frame("2026-12-31", "2026-12-31"))
    ok(untouched.put(HISTORY, json=columns))

    assert cause in refused(untouched.put(HISTORY, json=columns | change), 422)

    assert ok(untouched.get(HISTORY))["hydrogen_price"] == columns["hydrogen_price"]


def test_a_history_past_the_limit_is_refused(sqlite_url):
    with in_process(sqlite_url, max_history_days=11) as small:
        ok(put_contract(small))
        answer = small.put(HISTORY, json=as_columns(made_up_frame(*AUTUMN)))
    assert "12 days" in refused(answer, 413)


def test_a_history_ties_the_contract_to_its_time_zone(client):
    ok(client.put(HISTORY, json=as_columns(made_up_frame(*AUTUMN))))

    assert "delete the history" in refused(put_contract(client, timezone="UTC"), 409, "timezone")


def test_the_memory_is_each_days_standing_plan_or_else_its_history(client):
    def price_on_the_third():
        # So dear that nothing is delivered, and no interval's cost pins the price.
        plan = ok(post_day(client, "2027-01-03", electricity_price=900, dry_run=True))
        return plan["target"]["reservation_price_per_kg"]

    ok(put_contract(client, controller="reservation"))
    with_no_past = price_on_the_third()
    frame = made_up_frame("2026-12-01", "2027-01-05")
    ok(client.put(HISTORY, json=as_columns(frame)))
    with_history = price_on_the_third()
    dear = {"electricity_price": 400, "hydrogen_price": 5, "wind_capacity_factor": 1}
    for hydrogen_price in (1, 5):
        ok(post_day(client, "2027-01-02", **dear | {"hydrogen_price": hydrogen_price}))
    # With nothing delivered, the day can change the price through the memory alone.
    ok(client.put("/deliveries/2027-01-02", json={"hpa_kg": 0}))
    with_a_plan = price_on_the_third()
    ok(client.delete("/schedule/2027-01-02"))
    assert price_on_the_third() == with_history

    second = frame["time"].between("2027-01-01T23:00Z", "2027-01-02T22:00Z")
    edited = frame.assign(**{name: np.where(second, v, frame[name]) for name, v in dear.items()})
    ok(client.put(HISTORY, json=as_columns(edited)))

    assert price_on_the_third() == with_a_plan
    assert len({with_no_past, with_history, with_a_plan}) == 3


def test_the_memory_follows_what_another_replica_writes(client, database_url):
    def preview(service, date):
        return ok(post_day(service, date, electricity_price=900, dry_run=True))["target"]

    ok(put_contract(client, controller="reservation"))
    chance = random.Random(0)
    with in_process(database_url) as replica:
        for _ in range(12):
            written, asked = chance.choices(dates("2027-01-01", "2027-01-06"), k=2)
            if chance.random() < 0.3:
                replica.delete(f"/schedule/{written}")
            else:
                ok(post_day(replica, written, hydrogen_price=chance.uniform(1, 5)))
            # With its connections closed, the replica has kept nothing.
            replica.app.state.runtime.database.close()

            assert preview(client, asked) == preview(replica, asked)


def test_a_new_history_makes_plans_stale(client):
    columns = as_columns(made_up_frame(*AUTUMN))
    ok(post_day(client))

    summary = ok(client.put(HISTORY, json=columns))

    assert ok(post_day(client))["stale"]
    assert "ends on 2026-10-31" in summary["warnings"][0]
    ok(post_day(client, replan=True))
    ok(client.put(HISTORY, json=columns))
    assert not ok(post_day(client))["stale"]
