"""A market day: its plan, why it is so, and all that was ever booked for it."""

import datetime as dt
from typing import Annotated

from fastapi import Query, Request, Response

from h2sched.market.day import time_zone
from service.access.callers import Caller
from service.contracts.store import get_contract
from service.dashboard.fields import READING
from service.dashboard.forms import Form
from service.dashboard.plan_view import plan_view
from service.dashboard.readings import book_reading
from service.dashboard.rendering import page_router, redirect, render
from service.dashboard.replan_form import replan_form
from service.dashboard.sessions import Operator, Viewer
from service.dashboard.submissions import Posted
from service.ledger.deliveries import get_day, void_reading
from service.refusals import NotFound
from service.runtime import Runtime, today_in
from service.schedule.revisions import get_plan, void_plan
from service.schedule.routes import plan_as_csv
from service.web.parameters import ContractPath, CurrentRuntime, DatePath

router = page_router("/ui/contracts/{contract_id}/days/{date}")
Revision = Annotated[int | None, Query(ge=1)]
_DAY = dt.timedelta(1)


@router.get("")
def day_page(
    runtime: CurrentRuntime,
    caller: Viewer,
    request: Request,
    contract_id: ContractPath,
    date: DatePath,
    revision: Revision = None,
) -> Response:
    return _show(runtime, caller, request, contract_id, date, revision, Form(READING))


@router.post("")
def meter_from_day(
    runtime: CurrentRuntime,
    caller: Operator,
    request: Request,
    contract_id: ContractPath,
    date: DatePath,
    posted: Posted,
) -> Response:
    form = Form(READING, {**posted.values, "date": str(date)})
    if book_reading(runtime, caller, contract_id, form):
        return to_day(contract_id, date)
    return _show(runtime, caller, request, contract_id, date, None, form)


@router.get("/plan.csv")
def plan_csv(
    runtime: CurrentRuntime,
    caller: Viewer,
    contract_id: ContractPath,
    date: DatePath,
    revision: Revision = None,
) -> Response:
    return plan_as_csv(get_plan(runtime, caller, contract_id, date, revision))


@router.post("/void-plan")
def void_the_plan(
    runtime: CurrentRuntime, caller: Operator, contract_id: ContractPath, date: DatePath, _: Posted
) -> Response:
    void_plan(runtime, caller, contract_id, date)
    return to_day(contract_id, date)


@router.post("/void-reading")
def void_the_reading(
    runtime: CurrentRuntime, caller: Operator, contract_id: ContractPath, date: DatePath, _: Posted
) -> Response:
    void_reading(runtime, caller, contract_id, date)
    return to_day(contract_id, date)


def to_day(contract_id: str, date: dt.date) -> Response:
    return redirect(f"/ui/contracts/{contract_id}/days/{date}")


def _show(
    runtime: Runtime,
    caller: Caller,
    request: Request,
    contract_id: str,
    date: dt.date,
    revision: int | None,
    form: Form,
) -> Response:
    contract = get_contract(runtime, caller, contract_id)
    terms = contract.on(date)
    first, last = contract.timeline.first_ledger_day, contract.end
    if not first <= date <= last:
        raise NotFound(f"{date} is outside the ledger of {contract_id}, {first} to {last}")
    record = get_day(runtime, caller, contract_id, date)
    revision = revision or record.revision
    plan = get_plan(runtime, caller, contract_id, date, revision) if revision else None
    today, replan = today_in(runtime, contract), None
    if plan and date == today and revision == record.revision and record.metered_kg is None:
        replan = replan_form(plan, terms, runtime.now())
    return render(
        request,
        "day.html",
        form.status,
        contract=contract,
        date=date,
        today=today,
        replan=replan,
        zone=time_zone(contract.timezone),
        before=date - _DAY if date > first else None,
        after=date + _DAY if date < last else None,
        record=record,
        form=form,
        **(plan_view(plan, terms) if plan else {"plan": None}),
    )
