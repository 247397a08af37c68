"""An operator at the pages of a certified grid plant, on the morning of 10 January 2027."""

import re

from tests.dashboard.pages import CONTRACT_PAGE, all_forms, forms_of, text_of
from tests.service.calls import PRICES, ZONE, ok
from tests.service.records import BATTERY, PLANT

YESTERDAY, TODAY, TOMORROW = "2027-01-09", "2027-01-10", "2027-01-11"
FORECAST = f"{CONTRACT_PAGE}/forecast"
TERMS = {
    "start": "2027-01-01",
    "end": "2027-03-31",
    "ledger_start": YESTERDAY,
    "timezone": ZONE,
    "period": "month",
    "min_flow_kg_per_h": 100,
    "max_flow_kg_per_h": 100,
    "certification": {"grid_g_co2e_per_mj": 99.3},
    "plant": PLANT | BATTERY | {"stacks": 4, "min_load": 0.2},
}


def sheet(headings="Price\tWind (MW)", row="{price}\t12"):
    return "\n".join([headings, *(row.format(price=price) for price in PRICES)])


def day_url(date):
    return f"{CONTRACT_PAGE}/days/{date}"


def step_form(client, date, step):
    """Of the two forms of the step "again", that for the rest of the day."""
    forms = [values for _, values in all_forms(client.get(day_url(date)))]
    return max((values for values in forms if values.get("step") == step), key=len)


def preview(client, date, step="plan", **typed):
    return client.post(FORECAST, data=step_form(client, date, step) | typed)


def book(client, previewed):
    text_of(previewed)
    return client.post(FORECAST, data=forms_of(previewed)[FORECAST])


def plan(client, date, step="plan", **typed):
    """Preview it and book it, and give it as the API has it."""
    text_of(book(client, preview(client, date, step, **typed)))
    return booked(client, date)


def booked(client, date):
    return ok(client.get(f"/schedule/{date}"))


def trip(client, hour, **typed):
    start = f"{TODAY}T{hour:02}:00:00+01:00"
    return plan(client, TODAY, "again", replan_from=start, availability="0", **typed)


def preview_anew(client, date):
    forms = [values for _, values in all_forms(client.get(day_url(date)))]
    button = min((values for values in forms if values.get("step") == "plan"), key=len)
    assert "pasted" not in button
    return client.post(FORECAST, data=button)


def next_step(client, date):
    steps = client.get(day_url(date)).text.split('id="step-')[1:]
    marked = [re.match(r"\w+", step)[0] for step in steps if ">Next<" in step]
    assert len(marked) <= 1
    return marked[0] if marked else None
