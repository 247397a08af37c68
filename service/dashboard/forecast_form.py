"""The form that takes a forecast, pasted or as a file."""

import base64
import datetime as dt
from contextlib import suppress
from dataclasses import replace
from typing import Any

from h2sched.base.dates import Date
from h2sched.base.errors import InputError
from h2sched.base.quantities import Record
from h2sched.dispatch.flows import RUNNING_STATES
from h2sched.readers import TooLargeError
from service.access.callers import Caller
from service.contracts.store import StoredContract
from service.dashboard.fields import FILE_READING, as_choices
from service.dashboard.forecast_sheet import (
    LABELS,
    capacities_mw,
    needed_series,
    optional_hint,
)
from service.dashboard.forms import Field, Form, Group
from service.dashboard.pasted_forecast import UNITS, pasted_file, unit_field
from service.dashboard.submissions import Submission
from service.history.uploads import file_label
from service.runtime import Runtime, today_in
from service.schedule.documents import PlanOptions
from service.schedule.files import days_in_file
from service.schedule.routes import FileOptions
from service.schedule.tasks import DayIn

Ask = tuple[PlanOptions, dt.date, DayIn]
"""A day as the planner takes it."""
_PRICE_UNITS = ("price_unit", "hydrogen_unit")


class _Day(Record):
    date: Date


def next_day(runtime: Runtime, contract: StoredContract) -> dt.date:
    """Tomorrow, or the contract's day that is nearest to it."""
    tomorrow = today_in(runtime, contract) + dt.timedelta(1)
    return min(max(tomorrow, contract.timeline.first_ledger_day), contract.end)


def chosen_day(runtime: Runtime, contract: StoredContract, values: dict[str, str]) -> dt.date:
    with suppress(ValueError):
        return _Day.model_validate({"date": values.get("date")}).date
    return next_day(runtime, contract)


def forecast_form(runtime: Runtime, contract: StoredContract, values: dict[str, str]) -> Form:
    plant = contract.on(chosen_day(runtime, contract, values)).plant
    order = ", then ".join(LABELS[name] for name in needed_series(plant))
    hint = f"Without headings: {order}. Times may come first. A single row stands for a flat day."
    hint += optional_hint(plant, contract.currency)
    units = {"": "as its heading says", **UNITS}
    pasting = [
        Field("date", "Day", "date"),
        *(
            Field(unit_field(name), f"{LABELS[name].capitalize()} is in", "select", choices=units)
            for name in capacities_mw(plant)
        ),
        Field("pasted", "Columns", "lines", hint),
    ]
    hint = "One whole market day and up to 14 later ones, as CSV or a spreadsheet, with times."
    groups = [
        Group("Paste from a spreadsheet", pasting),
        Group("Or upload a file", [Field("forecast", "Forecast file", "file", hint)]),
    ]
    measured = []
    if plant.start_cost or plant.standby_mw or plant.min_mw:
        states = as_choices(RUNNING_STATES, "as planned")
        measured.append(Field("running_state", "Running state", "select", choices=states))
        if plant.stacks > 1:
            hint = f"How many of the {plant.stacks} are on or on standby."
            measured.append(Field("warm_stacks", "Warm stacks", "count", hint, "as planned"))
    if plant.storage_kg:
        measured.append(Field("tank_kg", "Tank level (kg)", placeholder="as planned"))
    if plant.battery_mwh:
        measured.append(Field("battery_level_mwh", "Battery level (MWh)", placeholder="as planned"))
    if measured:
        groups.append(Group("Measured at the start of the day", measured))
    unused = {"read.hydrogen_unit": "hydrogen_price", "read.wind_unit": "wind_capacity_factor"}
    unused["read.solar_unit"] = "solar_capacity_factor"
    needed = (None, *needed_series(plant))
    reading = [each for each in FILE_READING.fields if unused.get(each.name) in needed]
    groups.append(replace(FILE_READING, fields=reading))
    return Form(groups, {k: v for k, v in values.items() if k != "token"})


def ask_from_form(
    runtime: Runtime, caller: Caller, contract: StoredContract, form: Form, posted: Submission
) -> Ask:
    pasted = form.values.get("pasted")
    if pasted and posted.file_name:
        raise InputError("there are both pasted columns and a file; give only one", "pasted")
    name, content = ("pasted columns", b"") if pasted else _file(runtime, form, posted)
    typed = form.document()
    if pasted:
        content = _pasted(contract, form, typed)
        # That file is of our own making, so only what says something of the prices still holds.
        kept = {k: v for k, v in typed.get("read", {}).items() if k in _PRICE_UNITS}
        typed["read"] = {**kept, "decimal": "point"}
    given = {name: typed[name] for name in typed.keys() & FileOptions.model_fields.keys()}
    options = FileOptions.model_validate({**given, "contract_id": contract.id})
    return options, *days_in_file(runtime, caller, options, content, name, options.read)


def _pasted(contract: StoredContract, form: Form, typed: dict[str, Any]) -> bytes:
    for name in ("kept_name", "kept"):
        form.values.pop(name, None)
    if "date" not in typed:
        raise InputError("choose the day that the columns are for", "date")
    date = _Day.model_validate({"date": typed["date"]}).date
    return pasted_file(typed["pasted"], date, contract.on(date), form.values)


def _file(runtime: Runtime, form: Form, posted: Submission) -> tuple[str, bytes]:
    name, content = posted.file_name, posted.content
    if not name:
        name, content = form.values.get("kept_name"), _decoded(form.values.get("kept", ""))
    if not name:
        raise InputError("choose a file, or paste the forecast's columns", "forecast")
    if len(content) > (limit := runtime.settings.max_body_bytes):
        raise TooLargeError(f"is larger than the limit of {limit:,} bytes", "forecast")
    name = file_label(name, "forecast")
    form.values |= {"kept_name": name, "kept": base64.urlsafe_b64encode(content).decode()}
    return name, content


def _decoded(text: str) -> bytes:
    try:
        return base64.urlsafe_b64decode(text)
    except ValueError:
        raise InputError("the file was damaged on its way; choose it again", "forecast") from None
