import csv

import pytest

from tests.dashboard.pages import CONTRACT_PAGE, error_beside, figures, forms_of, text_of, upload
from tests.service.calls import ok, put_contract

FORECAST, DAY = f"{CONTRACT_PAGE}/forecast", "2027-01-11"
PLANT = {"wind_mw": 60, "electrolyser_mw": 20, "market_limit_kg_per_day": 0}


@pytest.fixture
def client(empty):
    ok(put_contract(empty, plant=PLANT, period="month", volume_kg=120_000))
    return empty


def paste(client, text, date=DAY, **values):
    return client.post(FORECAST, data={"date": date, "pasted": text, **values})


def booked_inputs(client, preview, date=DAY):
    assert "Nothing is booked yet" in text_of(preview)
    text_of(client.post(FORECAST, data=forms_of(preview)[FORECAST]))
    return ok(client.get(f"/schedule/{date}"))["inputs"]


def hourly(row, heading=None, hours=24):
    rows = [row.format(h=hour, n=hour + 1) for hour in range(hours)]
    return "\r\n".join([heading] * bool(heading) + rows) + "\r\n"


def test_columns_are_taken_in_the_shapes_that_spreadsheets_give(client):
    shapes = [
        (hourly("{h},5\t30"), "MW"),
        (hourly("{h:02}:00\t{h}.5\t0.5"), "fraction"),
        (hourly("{n}\t{h},500\t50,0"), "percent"),
        (hourly("11.01.2027\t{h}-{n}\t{h},50 €\t50%"), ""),
        (hourly("1/11/2027 {h}:00\t30,0\t{h},5", "Time\tWind (MW)\tSpot price (EUR/MWh)"), ""),
        (hourly("{h:02}:00\t{h}.5\t30000", "\tPrice\tWind kW"), ""),
        (hourly("{h}.5,0.5", "electricity_price,wind_capacity_factor"), ""),
        (hourly("{h}.5\t30", "electricity_price\twind_capacity_factor"), "MW"),
        ("0,5\t30\n" + "\n".join(f"{hour},5\t" for hour in range(1, 24)), "MW"),
    ]
    for text, unit in shapes:
        inputs = booked_inputs(client, paste(client, text, wind_in=unit))

        assert inputs["electricity_price"] == [hour + 0.5 for hour in range(24)], text
        assert inputs["wind_capacity_factor"] == [0.5] * 24, text
        ok(client.delete(f"/schedule/{DAY}"))


def test_one_row_is_a_flat_day_and_hours_may_stand_beside_quarter_hours(client):
    long_day = "2027-10-31"
    quarters = "\n".join(f"{40 + row}\t{'15' * (row < 24)}" for row in range(96))

    flat = booked_inputs(client, paste(client, "41,2 45", long_day, wind_in="MW"), long_day)
    mixed = booked_inputs(client, paste(client, quarters, wind_in="MW"))

    assert (flat["electricity_price"], flat["wind_capacity_factor"]) == ([41.2] * 25, [0.75] * 25)
    assert mixed["electricity_price"] == list(range(40, 136))
    assert mixed["wind_capacity_factor"] == [0.25] * 96


def test_a_paste_that_could_be_misread_is_refused_and_kept(client):
    faults = [
        (hourly("40\t0,8"), "", "wind_in", "MW, a factor or percent"),
        (hourly("40\t0,8", "Price\tWind MW"), "fraction", "wind_in", "says that it is in MW"),
        (hourly("40\t61"), "MW", "pasted", "0 to 60"),
        (hourly("40\t8", "Price\tWind (m/s)"), "", "pasted", "m/s"),
        (hourly("40\t8", hours=23), "MW", "pasted", "23 rows"),
        (hourly("40\t3\t8"), "MW", "pasted", "power price, wind in that order"),
        (hourly("40\t8", "Price\tTemperature"), "MW", "pasted", "'Temperature'"),
        (hourly("2027-01-12 {h:02}:00\t40\t8"), "MW", "pasted", "for 2027-01-12, and not"),
        (hourly("2027-01-11T{h:02}:00Z\t40\t8"), "MW", "pasted", "from midnight to"),
        (hourly("{n:02}:00\t40\t8"), "MW", "pasted", "marks the end of each"),
        (hourly("1.200\t8"), "MW", "pasted", "a decimal mark or a thousands mark"),
        (hourly("4{h}\t8").replace("\n43\t", "\n\t"), "MW", "pasted", "from 2027-01-11T02:00"),
        ("Price\tWind", "MW", "pasted", "no rows"),
    ]
    for text, unit, field, cause in faults:
        page = paste(client, text, wind_in=unit)

        assert cause.lower() in error_beside(page, field).lower()
        assert forms_of(page)[FORECAST]["pasted"] == text.strip()
    assert ok(client.get("/deliveries")) == []


@pytest.mark.parametrize(
    ("date", "step", "rows"), [("2027-03-28", 60, 23), ("2027-10-31", 15, 100)]
)
def test_a_days_template_can_be_filled_in_and_then_uploaded_or_pasted(client, date, step, rows):
    template = client.get(f"{FORECAST}/template.csv?date={date}&step_minutes={step}").text
    filled = template.replace(",,", ",41.5,0.25")

    uploaded = client.post(FORECAST, files=upload("forecast", filled.encode()))

    assert template.startswith("time,electricity_price,wind_capacity_factor\r\n")
    assert booked_inputs(client, uploaded, date)["electricity_price"] == [41.5] * rows
    assert "booked already" in text_of(paste(client, filled.replace(",", "\t"), date))


def test_a_solar_plant_without_a_market_meets_neither_wind_nor_a_hydrogen_price(empty):
    plant = {**PLANT, "wind_mw": 0, "solar_mw": 40}
    ok(put_contract(empty, plant=plant, controller="steady"))

    form, template = empty.get(FORECAST), empty.get(f"{FORECAST}/template.csv")
    preview = paste(empty, "40\t10", solar_in="MW")

    heading, first, *_ = csv.reader(template.iter_lines())
    assert heading == ["time", "electricity_price", "solar_capacity_factor"]
    assert first[0] == f"{DAY}T00:00+01:00"
    drawn = [each.get("name", "") for f in figures(preview.text).values() for each in f["data"]]
    for text in (text_of(form), text_of(preview), " ".join(drawn)):
        assert "wind" not in text.lower()
        assert "hydrogen price" not in text.lower()
    assert booked_inputs(empty, preview)["solar_capacity_factor"] == [0.25] * 24


def test_a_pasted_price_is_converted_from_kwh_and_refused_in_another_currency(client):
    foreign = paste(client, hourly("300\t8", "Price (DKK/MWh)\tWind MW"))
    per_kwh = paste(client, hourly("0,125\t8", "Price (EUR/kWh)\tWind MW"))

    assert "DKK" in error_beside(foreign, "pasted")
    assert booked_inputs(client, per_kwh)["electricity_price"] == [125] * 24


def test_a_tariff_and_a_nomination_are_pasted_under_their_headings(client):
    heading = "Spot price\tAvailable wind MW\tGrid tariff (EUR/kWh)\tNomination (t/h)"

    inputs = booked_inputs(client, paste(client, hourly("40\t30\t0.02\t0.15", heading)))

    assert inputs["import_tariff"] == [20] * 24
    assert inputs["nomination_kg_per_h"] == [150] * 24


def test_a_nomination_is_not_offered_to_the_papers_plant(client):
    ok(put_contract(client, "paper"))

    assert "nomination (kg/h)" in text_of(client.get(FORECAST))
    assert "nomination" not in text_of(client.get("/ui/contracts/paper/forecast"))
