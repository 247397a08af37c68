"""Preview a plan from a forecast, then book it.

Between the two the forecast waits in the page, so any replica can take the booking.
"""

from typing import Annotated

from fastapi import Query, Request, Response

from h2sched.base.dates import Date
from h2sched.base.quantities import Record
from service.access.callers import Caller
from service.contracts.store import StoredContract, get_contract
from service.dashboard.bids_view import bids_page
from service.dashboard.forecast_form import Ask, ask_from_form, chosen_day, forecast_form, next_day
from service.dashboard.forecast_sheet import (
    LABELS,
    capacities_mw,
    interval_starts,
    needed_series,
    stamp,
    unit_hint,
)
from service.dashboard.forms import Form
from service.dashboard.pages.day import to_day
from service.dashboard.plan_view import plan_view
from service.dashboard.rendering import page_router, render
from service.dashboard.replan_form import replanned
from service.dashboard.sessions import Operator
from service.dashboard.submissions import Posted
from service.ledger.deliveries import get_day
from service.runtime import Runtime
from service.schedule import planner
from service.schedule.documents import Plan, ScheduleRequest
from service.schedule.revisions import get_plan
from service.web.answers import csv_answer
from service.web.parameters import ContractPath, CurrentRuntime

router = page_router("/ui/contracts/{contract_id}/forecast")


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
    form = forecast_form(runtime, contract, {"date": str(date or next_day(runtime, contract))})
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
    date = date or next_day(runtime, contract)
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
    form = forecast_form(runtime, contract, posted.values)
    previewed_kg = form.values.pop("previewed_kg", None)
    with form.checking("pasted" if form.values.get("pasted") else "forecast"):
        if "revision" in form.values:
            options, date, day_in = _from_earlier_plan(runtime, caller, contract, form)
        else:
            options, date, day_in = ask_from_form(runtime, caller, contract, form, posted)
        if shown := form.values.pop("bids", None):
            return bids_page(
                runtime,
                caller,
                request,
                contract,
                (options, date, day_in),
                form.values,
                as_file=shown == "csv",
            )

        def ask(flags: dict[str, bool]) -> Plan:
            return planner.plan_date(
                runtime, caller, options.model_copy(update=flags), date, day_in
            )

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


def _upload_page(
    runtime: Runtime, request: Request, contract: StoredContract, form: Form
) -> Response:
    date = chosen_day(runtime, contract, form.values)
    terms = contract.on(date)
    in_mw = capacities_mw(terms.plant)
    needed = needed_series(terms.plant)
    return render(
        request,
        "forecast.html",
        form.status,
        contract=contract,
        form=form,
        most_bytes=runtime.settings.max_body_bytes,
        date=date,
        in_mw=in_mw,
        columns={LABELS[name]: unit_hint(name, terms.plant, terms.currency) for name in needed},
    )


def _from_earlier_plan(
    runtime: Runtime, caller: Caller, contract: StoredContract, form: Form
) -> Ask:
    which = _Earlier.model_validate({name: form.values.get(name) for name in _Earlier.model_fields})
    plan = get_plan(runtime, caller, contract.id, which.date, which.revision)
    forecast = plan.inputs.model_dump(include=set(ScheduleRequest.model_fields))
    if "replan_from" in form.values:
        forecast |= replanned(plan, form.values)
    asked = ScheduleRequest(contract_id=contract.id, date=which.date, **forecast)
    return asked, *planner.days_of(asked)
