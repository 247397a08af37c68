"""A button that is clicked twice acts once."""

import threading
import time

import pytest
from playwright.sync_api import expect

from service.dashboard.pages import backtests, contract_editor
from service.dashboard.rendering import redirect
from tests.dashboard.browser.looking import attach, fill, shows
from tests.dashboard.pages import as_csv
from tests.service.calls import ZONE

PATIENCE_S = 60


@pytest.fixture(params=["with the script", "without the script"])
def double_click(request, page, monkeypatch):
    """The second click comes once the server has acted on the first, but before it answers.

    The page's script holds that click back. Without it, the server must know it for a repeat.
    """
    answers, released = [], threading.Event()
    has_script = request.param == "with the script"
    if not has_script:
        page.route("**/dashboard*.js*", lambda route: route.fulfill(content_type="text/javascript"))

    def held_back(address):
        answers.append(address)
        released.wait(PATIENCE_S)
        return redirect(address)

    def wait_for_answers(count):
        deadline = time.monotonic() + PATIENCE_S
        while len(answers) < count:
            assert time.monotonic() < deadline
            page.wait_for_timeout(10)

    def click_twice(module, name):
        monkeypatch.setattr(module, "redirect", held_back)
        page.get_by_role("button", name=name).hover()
        for count in (1, 2):
            page.mouse.down(click_count=count)
            page.mouse.up(click_count=count)
            wait_for_answers(1 if has_script else count)
        released.set()

    yield click_twice
    released.set()


def test_a_double_click_creates_one_contract(page, double_click):
    page.goto("/")
    typed = {"Id": "north", "Time zone": ZONE, "Volume (kg)": "48000"}
    fill(page, typed | {"First day": "2027-01-01", "Last day": "2027-12-31"})

    double_click(contract_editor, "Create the contract")

    expect(page).to_have_url("/ui/contracts/north")
    expect(page.locator("#standing")).to_contain_text("0 % of 48,000 kg")


def test_a_double_click_starts_one_backtest(page, double_click, queued_for_good):
    page.goto("/ui/backtests")
    attach(page, "History file", as_csv("2026-06-01", "2026-06-30"))
    page.get_by_label("Time zone").fill(ZONE)
    page.get_by_label("Delivery period").select_option("month")

    double_click(backtests, "Run the backtest")

    shows(page, "Waiting for its turn")
    page.goto("/ui/backtests")
    expect(page.locator("main tbody tr")).to_have_count(1)
