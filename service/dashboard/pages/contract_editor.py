"""Create, change and delete a contract."""

import datetime as dt
from contextlib import suppress

from fastapi import Request, Response

from h2sched.base.dates import Date
from h2sched.base.quantities import Record
from h2sched.charts.palette import CONTROLLER_NAMES
from h2sched.contract import Contract
from h2sched.model import bundled_model
from h2sched.planning.checks.suitability import reservation_costs_less
from service.access.callers import Caller
from service.contracts.store import delete_contract, get_contract, save_contract
from service.dashboard import fields
from service.dashboard.forms import Field, Form, Group
from service.dashboard.rendering import page_router, redirect, render
from service.dashboard.sessions import Admin
from service.dashboard.submissions import Posted
from service.models.registry import get_model, list_models
from service.refusals import Conflict, NotFound, Outdated
from service.runtime import Runtime, today_in
from service.web.parameters import ContractPath, CurrentRuntime

router = page_router("/ui")
_ID = Field("contract_id", "Id", "text", "For URLs and the API, such as plant-a.", required=True)
_MIDWAY = Group(
    "Joining midway",
    [
        Field("ledger_start", "Ledger start", "date", "The first day to be booked here."),
        Field("delivered_before_kg", "Delivered before (kg)", placeholder="0"),
    ],
    folded=True,
)
_EFFECT = Group(
    "When the changes take effect",
    [Field("effective_from", "Effective from", "date")],
    note="Periods that end before this day keep the terms that they had. Empty it to change every "
    "period, the closed ones too.",
)


class _Effect(Record):
    effective_from: Date | None


def _groups(runtime: Runtime, caller: Caller, *, new: bool) -> list[Group]:
    agreement = [
        *[_ID] * new,
        Field("name", "Name", "text"),
        fields.timezone_field(),
        Field("start", "First day", "date", required=True),
        Field("end", "Last day", "date", required=True),
        Field(
            "volume_kg", "Volume (kg)", hint="Due in each delivery period. A firm flow needs none."
        ),
        fields.period_field("the whole contract"),
        fields.currency_field("EUR"),
    ]
    control = [
        Field(
            "controller",
            "Strategy",
            "select",
            "Even pace ignores prices. The other two deliver more when that gives up less revenue. "
            f"With no hydrogen market, {CONTROLLER_NAMES['reservation'].lower()} costs the least.",
            choices=({"": "As suits the plant"} if new else {}) | CONTROLLER_NAMES,
        ),
        fields.model_field(list_models(runtime, caller)),
        fields.GUARD,
    ]
    return [
        Group("Agreement", agreement),
        Group("Plant", fields.PLANT_SIZE),
        Group("Planning", control),
        Group("More about the plant", fields.PLANT_DETAILS, folded=True),
        fields.GRID_AND_BATTERY,
        fields.FLOW,
        fields.TERMS,
        fields.CERTIFICATION,
        fields.OUTAGES,
        _MIDWAY,
        *[_EFFECT] * (not new),
    ]


def blank_form(runtime: Runtime, caller: Caller) -> Form:
    form = Form(_groups(runtime, caller, new=True))
    form.fill({"contract_id": caller.contract_id, "guard": Contract.model_fields["guard"].default})
    return form


@router.get("/new-contract")
def new_contract_page(runtime: CurrentRuntime, caller: Admin, request: Request) -> Response:
    return render(request, "contract_editor.html", form=blank_form(runtime, caller), contract=None)


@router.post("/new-contract")
def create_contract(
    runtime: CurrentRuntime, caller: Admin, request: Request, posted: Posted
) -> Response:
    form = Form(_groups(runtime, caller, new=True), posted.values)
    with form.checking():
        terms = form.document()
        contract_id = terms.pop("contract_id")
        with suppress(NotFound):
            get_contract(runtime, caller, contract_id)
            raise Conflict("is taken by another contract; choose a new id", "contract_id")
        contract = Contract.model_validate(terms)
        if "controller" not in terms:
            contract = _with_suited_controller(runtime, caller, contract)
        save_contract(runtime, caller, contract_id, contract)
        return redirect(f"/ui/contracts/{contract_id}")
    return render(request, "contract_editor.html", form.status, form=form, contract=None)


def _with_suited_controller(runtime: Runtime, caller: Caller, contract: Contract) -> Contract:
    version = contract.model_version
    model = get_model(runtime, caller, version) if version else bundled_model()
    if reservation_costs_less(contract, model):
        return contract.model_copy(update={"controller": "reservation"})
    return contract


@router.get("/contracts/{contract_id}/edit")
def edit_contract_page(
    runtime: CurrentRuntime, caller: Admin, request: Request, contract_id: ContractPath
) -> Response:
    contract = get_contract(runtime, caller, contract_id)
    form = Form(_groups(runtime, caller, new=False))
    # An amendment that is still to come must not reach back to today when the form is saved again.
    ends = [each.until for each in contract.earlier_terms]
    ends += [each.until for each in contract.earlier_certification]
    amended = (end + dt.timedelta(1) for end in ends)
    effective_from = max([today_in(runtime, contract), *amended])
    form.fill({**contract.model_dump(mode="json"), "effective_from": effective_from})
    form.values["version"] = contract.etag
    return render(request, "contract_editor.html", form=form, contract=contract)


@router.post("/contracts/{contract_id}/edit")
def change_contract(
    runtime: CurrentRuntime,
    caller: Admin,
    request: Request,
    contract_id: ContractPath,
    posted: Posted,
) -> Response:
    contract = get_contract(runtime, caller, contract_id)
    form = Form(_groups(runtime, caller, new=False), posted.values)
    with form.checking():
        terms = form.document()
        since = _Effect(effective_from=terms.pop("effective_from", None)).effective_from
        new, version = Contract.model_validate(terms), form.values.get("version")
        try:
            save_contract(runtime, caller, contract_id, new, since, version)
        except Outdated as error:
            raise Outdated(error.message.replace("read it again", "open this page anew")) from None
        return redirect(f"/ui/contracts/{contract_id}?saved=true")
    return render(request, "contract_editor.html", form.status, form=form, contract=contract)


@router.post("/contracts/{contract_id}/delete")
def remove_contract(
    runtime: CurrentRuntime, caller: Admin, contract_id: ContractPath, posted: Posted
) -> Response:
    delete_contract(runtime, caller, contract_id)
    return redirect("/")
