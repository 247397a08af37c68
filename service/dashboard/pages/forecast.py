"""Preview a plan from a forecast, then book it.

Between the two the forecast waits in the page, so any replica can take the booking.
"""

import base64
import datetime as dt
from collections.abc import Callable
from functools import partial

from fastapi import Request, Response

from h2sched.contract import Contract, Date
from h2sched.dispatch.flows import RUNNING_STATES
from h2sched.errors import InputError
from h2sched.quantities import Record
from h2sched.readers import TooLargeError
from service.access.callers import Caller
from service.contracts.store import get_contract
from service.dashboard.fields import FILE_READING, as_choices
from service.dashboard.forms import Field, Form, Group
from service.dashboard.pages.day import to_day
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
from service.web.parameters import ContractPath, CurrentRuntime

router = page_router("/ui/contracts/{contract_id}/forecast")
Ask = Callable[[dict[str, bool]], Plan]
"""Plans the day, given `dry_run` and `replan`."""


class _Earlier(Record):
    """A plan whose forecast is to be used again."""

    date: Date
    revision: int


@router.get("")
def forecast_page(
    runtime: CurrentRuntime, caller: Operator, request: Request, contract_id: ContractPath
) -> Response:
    contract = get_contract(runtime, caller, contract_id)
    return _upload_page(runtime, request, contract, _form(contract, {}))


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
    form = _form(contract, posted.values)
    previewed_kg = form.values.pop("previewed_kg", None)
    with form.checking("forecast"):
        if "revision" in form.values:
            ask = _from_earlier_plan(runtime, caller, contract_id, form)
        else:
            ask = _from_file(runtime, caller, contract_id, form, posted)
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
            **plan_view(plan, contract),
        )
    return _upload_page(runtime, request, contract, form)


def _upload_page(runtime: Runtime, request: Request, contract: Contract, form: Form) -> Response:
    return render(
        request,
        "forecast.html",
        form.status,
        contract=contract,
        form=form,
        most_bytes=runtime.settings.max_body_bytes,
        example_day=today_in(runtime, contract) + dt.timedelta(1),
    )


def _form(contract: Contract, values: dict[str, str]) -> Form:
    hint = "One whole market day, as CSV or a spreadsheet."
    groups = [Group("", [Field("forecast", "Forecast file", "file", hint)])]
    plant, measured = contract.plant, []
    if plant.start_cost or plant.standby_mw or plant.min_mw:
        states = as_choices(RUNNING_STATES, "as planned")
        measured.append(Field("running_state", "Running state", "select", choices=states))
    if plant.storage_kg:
        measured.append(Field("tank_kg", "Tank level (kg)", placeholder="as planned"))
    if measured:
        groups.append(Group("Measured at the start of the day", measured))
    return Form([*groups, FILE_READING], {k: v for k, v in values.items() if k != "token"})


def _from_file(
    runtime: Runtime, caller: Caller, contract_id: str, form: Form, posted: Submission
) -> Ask:
    name, content = posted.file_name, posted.content
    if not name:
        name, content = form.values.get("kept_name"), _decoded(form.values.get("kept", ""))
    if not name:
        raise InputError("choose a file", "forecast")
    if len(content) > (limit := runtime.settings.max_body_bytes):
        raise TooLargeError(f"is larger than the limit of {limit:,} bytes", "forecast")
    name = file_label(name, "forecast")
    form.values |= {"kept_name": name, "kept": base64.urlsafe_b64encode(content).decode()}
    options = FileOptions.model_validate({**form.document(), "contract_id": contract_id})
    plan = partial(plan_file, runtime, caller, content=content, name=name, read=options.read)
    return lambda flags: plan(options.model_copy(update=flags))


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
