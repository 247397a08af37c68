"""Bids, the cleared position, and planning again during the day."""

import pytest

from tests.dashboard.pages import CONTRACT_PAGE, as_csv, figures, forms_of, text_of, upload
from tests.service.calls import (
    PRICES,
    SOLVER_PLANT,
    WINDY,
    in_process,
    ok,
    post_day,
    put_contract,
    refused,
    status,
)

DAY = "2027-01-01"
GRID = {
    "import_limit_mw": 1,
    "battery_mwh": 1,
    "battery_mw": 0.5,
    "stacks": 2,
    "market_limit_kg_per_day": 60,
}
CERTIFIED = {"certification": {"grid_g_co2e_per_mj": 99.3, "matching": "hour"}}
GUSTY = {
    "wind_capacity_factor": [0.05 + (11 * hour) % 24 / 30 for hour in range(24)],
    "electricity_price": [p - 14 + hour / 50 for hour, p in enumerate(PRICES)],
}


def at(hour, minute=0):
    return f"{DAY}T{hour:02}:{minute:02}:00+01:00"


def test_bids_come_as_json_and_csv_and_book_nothing(untouched):
    request = {"date": DAY, **WINDY, "min_price": -500, "lot_mw": 0.1}
    curves = ok(untouched.post("/bids", json=request))["curves"]
    table = untouched.post("/bids", json=request, headers={"Accept": "text/csv"}).text.splitlines()
    from_file = ok(untouched.post("/bids?max_price=3000", content=as_csv(DAY)))["curves"]

    assert (len(curves), curves[0]["start"], curves[0]["points"][0]["price"]) == (24, at(0), -500)
    assert table[:2] == ["start,price,volume_mw", f"{at(0)},-500.0,0.0"]
    assert len(table) == 1 + sum(len(curve["points"]) for curve in curves)
    assert from_file[0]["points"][-1]["price"] == 3000


@pytest.mark.parametrize(
    ("route", "fields", "code", "field"),
    [
        ("/bids", {"min_price": 10, "max_price": 5}, 422, "min_price"),
        ("/bids", {"position_mw": 0}, 422, "position_mw"),
        ("/schedule", {"position_mw": [0] * 23}, 422, "position_mw"),
        ("/schedule", {"replan_from": at(12)}, 409, "replan_from"),
        ("/schedule", {"replan_from": f"{DAY}T12:00"}, 422, "replan_from"),
        ("/schedule", {"delivered_today_kg": 5}, 422, "delivered_today_kg"),
    ],
)
def test_what_does_not_fit_the_moment_is_refused(untouched, route, fields, code, field):
    refused(untouched.post(route, json={"date": DAY, **WINDY, **fields}), code, field)


def test_a_position_beyond_the_plant_is_planned_as_near_as_possible(client):
    plan = ok(post_day(client, position_mw=-5, imbalance_cost_per_mwh=500))

    assert [row["deviation_mw"] for row in plan["dispatch"]] == pytest.approx([3.6] * 24)
    assert "beyond what the plant can buy or sell in 24 interval(s)" in " ".join(plan["warnings"])
    assert (plan["target"]["hpa_kg"], plan["target"]["limited_by"]) == (0, "position")


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"plant": SOLVER_PLANT | GRID, "min_flow_kg_per_h": 2},
        {"plant": {"import_limit_mw": 1}, **CERTIFIED},
    ],
    ids=["merit order", "solver", "certified"],
)
def test_planning_again_with_nothing_changed_leaves_the_revenue_as_it_was(sqlite_url, terms):
    with in_process(sqlite_url) as client:
        ok(put_contract(client, **terms))
        first = ok(post_day(client, **GUSTY))
        for hour in (0, 9, 23):
            again = ok(post_day(client, **GUSTY, replan_from=at(hour)))
            assert again["revenue"]["total"] == pytest.approx(first["revenue"]["total"])
            assert again["target"]["hpa_kg"] == pytest.approx(first["target"]["hpa_kg"])


def test_after_a_trip_the_morning_stays_and_the_evening_makes_up(client):
    ok(put_contract(client, controller="steady"))
    first = ok(post_day(client, electricity_price=list(range(50, 74))))
    trip = {
        "electricity_price": 90,
        "availability": [1] * 13 + [0] * 35 + [1] * 48,
        "replan_from": at(3, 15),
        "delivered_today_kg": 40,
    }

    again = ok(post_day(client, **trip))

    made_kg = [row["hpa_kg"] for row in again["dispatch"]]
    assert made_kg[:13] == pytest.approx([first["dispatch"][0]["hpa_kg"] / 4] * 13)
    assert (sum(made_kg[13:48]), 40 + sum(made_kg[48:])) == pytest.approx(
        (0, first["target"]["hpa_kg"])
    )
    assert again["inputs"]["electricity_price"][12:14] == [53, 90]
    assert ok(post_day(client, **trip)) == again
    assert status(client)["delivered_kg"] == pytest.approx(first["target"]["hpa_kg"])
    later = ok(post_day(client, **trip | {"replan_from": at(20), "delivered_today_kg": None}))
    assert later["revenue"] == pytest.approx(again["revenue"])
    for time, cause in (
        (at(3, 20), "not the start of one"),
        ("2027-01-02T00:00+01:00", "not within"),
    ):
        assert cause in refused(post_day(client, replan_from=time), 422, "replan_from")


def test_a_later_plan_starts_from_the_measured_tank_and_keeps_the_position(client):
    ok(put_contract(client, plant=SOLVER_PLANT))
    ok(post_day(client, position_mw=-0.4, imbalance_cost_per_mwh=900))

    again = ok(post_day(client, replan_from=at(12), tank_kg=123))

    noon = again["dispatch"][12]
    assert noon["tank_kg"] - noon["hydrogen_kg"] + noon["hpa_kg"] + noon[
        "market_kg"
    ] == pytest.approx(123)
    assert [row["deviation_mw"] for row in again["dispatch"]] == pytest.approx([0] * 24, abs=1e-6)


def test_the_dashboard_charts_the_bids_and_plans_today_again(client, clock):
    page, day = f"{CONTRACT_PAGE}/forecast", f"{CONTRACT_PAGE}/days/{DAY}"
    carried = forms_of(client.post(page, files=upload("forecast", as_csv(DAY))))[page]
    bids = client.post(page, data=carried | {"bids": "page"})
    assert "What the plant wants at each price" in figures(text_of(bids) and bids.text)
    table = client.post(page, data=forms_of(bids)[page] | {"bids": "csv", "max_price": "3000"}).text
    assert table.splitlines()[-1].split(",")[1] == "3000.0"

    ok(post_day(client))
    assert 'name="replan_from"' not in client.get(day).text
    clock.set(f"{DAY}T13:20Z")
    typed = forms_of(client.get(day))[page] | {"availability": "0", "until": at(16)}
    text_of(client.post(page, data=forms_of(client.post(page, data=typed))[page]))

    inputs = ok(client.get(f"/schedule/{DAY}"))["inputs"]
    assert (inputs["replan_from"], inputs["availability"]) == (at(14), [1] * 14 + [0] * 2 + [1] * 8)
