"""Hydrogen that looks certified, and is not."""

import pandas as pd
import pytest

from tests.dashboard.pages import CONTRACT_PAGE, text_of
from tests.service.calls import dates, ok, post_day, refused
from tests.service.grid_plants import column
from tests.service.records import (
    BATTERY,
    KG_PER_MWH,
    attention,
    hours,
    meter,
    meters,
    report,
    save,
    terms,
    warned,
)

CHARGING, EVENING = hours(h3=6, h4=6), hours(h19=90, h20=90)
FROM_BATTERY = {"hpa_kg": 180, "drawn_mwh": CHARGING, "hydrogen_kg": EVENING}
METERED_BATTERY = {"charge_mwh": CHARGING, "discharge_mwh": [kg / KG_PER_MWH for kg in EVENING]}


@pytest.fixture
def hourly(lite, clock):
    clock.set("2026-11-02T08:00Z")
    ok(save(lite, terms("hour", BATTERY)))
    return lite


@pytest.mark.parametrize("battery", [{}, METERED_BATTERY])
def test_power_that_was_unmatched_as_it_charged_stays_so_with_its_emissions(hourly, battery):
    ok(meter(hourly, "2026-11-01", generated_mwh=hours(), **FROM_BATTERY, **battery))
    dirty = report(hourly)
    ok(meter(hourly, "2026-11-01", generated_mwh=CHARGING))
    clean = report(hourly)

    assert (dirty["certified_kg"], dirty["failed_hours"], dirty["passes"]) == (0, 2, False)
    assert dirty["kg_co2e_per_kg"] == pytest.approx(0.0576 / 0.88 * 3.6 * 99.3)
    assert (clean["certified_kg"], clean["kg_co2e"]) == pytest.approx((180, 0))


def test_a_battery_is_well_mixed(hourly):
    ok(meter(hourly, "2026-11-01", generated_mwh=hours(h3=6, h4=4.8), **FROM_BATTERY))

    found = report(hourly)

    assert (found["certified_kg"], found["passes"]) == (pytest.approx(0.9 * 180), True)


@pytest.mark.parametrize("matching", ["hour", "month"])
@pytest.mark.parametrize(("generated", "certified_kg"), [(hours(), 0), (CHARGING, 180)])
def test_what_a_battery_holds_keeps_its_origin_over_idle_months(
    lite, clock, matching, generated, certified_kg
):
    clock.set("2026-12-02T08:00Z")
    ok(save(lite, terms(matching, BATTERY, ledger_start="2026-10-01")))
    nothing = {"generated_mwh": hours(), "drawn_mwh": hours(), "hydrogen_kg": hours(), "hpa_kg": 0}
    ok(meter(lite, "2026-10-31", **nothing | {"generated_mwh": generated, "drawn_mwh": CHARGING}))
    ok(meter(lite, "2026-12-01", **nothing | {"hydrogen_kg": EVENING, "hpa_kg": 180}))

    assert report(lite, "2026-12")["certified_kg"] == pytest.approx(certified_kg)


@pytest.mark.parametrize("matching", ["hour", "month"])
@pytest.mark.parametrize("plant", [{}, BATTERY])
def test_hydrogen_with_no_power_behind_it_is_never_certified(lite, matching, plant):
    rules = {"grid_g_co2e_per_mj": 0, "matching": matching}
    ok(save(lite, terms(plant=plant, certification=rules)))
    day = meters(generated=hours(h1=30, h2=30), drawn=hours(h1=10, h2=10))
    day["hydrogen_kg"][19] = 90

    ok(meter(lite, "2026-11-01", **day, accept_unlikely=True))

    assert report(lite)["certified_kg"] == pytest.approx(20 * KG_PER_MWH)


def test_a_plan_loses_no_hour_to_a_battery_of_unknown_origin(lite, clock):
    clock.set("2026-10-31T12:00Z")
    plant = BATTERY | {"generation_on_site": False}
    ok(save(lite, terms("hour", plant, min_flow_kg_per_h=50, volume_kg=500_000)))

    wind = [0.2] * 12 + [0] * 12
    plan = ok(post_day(lite, "2026-11-01", battery_level_mwh=12, wind_capacity_factor=wind))

    found = report(lite)
    assert column(plan, "discharge_mwh").sum() > 1
    assert warned(plan, "100% of what the battery holds")
    assert (found["failed_hours"], found["certified_fraction"] < 1) == (0, True)


def test_cleared_prices_decide_which_hours_have_a_low_price(hourly):
    ok(post_day(hourly, "2026-11-01"))
    ok(meter(hourly, "2026-11-01", **meters(generated=[0] + [20] * 23)))
    assert report(hourly)["failed_hours"] == 1

    ok(meter(hourly, "2026-11-01", electricity_price=[15] + [40] * 23))

    assert report(hourly)["failed_hours"] == 0


def test_a_month_that_the_account_does_not_cover_has_not_passed(empty, clock):
    clock.set("2026-12-01T08:00Z")
    ok(save(empty, terms()))
    november, day = dates("2026-11-01", "2026-11-30"), meters(drawn=5)
    for date in november:
        ok(meter(empty, date, **(day if date.day <= 3 else {"hpa_kg": day["hpa_kg"]})))

    found = report(empty)

    assert (found["state"], found["passes"]) == ("incomplete", False)
    assert found["missing_dates"] == [str(date) for date in november[3:]]
    assert found["certified_fraction"] == pytest.approx(0.1)
    assert any("2026-11 lacks 27" in each["message"] for each in attention(empty, "days_missing"))
    for date in november[3:]:
        ok(meter(empty, date, **day))
    assert (report(empty)["state"], report(empty)["certified_fraction"]) == ("passed", 1)


def test_days_that_nobody_booked_and_deliveries_beyond_the_plans_are_gaps_too(lite, clock):
    clock.set("2026-11-02T08:00Z")
    outage = {"start": "2026-11-04", "end": "2026-11-30"}
    ok(save(lite, terms(outages=[outage], volume_kg=10_000, controller="steady", guard=False)))
    ok(post_day(lite, "2026-11-01"))
    assert report(lite)["state"] == "on_track"

    ok(meter(lite, "2026-11-01", hpa_kg=15_000))
    assert (report(lite)["state"], report(lite)["uncovered_kg"] > 0) == ("incomplete", True)

    ok(lite.delete("/deliveries/2026-11-01"))
    clock.set("2026-12-01T08:00Z")
    assert report(lite)["missing_dates"] == ["2026-11-02", "2026-11-03"]


RUNNING_TOTAL = [10.0 * (hour + 1) for hour in range(24)]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"generated_mwh": [2000] * 24}, "generated_mwh"),
        ({"generated_mwh": RUNNING_TOTAL}, "generated_mwh"),
        ({"generated_mwh": [10] * 23 + [400]}, "generated_mwh"),
        ({"generated_mwh": [20] * 96}, "generated_mwh"),
        ({"drawn_mwh": [10_000] * 24}, "drawn_mwh"),
        ({"hydrogen_kg": [300] * 24}, "hydrogen_kg"),
        ({"import_mwh": [40] * 24}, "import_mwh"),
        ({"export_mwh": [60] * 24}, "export_mwh"),
        ({"import_mwh": [9] * 24, "export_mwh": [0] * 24}, "drawn_mwh"),
        ({"charge_mwh": hours(h1=8)}, "charge_mwh"),
        ({"discharge_mwh": hours(h1=8)}, "discharge_mwh"),
        ({"delivered_kg": hours(h5=4000), "hpa_kg": None}, "delivered_kg"),
        ({"market_kg": hours(h5=4000)}, "market_kg"),
    ],
)
def test_series_that_the_plant_cannot_have_produced_need_an_explicit_word(hourly, changes, field):
    reading = meters() | changes

    assert "accept_unlikely" in refused(meter(hourly, "2026-11-01", **reading), 422, field)
    assert ok(hourly.get("/deliveries")) == []

    assert warned(ok(meter(hourly, "2026-11-01", **reading, accept_unlikely=True)), field)
    assert attention(hourly, "unlikely_reading")[0]["date"] == "2026-11-01"
    ok(meter(hourly, "2026-11-01", tank_kg=5))
    ok(hourly.delete("/deliveries/2026-11-01"))
    assert not attention(hourly, "unlikely_reading")


def test_a_running_total_within_the_plant_and_prices_per_kwh_are_doubted(hourly):
    ok(post_day(hourly, "2026-11-01"))
    total = [mwh / 10 for mwh in RUNNING_TOTAL]

    assert warned(ok(meter(hourly, "2026-11-01", **meters(generated=total))), "rises all day")
    assert not ok(meter(hourly, "2026-11-01", **meters(), tank_kg=0))["warnings"]
    assert warned(ok(meter(hourly, "2026-11-01", electricity_price=[0.04] * 24)), "per MWh")


def test_levels_and_masses_are_held_against_the_plant_too(hourly):
    ok(post_day(hourly, "2026-11-02"))
    noon = {"replan_from": "2026-11-02T12:00+01:00"}

    trip = post_day(hourly, "2026-11-02", **noon, delivered_today_kg=120_000)
    assert "running total" in refused(trip, 422, "delivered_today_kg")
    refused(meter(hourly, "2026-11-01", hpa_kg=5, tank_kg=24_000), 422, "tank_kg")
    refused(meter(hourly, "2026-11-01", hpa_kg=5, delivered_kg=[10] * 24), 422, "hpa_kg")


def test_a_file_takes_every_series_as_json_does(hourly):
    series = meters() | {
        "delivered_kg": [150.0] * 24,
        "import_mwh": [2.0] * 24,
        "export_mwh": [2.0] * 24,
        "charge_mwh": hours(),
        "electricity_price": [-3.5] * 24,
        "imbalance_price": [80.0] * 24,
    }
    del series["hpa_kg"]
    ok(meter(hourly, "2026-11-01", **series, tank_kg=566))
    table = pd.DataFrame(series).assign(import_mwh=2000, tank_kg=range(543, 567))
    table.insert(0, "Time", pd.date_range("2026-11-01", periods=24, freq="h"))
    table = table.rename(columns={"import_mwh": "Imported (kWh)", "tank_kg": "Tank level [kg]"})

    day = ok(hourly.put("/deliveries/2026-11-01", content=table.to_csv(index=False)))

    first, last = (day["readings"][n] for n in (0, -1))
    assert (day["hpa_kg"], last["tank_kg"], day["warnings"]) == (3600, 566, [])
    for name, values in series.items():
        assert last["series"][name] == pytest.approx(first["series"][name]) == values


def test_one_bad_hour_is_told_by_its_share_and_our_choices_are_not_called_the_law(hourly):
    ok(meter(hourly, "2026-11-01", **meters(generated=[0] + [10] * 23)))

    found, page = report(hourly), text_of(hourly.get(CONTRACT_PAGE))

    assert found["warnings"][0].startswith("95.8 % of the hydrogen of 2026-11 is certified. 1 hour")
    assert "95.8 % certified, 1 hour over the limit" in page
    assert "Failed" not in page
    assert any("battery is new" in each for each in found["not_checked"])
    assert all(each in page for each in found["our_choices"])
    assert any("same calendar month" in each for each in found["our_choices"])


@pytest.mark.parametrize("matching", ["hour", "month"])
def test_emissions_do_not_vanish_into_a_full_battery(lite, matching):
    ok(save(lite, terms(matching, BATTERY)))
    for date in dates("2026-11-01", "2026-11-04"):
        ok(meter(lite, date, **meters(generated=8, drawn=8) | {"drawn_mwh": [10] * 24}))

    found = report(lite)

    assert -found["moved_mwh"] <= 12 / 0.88**0.5 + 1e-6
    assert found["certified_fraction"] < 0.3


def test_charging_with_no_power_is_refused_and_never_counts(hourly):
    day = FROM_BATTERY | METERED_BATTERY | {"generated_mwh": hours(), "drawn_mwh": hours()}
    day["charge_mwh"] = hours(h3=6, h4=6)
    refused(meter(hourly, "2026-11-01", **day), 422, "charge_mwh")

    ok(meter(hourly, "2026-11-01", **day, accept_unlikely=True))

    assert report(hourly)["certified_kg"] == 0
    assert warned(report(hourly), "cannot have produced, on 2026-11-01")


def test_a_month_that_is_over_keeps_its_plant(hourly, clock):
    ok(meter(hourly, "2026-11-01", generated_mwh=CHARGING, **FROM_BATTERY))
    clock.set("2026-12-01T08:00Z")
    november = report(hourly)

    ok(save(hourly, terms("hour"), "2026-12-01"))
    assert report(hourly) == november

    assert warned(
        ok(save(hourly, terms("hour"), "2026-11-01")), "with 180.0 kg certified to failed"
    )


def test_a_corrected_series_corrects_the_mass_that_followed_from_it(lite):
    ok(save(lite, terms(plant={"storage_kg": 0})))
    whole, half = (meters(drawn=mwh) | {"hpa_kg": None} for mwh in (10, 5))
    ok(meter(lite, "2026-11-01", **whole))

    assert ok(meter(lite, "2026-11-01", **half))["hpa_kg"] == pytest.approx(120 * KG_PER_MWH)
    assert warned(ok(meter(lite, "2026-11-01", hpa_kg=4000)), "a full tank can give")


def test_a_column_that_only_looks_like_a_series_costs_no_file(hourly):
    table = pd.DataFrame(
        meters() | {"hpa_kg": 150, "export_mwh": -2, "tank_kg": [None] * 23 + [70]}
    )
    table.insert(0, "time", pd.date_range("2026-11-01", periods=24, freq="h"))

    day = ok(hourly.put("/deliveries/2026-11-01", content=table.to_csv(index=False)))

    assert (day["readings"][0]["tank_kg"], day["readings"][0]["series"]["export_mwh"]) == (70, None)
    assert warned(day, "did not use export_mwh")
