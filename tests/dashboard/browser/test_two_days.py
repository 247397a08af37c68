"""A certified grid plant's operator in Chromium, over the weekend on which the clocks go back."""

import csv

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser.looking import attach, fill, press, shows, step
from tests.service.calls import ZONE

SATURDAY, SUNDAY = "2027-10-30", "2027-10-31"
AGREEMENT = {"Id": "grid", "Time zone": ZONE, "First day": SATURDAY, "Last day": SUNDAY}
PLANT = {"Wind (MW)": "6", "Electrolyser (MW)": "3", "Energy use (kWh/kg)": "50"}
FOLDED = {
    "More about the plant": {
        "Tank (kg)": "200",
        "Hydrogen market limit (kg/day)": "0",
        "Stacks": "2",
        "Minimum load (0 to 1)": "0.2",
    },
    "Grid import and battery": {
        "Import limit (MW)": "4",
        "Battery energy (MWh)": "2",
        "Battery power (MW)": "1",
    },
    "Hourly flow to the buyer": {"Minimum flow (kg/h)": "40", "Maximum flow (kg/h)": "40"},
    "Certification as renewable (RFNBO)": {"Grid emissions (g CO2e/MJ)": "30"},
}


@pytest.fixture
def page(page):
    page.set_viewport_size({"width": 390, "height": 844})
    return page


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


def booked_rows(page):
    return downloaded(page, page.get_by_role("link", name="Download CSV"))


def column(rows, name):
    return pytest.approx([float(row[name]) for row in rows], abs=1e-6)


def filled_template(page, name, cells):
    """The step's hourly template, which must have a row for each of `cells`."""
    rows = downloaded(page, step(page, name).get_by_role("link", name="hours", exact=True))
    times = [next(iter(row.values())) for row in rows]
    return "\n".join(map(",".join, [rows[0], *zip(times, cells, strict=True)]))


def says(page, where, *texts):
    for text in texts:
        expect(page.locator(where)).to_contain_text(text, use_inner_text=True)


def is_next(page, *titles):
    """Of a day's steps; with no title, none is. The next one is unfolded."""
    expect(page.locator(".step:has(.badge:text-is('Next')) strong")).to_have_text(list(titles))
    expect(page.locator(".step[open] > summary strong")).to_have_text(list(titles))


def create_the_plant(page):
    page.goto("/")
    fill(page, AGREEMENT | PLANT)
    for title, typed in FOLDED.items():
        page.get_by_text(title, exact=True).click()
        fill(page, typed)
    shows(page, "Create the first contract")
    press(page, "Create the contract")
    shows(page, "0 % of 1,960 kg")


def bid(page, hours):
    shows(page, "Bids are due at noon")
    is_next(page, "Bid")
    fill(step(page, "bid"), {"Pasted columns": filled_template(page, "bid", ["50,0.5,"] * hours)})
    press(page, "Show the bids")
    shows(page, "Next: plan on what cleared")
    says(page, "main", f"If the forecast comes true {40 * hours:,}.0 kg")
    bids = downloaded(page, page.get_by_role("button", name="Download CSV"))
    assert len({row["start"] for row in bids}) == hours


def plan_on_what_cleared(page, hours):
    """The plant has sold while power is dear, and bought for the last four hours."""
    prices, position = [80] * (hours - 4) + [30] * 4, [-1] * (hours - 4) + [1] * 4
    cleared = {"Cleared prices (EUR/MWh)": prices, "Cleared position (MW)": position}
    fill(page, {label: "\n".join(map(str, values)) for label, values in cleared.items()})
    press(page, "Preview the plan")
    shows(page, "Nothing is booked yet")
    press(page, "Book this plan")
    shows(page, "Tomorrow · Revision 1")
    says(
        page, "#plan", f"{40 * hours:,}.0 kg to the HPA", f"4.0 MWh bought, {hours - 4}.0 MWh sold"
    )
    is_next(page)
    rows = booked_rows(page)
    assert column(rows, "electricity_price") == prices
    assert column(rows, "position_mw") == position
    return rows


def trip_at_two(page, before):
    """By then 560 kg have gone out, and the 100 kg in the tank last two and a half hours."""
    shows(page, "Today · Revision 1")
    fill(step(page, "again"), {"In service (0 to 1)": "0", "Tank level (kg)": "100"})
    press(page, "Preview")
    shows(page, "The hours before 14:00 stay as they are")
    press(page, "Book this plan")
    shows(page, "Today · Revision 2")
    says(page, "#plan", "660.0 kg to the HPA", "300 kg not delivered on time")
    says(page, "#plan", "0 % from 14:00 to 24:00", "Measured at 14:00 100.0 kg in the tank")
    says(page, "#step-again", "Done")
    after = booked_rows(page)
    assert after[:14] == before[:14]
    assert column(after[14:], "hydrogen_kg") == [0] * 10
    assert column(after[-1:], "tank_kg") == [0]


def redo_sunday(page, before):
    """It had counted on the 80 kg that Saturday was to leave in the tank."""
    shows(page, "The day before no longer ends with the levels")
    is_next(page, "Plan again")
    says(page, "#plan", "Hydrogen made 920 kg")
    press(page, "Preview it anew")
    shows(page, "This would replace revision 1")
    press(page, "Book this plan")
    shows(page, "Tomorrow · Revision 2")
    says(page, "#plan", "1,000.0 kg to the HPA", "Hydrogen made 1,000 kg", "has 25 hours")
    is_next(page)
    assert [row["position_mw"] for row in booked_rows(page)] == [r["position_mw"] for r in before]


def meter_saturday(page):
    """A wrong reading, which is then corrected with the series pasted beside it."""
    shows(page, "Yesterday · Revision 2")
    is_next(page, "Meter")
    fill(step(page, "meter"), {"Metered to the HPA (kg)": "48.125,0"})
    press(page, "Book the reading")
    shows(page, "The reading of 48,125.0 kg is more than")
    says(page, "h1", "Saturday 30 Oct 2027")
    is_next(page, "Meter")
    cells = ["3,2.5,50,40,0,0"] * 2 + ["3,2,40,40,0,0"] * 12
    cells += [f"3,0,0,{kg},0,0" for kg in [20] + [0] * 9]
    series = filled_template(page, "meter", cells)
    fill(step(page, "meter"), {"Metered to the HPA (kg)": "580", "Pasted series": series})
    press(page, "Correct the reading")
    shows(page, "Yesterday · Revision 2 · Metered: 580.0 kg")
    says(page, "#series", "Generated (MWh) 72.00", "Drawn (MWh) 29.00", "Hydrogen (kg) 580.00")
    says(page, "#reading", "580.0 series current", "48,125.0 replaced")
    expect(page.locator("main")).not_to_contain_text("The reading of")
    is_next(page)


def meter_sunday(page):
    """From a file alone, whose column gives the day's total."""
    shows(page, "Yesterday · Revision 2")
    is_next(page, "Meter")
    attach(page, "Meter file", filled_template(page, "meter", ["3,2,40,40,0,0"] * 25).encode())
    press(page, "Book the reading")
    shows(page, "Metered: 1,000.0 kg")
    says(page, "#series", "Generated (MWh) 75.00", "Drawn (MWh) 50.00")
    is_next(page)


def test_an_operator_takes_a_certified_grid_plant_through_two_days(page, clock):
    clock.set("2027-10-29T09:00+02:00")
    create_the_plant(page)
    press(page, "Bid and plan")
    bid(page, 24)
    clock.set("2027-10-29T13:00+02:00")
    saturday = plan_on_what_cleared(page, 24)

    clock.set(f"{SATURDAY}T09:00+02:00")
    page.get_by_role("link", name="Day after").click()
    bid(page, 25)
    clock.set(f"{SATURDAY}T13:00+02:00")
    sunday = plan_on_what_cleared(page, 25)

    clock.set(f"{SATURDAY}T14:10+02:00")
    page.get_by_role("link", name="Day before").click()
    trip_at_two(page, saturday)
    page.get_by_role("link", name="Day after").click()
    redo_sunday(page, sunday)

    clock.set(f"{SUNDAY}T08:00+01:00")
    page.get_by_role("link", name="Day before").click()
    meter_saturday(page)
    clock.set("2027-11-01T08:00+01:00")
    page.get_by_role("link", name="Day after").click()
    meter_sunday(page)

    page.locator("a.parent").click()
    shows(page, "The period ends 380 kg short")
    says(page, "#standing", "Delivered 1,580 kg", "380 kg not delivered on time")
    says(page, "#certification", "Passed", "Certified 1,580 kg of 1,580 kg made", "68.0 MWh")
