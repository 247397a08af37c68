"""Every page and form in Chromium."""

import datetime as dt
import re

import httpx
import pytest
from playwright.sync_api import expect

from service.access.keys import create_key
from service.backtests import leases
from tests.dashboard.browser.looking import attach, charts_on, press, shows, step
from tests.dashboard.pages import MARKUP, as_csv, model_with
from tests.service.calls import ZONE, ok, put_contract


def test_an_operator_goes_from_no_contract_to_a_metered_day(page, clock):
    today = clock().date()
    day = today + dt.timedelta(3)
    page.goto("/")
    shows(page, "Create the first contract")
    name = MARKUP + "unbroken" * 15
    typed = {"Id": "north", "Name": name, "Time zone": ZONE, "Volume (kg)": "48,000"}
    typed |= {"First day": str(today), "Last day": str(today + dt.timedelta(364))}
    for label, value in typed.items():
        page.get_by_label(label, exact=True).fill(value)
    press(page, "Create the contract")
    page.refusals.append(422)
    volume = page.get_by_label("Volume (kg)")
    expect(volume).to_be_focused()
    expect(volume).to_have_accessible_description(re.compile("48000 or 48"))
    volume.fill("48000")
    press(page, "Create the contract")
    shows(page, "Not planned")
    expect(page.locator("h1")).to_have_text(name)

    press(page, "Plan a day")
    shows(page, "What a forecast holds")
    attach(page, "Forecast file", as_csv(str(day)))
    press(page, "Preview the plan")
    shows(page, "Nothing is booked yet")
    press(page, "Book this plan")
    shows(page, "Revision 1")
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert download.value.path().read_text().startswith("start,wind_mwh")
    press(page, "Void the plan")
    shows(page, "No plan")
    step(page, "meter").get_by_label("Metered to the HPA").fill("123.4")
    press(page, "Book the reading")
    shows(page, "Metered: 123.4 kg")
    press(page, "Void the reading")
    shows(page, "No forecast has been booked")

    page.goto("/ui/contracts/north/edit")
    page.get_by_label("Strategy").select_option("steady")
    press(page, "Review the change")
    shows(page, "Nothing is saved yet")
    expect(page.locator("#review")).to_contain_text("Even pace")
    press(page, "Save the contract")
    expect(page.locator("main")).to_contain_text("Even pace, with")
    press(page, "Edit")
    press(page, "Delete")
    shows(page, "Create the first contract")


def test_an_analyst_watches_a_backtest_and_takes_its_report_away(page, monkeypatch, tmp_path):
    def start():
        page.goto("/ui/backtests")
        attach(page, "History file", as_csv("2026-05-01", "2026-06-30"))
        page.get_by_label("Time zone").fill(ZONE)
        page.get_by_label("Delivery period").select_option("month")
        press(page, "Run the backtest")
        shows(page, "Waiting for its turn")

    with monkeypatch.context() as held:
        held.setattr(leases, "claim", lambda runtime: None)
        start()
        press(page, "Cancel")
        shows(page, "Cancelled")
        press(page, "Delete")
        shows(page, "No backtest has been run yet")
        start()
    shows(page, "All periods together")
    on_the_page = charts_on(page)
    with page.expect_download() as download:
        press(page, "Download the report")
    download.value.save_as(tmp_path / "report.html")

    page.context.set_offline(True)
    page.goto((tmp_path / "report.html").as_uri())

    shows(page, "What the figures mean")
    assert charts_on(page) == on_the_page != {}


def test_an_admin_signs_in_publishes_a_model_and_signs_out(page, site):
    secret = create_key(site[1], "admin", "admin")
    page.goto("/ui/models")
    page.refusals += [401, 401]
    shows(page, "Sign in")
    page.get_by_label("API key").fill(secret)
    press(page, "Sign in")
    attach(page, "Model file", model_with(scored=True, reservation=False).to_json().encode())
    press(page, "Publish")
    shows(page, "never seen")
    assert page.evaluate("document.cookie") == ""

    page.get_by_role("button", name="Sign out").click()

    expect(page.get_by_label("API key")).to_be_visible()


@pytest.mark.parametrize("site", ["/plants/h2"], indirect=True)
def test_the_pages_and_the_api_docs_work_under_a_sub_path_without_the_internet(page, site):
    secret = create_key(site[1], "admin", "admin")
    with httpx.Client(
        base_url=site[0], headers={"Authorization": f"Bearer {secret}"}, trust_env=False
    ) as client:
        ok(put_contract(client))
    page.goto(f"{site[0]}/ui/contracts/plant-a/forecast")
    page.refusals.append(401)
    page.get_by_label("API key").fill(secret)
    press(page, "Sign in")
    shows(page, "What a forecast holds")
    page.get_by_label("Day", exact=True).fill("2027-10-31")
    with page.expect_download() as download:
        press(page, "Hourly CSV")
    page.get_by_label("Columns").fill(download.value.path().read_text().replace(",,,", ",40,3,0.5"))
    press(page, "Preview the plan")
    shows(page, "this day has 25 hours")

    page.get_by_role("link", name="API").click()
    page.get_by_text("/healthz").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()

    expect(page.locator(".live-responses-table")).to_contain_text("200")
