"""Bid, plan on what cleared, plan again and meter, each on the day's own page."""

import pytest

from tests.dashboard.desk import (
    FORECAST,
    TERMS,
    TODAY,
    TOMORROW,
    YESTERDAY,
    book,
    booked,
    day_url,
    next_step,
    plan,
    preview,
    preview_anew,
    sheet,
    step_form,
    trip,
)
from tests.dashboard.pages import CONTRACT_PAGE, error_beside, figures, forms_of, text_of, upload
from tests.service.calls import PRICES, ok, put_reading
from tests.service.records import save

METERS = (
    "Generated (MWh)\tDrawn (MWh)\tHydrogen (kg)\tDelivered (kg)\n" + "12\t5,76\t100\t100\n" * 24
)


@pytest.fixture
def client(empty):
    ok(save(empty, TERMS))
    return empty


@pytest.fixture
def running(client, clock):
    """Today was planned yesterday, and it is now 11:00."""
    clock.set(f"{YESTERDAY}T14:00Z")
    first = plan(client, TODAY, pasted=sheet(), tank_kg="500")
    clock.set(f"{TODAY}T10:00Z")
    return first


def test_the_next_step_follows_the_day(client, clock):
    assert next_step(client, TOMORROW) == "bid"
    clock.set(f"{TODAY}T12:00Z")
    assert next_step(client, TOMORROW) == "plan"
    plan(client, TOMORROW, pasted=sheet())
    assert next_step(client, TOMORROW) is None
    clock.set(f"{TOMORROW}T08:00Z")
    assert next_step(client, TOMORROW) is None
    assert "The day is not over" in text_of(client.get(day_url(TOMORROW)))
    clock.set("2027-01-12T06:00Z")
    assert next_step(client, TOMORROW) == "meter"
    client.post(day_url(TOMORROW), data={"hpa_kg": "2400"})
    assert next_step(client, TOMORROW) == "meter"
    assert "certification needs the series too" in text_of(client.get(day_url(TOMORROW)))
    client.post(day_url(TOMORROW), data={"pasted": METERS})
    assert next_step(client, TOMORROW) is None


def test_bids_lead_on_to_the_plan_on_what_cleared(client):
    bids = preview(client, TOMORROW, "bid", pasted=sheet(), bids="page")
    assert "Bought is positive, and sold is negative" in text_of(bids)
    cleared = {"cleared_price": "55,5\n" * 24, "position_mw": "2\n" * 12 + "-3\n" * 12}
    carried = forms_of(bids)[FORECAST] | {"step": "plan"}
    page = book(client, client.post(FORECAST, data=carried | cleared))

    inputs = booked(client, TOMORROW)["inputs"]
    assert inputs["position_mw"] == [2] * 12 + [-3] * 12
    assert inputs["electricity_price"] == [55.5] * 24
    assert inputs["wind_capacity_factor"] == [0.3] * 24
    assert "24.0 MWh bought, 36.0 MWh sold" in text_of(page)


def test_a_booked_day_offers_bids_and_stays_as_it_is(client):
    first = plan(client, TOMORROW, pasted=sheet(), position_mw="1")
    bids = preview(client, TOMORROW, "bid", bids="page")

    assert "What the plant wants at each price" in figures(text_of(bids) and bids.text)
    assert booked(client, TOMORROW) == first


def test_the_template_has_the_position_and_reads_in_megawatts(empty):
    ok(save(empty, TERMS | {"plant": TERMS["plant"] | {"solar_mw": 6}}))
    heading, *rows = empty.get(f"{FORECAST}/template.csv").text.lstrip("\ufeff").splitlines()
    filled = "\n".join([heading, *(row.replace(",,,,", ",40,12,0.9,-2") for row in rows)])
    assert heading.endswith("solar_capacity_factor,position_mw")

    form = step_form(empty, TOMORROW, "plan") | {"wind_in": "MW"}
    asked = empty.post(FORECAST, data=form, files=upload("forecast", filled.encode()))
    assert "Choose what the solar is in" in error_beside(asked, "solar_in")
    inputs = plan(empty, TOMORROW, pasted=filled, wind_in="MW", solar_in="MW")["inputs"]
    assert inputs["solar_capacity_factor"] == pytest.approx([0.15] * 24)
    assert (inputs["wind_capacity_factor"], inputs["position_mw"]) == ([0.3] * 24, [-2] * 24)


@pytest.mark.parametrize(
    ("heading", "cell", "series", "value"),
    [
        ("Position (MW)", "0,5", "position_mw", 0.5),
        ("Position (MWh)", "0,5", "position_mw", 2),
        ("Position (MWh per hour)", "0,5", "position_mw", 0.5),
        ("Position (kW)", "2000", "position_mw", 2),
        ("Import tariff (EUR/kWh)", "0,02", "import_tariff", 20),
    ],
)
def test_a_unit_is_obeyed_alike_in_a_paste_and_a_file(client, heading, cell, series, value):
    text = f"Price\tWind (kW)\t{heading}\n" + f"40\t12\t{cell}\n" * 96
    form = step_form(client, TOMORROW, "plan")
    uploaded = client.post(FORECAST, data=form, files=upload("forecast", text.encode()))
    pasted = preview(client, TOMORROW, pasted=text)
    book(client, pasted)

    assert forms_of(uploaded)[FORECAST]["previewed"] == forms_of(pasted)[FORECAST]["previewed"]
    assert booked(client, TOMORROW)["inputs"][series] == pytest.approx([value] * 96)


@pytest.mark.parametrize(
    "headings",
    [
        "Monday's forecast\nPrice\tWind (MW)",
        "Site\t7\nPrice\tWind (MW)",
        "Price\tWind\nEUR/MWh\tMW",
    ],
)
def test_a_sheet_without_dates_may_have_a_title_and_a_row_of_units(client, headings):
    inputs = plan(client, TOMORROW, pasted=sheet(headings) + "\nEnd")["inputs"]
    assert (inputs["electricity_price"], inputs["wind_capacity_factor"]) == (PRICES, [0.3] * 24)


def test_an_hours_energy_is_not_taken_for_a_quarters(client):
    text = "Price\tWind (MW)\tPosition (MWh)\n" + "40\t12\t2\n" * 24 + "40\t12\n" * 72
    assert "give it in MW" in error_beside(preview(client, TOMORROW, pasted=text), "pasted")


def test_a_tariff_that_looks_like_one_per_kwh_is_asked_about(client):
    page = preview(client, TOMORROW, pasted=sheet("Price\tWind (MW)\tTariff", "{price}\t12\t0,02"))
    assert "looks like one per kWh" in error_beside(page, "pasted")


def test_a_trip_is_shown_with_its_time_and_levels(client, running):
    trip(client, 11, tank_kg="300", battery_level_mwh="4")
    page = text_of(client.get(day_url(TODAY)))

    assert "Planned again from 11:00" in page
    assert "0 % from 11:00 to 24:00" in page.replace("\xa0", " ")
    assert "Measured at 11:00 300.0 kg in the tank, 4.00 MWh in the battery" in page
    assert ".000 kg" not in page
    assert "The plan delivers" not in page
    assert "would cost more than its worth" not in page


def test_a_new_forecast_for_today_keeps_the_past_and_the_trip(client, clock, running):
    tripped = trip(client, 11, until=f"{TODAY}T18:00:00+01:00", tank_kg="300")
    clock.set(f"{TODAY}T13:30Z")
    anew = plan(client, TODAY, pasted=sheet(row="5\t38"))

    assert anew["revision"] == 3
    assert anew["dispatch"][:11] == running["dispatch"][:11]
    assert anew["dispatch"][:14] == tripped["dispatch"][:14]
    assert anew["inputs"]["availability"] == [1] * 11 + [0] * 7 + [1] * 6
    assert anew["inputs"]["wind_capacity_factor"][14:] == [0.95] * 10


def test_a_preview_that_has_waited_for_hours_is_not_booked(client, clock, running):
    shown = preview(client, TODAY, pasted=sheet(row="5\t38"))
    clock.set(f"{TODAY}T15:10Z")
    text_of(client.post(FORECAST, data=forms_of(book(client, shown))[FORECAST]))

    anew = booked(client, TODAY)
    assert (anew["revision"], anew["dispatch"][:16]) == (2, running["dispatch"][:16])


def test_an_outage_booked_for_tonight_does_not_hold_up_a_new_forecast(client, running):
    trip(client, 20)
    inputs = plan(client, TODAY, pasted=sheet(row="5\t38"), tank_kg="100")["inputs"]

    assert (inputs["replan_from"], inputs["tank_kg"]) == (f"{TODAY}T11:00:00+01:00", 100)
    assert inputs["availability"] == [1] * 20 + [0] * 4


def test_a_day_that_is_over_offers_no_new_forecast(client, clock, running):
    clock.set(f"{TOMORROW}T07:00Z")
    assert FORECAST not in forms_of(client.get(day_url(TODAY)))
    assert "Enter a new forecast" not in text_of(client.get(day_url(TODAY)))


def test_a_reading_for_yesterday_does_not_ask_to_redo_today(client, running):
    ok(put_reading(client, YESTERDAY, 2400))

    assert booked(client, TODAY)["stale"]
    assert "Preview it anew" not in text_of(client.get(day_url(TODAY)))


def test_today_previewed_anew_keeps_the_hours_that_have_run(client, running):
    ok(save(client, TERMS | {"plant": TERMS["plant"] | {"electrolyser_mw": 8}}))
    assert next_step(client, TODAY) == "again"
    book(client, preview_anew(client, TODAY))

    anew = booked(client, TODAY)
    assert anew["revision"] == 2
    assert anew["dispatch"][:11] == running["dispatch"][:11]


def test_a_firm_flow_books_only_the_plan_that_was_shown(client, running):
    shown = preview(client, TOMORROW, pasted=sheet())
    trip(client, 11, tank_kg="0")
    overtaken = book(client, shown)

    assert overtaken.status_code == 409
    assert client.get(f"/schedule/{TOMORROW}").status_code == 404
    text_of(client.post(FORECAST, data=forms_of(overtaken)[FORECAST]))
    assert booked(client, TOMORROW)["start_state"]["tank_kg"] == 0


def test_tomorrow_redone_starts_where_today_now_ends(client, running):
    plan(client, TOMORROW, pasted=sheet(), tank_kg="800")
    trip(client, 11, tank_kg="0")
    assert next_step(client, TOMORROW) == "again"
    book(client, preview_anew(client, TOMORROW))

    assert booked(client, TOMORROW)["start_state"]["tank_kg"] == 0


def test_a_trip_whose_start_is_moved_keeps_its_measured_level(client, running):
    trip(client, 11, tank_kg="300")
    trip(client, 12)
    moved = trip(client, 10)

    assert moved["inputs"]["tank_kg"] == 300
    assert moved["inputs"]["availability"] == [1] * 10 + [0] * 14


def test_a_trip_that_is_entered_again_may_end_sooner(client, running):
    trip(client, 11, tank_kg="300")
    inputs = trip(client, 11, until=f"{TODAY}T17:00:00+01:00")["inputs"]

    assert (inputs["availability"], inputs["tank_kg"]) == ([1] * 11 + [0] * 6 + [1] * 7, 300)


def test_a_preview_says_when_it_replaces_hours_that_have_run_and_leads_back(client, running):
    early = preview(client, TODAY, "again", replan_from=f"{TODAY}T02:00:00+01:00", tank_kg="70")
    assert "hours that have run" in text_of(early)
    assert "hours that have run" not in text_of(preview(client, TODAY, "again", tank_kg="70"))

    back = client.post(FORECAST, data=forms_of(early)[FORECAST] | {"go": "back"})
    assert (text_of(back) and forms_of(back)[FORECAST])["tank_kg"] == "70"
    assert booked(client, TODAY) == running


@pytest.mark.parametrize(
    ("field", "typed"),
    [
        ("availability", "50"),
        ("until", f"{TODAY}T03:00:00+01:00"),
        ("tank_kg", "99999"),
        ("battery_level_mwh", "full"),
        ("delivered_today_kg", "120000"),
    ],
)
def test_a_mistake_in_planning_again_is_shown_where_it_was_made(client, running, field, typed):
    page = preview(client, TODAY, "again", **{field: typed})

    assert "Plan the rest of today again" in text_of(page, 422)
    assert "_" not in error_beside(page, field)
    assert forms_of(page)[FORECAST][field] == typed


def test_metered_series_are_taken_shown_and_named_before_they_are_voided(client):
    page = text_of(client.post(day_url(YESTERDAY), data={"pasted": METERS, "tank_kg": "40"}))

    reading = ok(client.get(f"/deliveries/{YESTERDAY}"))["readings"][-1]
    assert (reading["hpa_kg"], reading["series"]["drawn_mwh"]) == (2400, [5.76] * 24)
    assert "Generated (MWh) 288.00 Drawn (MWh) 138.24" in page
    assert "Voiding also takes away its series and the tank's level" in page


@pytest.mark.parametrize("title", ["Meter export", "Export\tv2"])
def test_a_meter_file_may_have_a_title_above_times_that_are_numbers(client, title):
    rows = (f"{1799449200 + 3600 * hour},12,5.76,100,100" for hour in range(24))
    text = "\n".join([title, "time,generated_mwh,drawn_mwh,hydrogen_kg,delivered_kg", *rows])
    page = client.post(day_url(YESTERDAY), files=upload("meters", text.encode()))

    assert "2,400.0 kg is metered" in text_of(page)


def test_the_meter_template_is_read_back(client):
    heading, *rows = client.get(f"{day_url(YESTERDAY)}/meters.csv").text.splitlines()
    filled = "\n".join([heading, *(row.replace(",,,,,,", ",12,5.76,100,100,0,0") for row in rows)])
    text_of(client.post(day_url(YESTERDAY), files=upload("meters", filled.encode())))

    assert ok(client.get("/certification"))["certified_kg"] == pytest.approx(2400)


def test_after_a_warning_the_reading_form_stays_on_its_day(client, clock):
    clock.set("2027-01-14T10:00Z")
    page = client.post(CONTRACT_PAGE, data={"date": YESTERDAY, "hpa_kg": "4.812,5"})
    ((address, form),) = ((a, f) for a, f in forms_of(page).items() if "hpa_kg" in f)
    assert "Correct the reading" in text_of(page)
    client.post(address, data=form | {"hpa_kg": "2400"})

    days = ok(client.get("/deliveries"))
    assert [(day["date"], day["metered_kg"]) for day in days] == [(YESTERDAY, 2400)]


def test_a_grid_plants_day_leads_with_the_cost_of_a_kilogram(client):
    made = plan(client, TOMORROW, pasted="Price\tWind (MW)\n50\t0")
    page = text_of(client.get(day_url(TOMORROW)))

    bought, kg = (sum(row[n] for row in made["dispatch"]) for n in ("import_mwh", "hydrogen_kg"))
    assert f"A kilogram costs {50 * bought / kg:.2f} EUR" in page.partition("Imported")[0]
    assert "Market revenue" not in page
