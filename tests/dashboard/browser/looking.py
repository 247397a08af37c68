"""What a user does to a page in Chromium, and what every page must look like."""

import re

from playwright.sync_api import expect

from tests.dashboard.pages import figures

WIDE, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
AXES_WITHOUT_A_UNIT = ("Date", "Time", "Delivery period", "Stacks on")
LEGEND_COVERS_A_CHART = """[...document.querySelectorAll('.plot:has(.legend)')].some(plot =>
    plot.querySelector('.legend .bg').getBoundingClientRect().bottom >
    plot.querySelector('.nsewdrag').getBoundingClientRect().top + 1)"""


def press(page, name):
    page.locator("main :is(a, button)", has_text=re.compile(f"^{name}$")).first.click()


def step(page, name):
    """One of the four on a day's page, unfolded."""
    found = page.locator(f"details#step-{name}")
    if found.get_attribute("open") is None:
        found.locator("summary").first.click()
    return found


def fill(within, typed):
    for label, value in typed.items():
        within.get_by_label(label, exact=True).fill(value)


def attach(page, label, content):
    page.get_by_label(label).set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )


def fits(page):
    """Once the charts are drawn, nothing sticks out of the window or lies over a chart."""
    page.wait_for_function(
        """() => [...document.querySelectorAll('.plot')].every(
            plot => plot.querySelector('.main-svg')?.clientWidth === plot.clientWidth)"""
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert not page.evaluate(LEGEND_COVERS_A_CHART)


def charts_on(page):
    return figures(page.locator("main").inner_html())


def shows(page, text):
    """The page says `text`, fits, and has units on its axes."""
    expect(page.locator("main")).to_contain_text(text)
    page.wait_for_load_state()
    fits(page)
    for figure in charts_on(page).values():
        for name in {"xaxis", "yaxis", "yaxis2"} & figure["layout"].keys():
            title = figure["layout"][name]["title"]["text"]
            assert title.endswith(")") or title in AXES_WITHOUT_A_UNIT, title
