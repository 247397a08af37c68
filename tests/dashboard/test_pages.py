import csv

import pytest

from service.backtests.leases import close_job
from tests.dashboard.pages import (
    CONTRACT_PAGE,
    MARKUP,
    figures,
    model_with,
    numbers,
    text_of,
    trace,
)
from tests.service.calls import SOLVER_PLANT, ok, post_day, put_contract, put_reading, submit


def day_page(client, date, query=""):
    return client.get(f"{CONTRACT_PAGE}/days/{date}{query}")


def test_the_front_page_says_whether_tomorrow_is_planned(client):
    ok(post_day(client, "2027-01-12"))
    assert "Not planned" in text_of(client.get("/"))

    planned_kg = ok(post_day(client, "2027-01-11"))["target"]["hpa_kg"]

    assert f"{planned_kg:,.1f} kg planned" in text_of(client.get("/"))


def test_the_front_page_puts_a_contract_at_risk_first_and_pages_the_rest(client):
    for number in range(25):
        ok(put_contract(client, f"later-{number:02}", start="2027-06-01", volume_kg=20_000))
    ok(put_contract(client, "zealous", end="2027-01-12", volume_kg=4000))

    first, second = text_of(client.get("/")), text_of(client.get("/?page=2"))

    assert first.index("zealous") < first.index("At risk") < first.index("plant-a")
    assert (first.count("later-"), second.count("later-")) == (23, 2)


def test_a_contract_tells_metered_planned_and_missing_days_apart(empty, clock):
    ok(put_contract(empty, ledger_start="2027-01-07", delivered_before_kg=700))
    ok(put_reading(empty, "2027-01-07", 100))
    ok(put_reading(empty, "2027-01-09", 50))
    planned_kg = ok(post_day(empty, "2027-01-10"))["target"]["hpa_kg"]

    page = empty.get(CONTRACT_PAGE)

    chart = figures(page.text)["Cumulative delivery"]
    assert trace(chart, "Metered")["y"] == [None, 700, 800, None, 800, 850]
    assert trace(chart, "Planned")["y"] == [None, 850, 850 + planned_kg]
    assert trace(chart, "Missing day")["x"] == ["2027-01-08"]
    status, text = ok(empty.get("/status")), text_of(page)
    assert f"Delivered {status['delivered_kg']:,.0f} kg" in text
    assert f"Remaining {status['remaining_kg']:,.0f} kg" in text
    assert f"Required pace {status['required_daily_kg']:,.0f} kg/day" in text
    assert "1 day missing and counted as zero: 8 Jan 2027" in text
    today = trace(chart, "Usual range")["x"].index("2027-01-10")
    assert numbers(trace(chart, "Usual range")["y"])[today] == pytest.approx(
        status["cumulative_upper_kg"]
    )


def test_each_period_of_a_contract_has_its_page(empty, clock):
    ok(put_contract(empty, period="quarter", volume_kg=None, volumes_kg=[300, 0, 9000, 9000]))
    ok(put_reading(empty, "2027-01-01", 120))
    clock.set("2027-07-01T10:00Z")

    def shown(query):
        return text_of(empty.get(CONTRACT_PAGE + query))

    assert "2027-Q3 (shown)" in shown("")
    assert "1 missed" in shown("")
    assert "The period ends 180 kg short" in shown("?period=2027-02-14")
    assert "The volume is booked" in shown("?period=2027-04-01")
    assert "Delivery begins on 1 Oct 2027" in shown("?period=2027-12-31")


@pytest.mark.parametrize(("date", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_a_day_of_a_clock_change_shows_every_quarter_hour_once(client, date, hours):
    plan = ok(post_day(client, date, electricity_price=[40.0] * hours * 4))

    page = day_page(client, date)

    bars = trace(figures(page.text)["Where the hydrogen went"], "To the HPA")
    assert len(set(bars["x"])) == hours * 4
    assert bars["x"][8] == ("03:00" if hours == 23 else "02:00")
    assert sum(numbers(bars["y"])) / 4 == pytest.approx(plan["target"]["hpa_kg"])
    assert f"this day has {hours} hours" in text_of(page)


@pytest.mark.parametrize("controller", ["steady", "bflc", "reservation"])
def test_a_day_shows_each_step_of_its_target_and_the_controllers_reasons(empty, controller):
    ok(put_contract(empty, controller=controller))
    plan = ok(post_day(empty, "2027-12-01"))

    text = text_of(day_page(empty, "2027-12-01"))

    raw, *moves = plan["explanation"]["steps"]
    most_kg = plan["target"]["max_production_kg"]
    path = text[text.index("How the target was reached") :]
    assert f"First proposal {min(raw['hpa_kg'], most_kg):,.1f} kg" in path
    places = [path.index(f"because {step['reason']}") for step in moves]
    assert places == sorted(places) != []
    assert "Shortfall protection" in path
    assert ("Usual range, high end" in path) == (controller == "bflc")
    assert f"Final target {plan['target']['hpa_kg']:,.1f} kg" in path
    for rule in plan["explanation"]["rules"]:
        assert f"{rule['wind_capacity_factor']} {rule['delivery']} {rule['strength']:.2f}" in path
    if controller == "reservation":
        assert f"{plan['target']['reservation_price_per_kg']:,.2f} EUR/kg" in path


def test_a_plant_with_sun_tank_and_states_shows_them_and_its_power_balances(empty):
    ok(put_contract(empty, plant={**SOLVER_PLANT, "solar_mw": 1, "export_limit_mw": 0.5}))
    plan = ok(post_day(empty, solar_capacity_factor=0.5, tank_kg=120))

    charts = figures(day_page(empty, "2027-01-01").text)

    power = charts["Where the wind and sun went"]
    used = [numbers(each["y"]) for each in power["data"] if each["type"] == "bar"]
    available = numbers(trace(power, "Wind and sun")["y"])[1:-1]
    assert list(map(sum, zip(*used, strict=True))) == pytest.approx(available) == [1.9] * 24
    levels_kg = [120, *(row["tank_kg"] for row in plan["dispatch"])]
    assert charts["Tank level"]["data"][0]["y"] == levels_kg
    assert charts["Running state"]["data"][0]["y"][1:-1] == [
        row["running_state"] for row in plan["dispatch"]
    ]


def test_an_old_revision_says_that_it_does_not_count_and_downloads_as_it_was(client):
    ok(post_day(client, hydrogen_price=1.5))
    ok(post_day(client))

    assert "does not count" not in text_of(day_page(client, "2027-01-01"))
    assert "was replaced and does not count" in text_of(
        day_page(client, "2027-01-01", "?revision=1")
    )
    download = day_page(client, "2027-01-01", "/plan.csv?revision=1")
    assert {row["hydrogen_price"] for row in csv.DictReader(download.iter_lines())} == {"1.5"}


def test_a_model_shows_its_rules_and_scores_or_says_what_it_lacks(client):
    full, bare = (
        model_with(scored=True, reservation=True),
        model_with(scored=False, reservation=False),
    )
    for model in (full, bare):
        ok(client.post("/models", content=model.to_json()))

    page = client.get(f"/ui/models/{full.version}")

    rules = text_of(page).partition("The 27 rules")[2].partition("Cheapest hours")[0]
    cells = [part.split()[:12] for part in rules.split("Wind high")[1:]]
    assert [w for row in cells for i, w in enumerate(row) if i % 4] == list(full.fuzzy.rules)
    assert "2021 left out 87.5 %, 12 kg short 96.1 %" in text_of(page)
    assert {"Wind", "The usual range", "Supply curve of the training days"} <= figures(
        page.text
    ).keys()
    assert MARKUP in text_of(page)
    lacking = text_of(client.get(f"/ui/models/{bare.version}"))
    assert "carries no scores" in lacking
    assert "does not have it" in lacking


def test_a_failed_backtest_says_why_and_has_no_report(queued_for_good, client):
    job = ok(submit(client, wait=0))["id"]
    assert "Waiting for its turn" in text_of(client.get(f"/ui/backtests/{job}"))
    runtime = client.app.state.runtime
    with runtime.database.writing() as connection:
        close_job(connection, job, runtime.now(), state="failed", error="the worker was lost")

    assert "Failed The worker was lost." in text_of(client.get(f"/ui/backtests/{job}"))
    assert "no results" in text_of(client.get(f"/ui/backtests/{job}/report.html"), 404)


def test_a_formula_in_a_name_stays_text_in_the_ledgers_csv(empty):
    ok(put_contract(empty, name="=1+1"))
    ok(put_reading(empty, "2027-01-01", 12.5))

    (row,) = csv.DictReader(empty.get(f"{CONTRACT_PAGE}/ledger.csv").iter_lines())

    assert (row["contract_name"], row["hpa_kg"]) == ("'=1+1", "12.5")


def test_what_does_not_exist_is_a_page_for_a_browser_and_a_problem_for_the_api(client):
    day = f"{CONTRACT_PAGE}/days"
    paths = ["/nothing", "/ui/contracts/nobody", "/ui/models/0", "/ui/backtests/0", f"{day}/soon"]
    paths += [f"{day}/2030-01-01", f"{day}/2027-01-01?revision=3", f"{CONTRACT_PAGE}/delete"]
    paths += [f"{CONTRACT_PAGE}?period=2030-01-01", "/ui/static/wiring.py"]

    for path in paths:
        assert "Not found" in text_of(client.get(path, headers={"Accept": "text/html"}), 404)
    assert client.get("/nothing").headers["content-type"] == "application/problem+json"


def test_plotly_is_served_compressed_and_kept_while_its_address_is_current(client):
    page = client.get(CONTRACT_PAGE)
    (url,) = (part for part in page.text.split('"') if "plotly.min.js" in part)

    script = client.get(url)

    assert "script-src 'self';" in page.headers["content-security-policy"]
    assert "immutable" in script.headers["cache-control"]
    assert int(script.headers["content-length"]) < len(script.content) / 2
    assert client.get(url + "0").headers["cache-control"] == "no-store"
