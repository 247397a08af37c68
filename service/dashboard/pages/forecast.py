"""Preview a plan from a forecast, then book it.

Between the two the forecast waits in the page, so any replica can take the booking.
"""

import base64
import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response

from h2sched.contract import Date
from h2sched.dispatch.flows import RUNNING_STATES
from h2sched.errors import InputError
from h2sched.quantities import Record
from h2sched.readers import TooLargeError
from service.access.callers import Caller
from service.contracts.store import StoredContract, get_contract
from service.dashboard.fields import FILE_READING, as_choices
from service.dashboard.forecast_sheet import (
    LABELS,
    capacities_mw,
    interval_starts,
    needed_series,
    stamp,
)
from service.dashboard.forms import Field, Form, Group
from service.dashboard.pages.day import to_day
from service.dashboard.pasted_forecast import UNITS, pasted_file, unit_field
from service.dashboard.plan_view import plan_view
from service.dashboard.rendering import page_router, render
from service.dashboard.sessions import Operator
from service.dashboard.submissions import Posted, Submission
from service.history.uploads import file_label
from service.ledger.deliveries import get_day
from service.runtime import Runtime
from service.schedule import planner
from service.schedule.documents import Plan, ScheduleRequest
from service.schedule.files import plan_file
from service.schedule.revisions import get_plan
from service.schedule.routes import FileOptions
from service.status.progress import today_in
from service.web.answers import csv_answer
from service.web.parameters import ContractPath, CurrentRuntime

router = page_router("/ui/contracts/{contract_id}/forecast")
Ask = Callable[[dict[str, bool]], Plan]
"""Plans the day, given `dry_run` and `replan`."""
_PRICE_UNITS = ("price_unit", "hydrogen_unit")


class _Day(Record):
    date: Date


class _Earlier(Record):
    """A plan whose forecast is to be used again."""

    date: Date
    revision: int


@router.get("")
def forecast_page(
    runtime: CurrentRuntime,
    caller: Operator,
    request: Request,
    contract_id: ContractPath,
    date: Date | None = None,
) -> Response:
    contract = get_contract(runtime, caller, contract_id)
    form = _form(runtime, contract, {"date": str(date or _next_day(runtime, contract))})
    return _upload_page(runtime, request, contract, form)


@router.get("/template.csv")
def template_csv(
    runtime: CurrentRuntime,
    caller: Operator,
    contract_id: ContractPath,
    date: Date | None = None,
    step_minutes: Annotated[int, Query(ge=15, le=60, multiple_of=15)] = 60,
) -> Response:
    contract = get_contract(runtime, caller, contract_id)
    date = date or _next_day(runtime, contract)
    terms = contract.on(date)
    names = needed_series(terms.plant)
    starts = interval_starts(date, terms.timezone, step_minutes)
    rows = ([stamp(start), *[""] * len(names)] for start in starts)
    return csv_answer(f"{contract_id}-forecast-{date}", ["time", *names], rows)


@router.post("")
def preview_or_book(
    runtime: CurrentRuntime,
    caller: Operator,
    request: Request,
    contract_id: ContractPath,
    posted: Posted,
) -> Response:
    """Book only if the target is still the one that the page showed as `previewed_kg`."""
    contract = get_contract(runtime, caller, contract_id)
    form = _form(runtime, contract, posted.values)
    previewed_kg = form.values.pop("previewed_kg", None)
    with form.checking("pasted" if form.values.get("pasted") else "forecast"):
        if "revision" in form.values:
            ask = _from_earlier_plan(runtime, caller, contract_id, form)
        else:
            ask = _from_form(runtime, caller, contract, form, posted)
        plan = ask({"dry_run": True})
        # The same forecast gives a new plan only if what it was planned from has changed.
        if replan := plan.stale:
            plan = ask({"dry_run": True, "replan": True})
        target_kg = f"{plan.target.hpa_kg:.3f}"
        if previewed_kg == target_kg:
            return to_day(contract_id, ask({"replan": replan}).date)
        return render(
            request,
            "preview.html",
            409 if previewed_kg else 200,
            contract=contract,
            carried={**form.values, "previewed_kg": target_kg},
            overtaken=bool(previewed_kg),
            record=get_day(runtime, caller, contract_id, plan.date),
            **plan_view(plan, contract.on(plan.date)),
        )
    if "date" in form.errors and not form.values.get("pasted"):
        # A file's day is its own, and not the one in the field.
        form.errors["forecast"] = form.errors.pop("date")
    return _upload_page(runtime, request, contract, form)


def _next_day(runtime: Runtime, contract: StoredContract) -> dt.date:
    """Tomorrow, or the contract's day that is nearest to it."""
    tomorrow = today_in(runtime, contract) + dt.timedelta(1)
    return min(max(tomorrow, contract.on(tomorrow).first_ledger_day), contract.end)


def _chosen_day(runtime: Runtime, contract: StoredContract, values: dict[str, str]) -> dt.date:
    with suppress(ValueError):
        return _Day.model_validate({"date": values.get("date")}).date
    return _next_day(runtime, contract)


def _upload_page(
    runtime: Runtime, request: Request, contract: StoredContract, form: Form
) -> Response:
    date = _chosen_day(runtime, contract, form.values)
    terms = contract.on(date)
    in_mw = capacities_mw(terms.plant)
    units = {name: f"MW, up to {mw:g}, or a factor from 0 to 1" for name, mw in in_mw.items()}
    units["electricity_price"] = f"{terms.currency} per MWh"
    units["hydrogen_price"] = f"{terms.currency} per kg"
    return render(
        request,
        "forecast.html",
        form.status,
        contract=contract,
        form=form,
        most_bytes=runtime.settings.max_body_bytes,
        date=date,
        in_mw=in_mw,
        columns={LABELS[name]: units[name] for name in needed_series(terms.plant)},
    )


def _form(runtime: Runtime, contract: StoredContract, values: dict[str, str]) -> Form:
    plant = contract.on(_chosen_day(runtime, contract, values)).plant
    order = ", then ".join(LABELS[name] for name in needed_series(plant))
    hint = f"Without headings: {order}. Times may come first. A single row stands for a flat day."
    units = {"": "as its heading says", **UNITS}
    pasting = [
        Field("date", "Day", "date"),
        *(
            Field(unit_field(name), f"{LABELS[name].capitalize()} is in", "select", choices=units)
            for name in capacities_mw(plant)
        ),
        Field("pasted", "Columns", "lines", hint),
    ]
    hint = "One whole market day, as CSV or a spreadsheet. Its times give the day."
    groups = [
        Group("Paste from a spreadsheet", pasting),
        Group("Or upload a file", [Field("forecast", "Forecast file", "file", hint)]),
    ]
    measured = []
    if plant.start_cost or plant.standby_mw or plant.min_mw:
        states = as_choices(RUNNING_STATES, "as planned")
        measured.append(Field("running_state", "Running state", "select", choices=states))
    if plant.storage_kg:
        measured.append(Field("tank_kg", "Tank level (kg)", placeholder="as planned"))
    if measured:
        groups.append(Group("Measured at the start of the day", measured))
    unused = {"read.hydrogen_unit": "hydrogen_price", "read.wind_unit": "wind_capacity_factor"}
    needed = (None, *needed_series(plant))
    reading = [each for each in FILE_READING.fields if unused.get(each.name) in needed]
    groups.append(replace(FILE_READING, fields=reading))
    return Form(groups, {k: v for k, v in values.items() if k != "token"})


def _from_form(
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
    plan = partial(plan_file, runtime, caller, content=content, name=name, read=options.read)
    return lambda flags: plan(options.model_copy(update=flags))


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


def _from_earlier_plan(runtime: Runtime, caller: Caller, contract_id: str, form: Form) -> Ask:
    which = _Earlier.model_validate({name: form.values.get(name) for name in _Earlier.model_fields})
    inputs = get_plan(runtime, caller, contract_id, which.date, which.revision).inputs
    forecast = inputs.model_dump(include=set(ScheduleRequest.model_fields))
    asked = ScheduleRequest(contract_id=contract_id, date=which.date, **forecast)
    return lambda flags: planner.plan(runtime, caller, asked.model_copy(update=flags))


def _decoded(text: str) -> bytes:
    try:
        return base64.urlsafe_b64decode(text)
    except ValueError:
        raise InputError("the file was damaged on its way; choose it again", "forecast") from None
