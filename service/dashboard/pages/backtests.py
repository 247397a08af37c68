"""Start a backtest, and see the earlier ones."""

import secrets
from dataclasses import replace

from fastapi import Request, Response

from h2sched.backtesting.periods import from_january
from h2sched.base.errors import InputError
from h2sched.charts.palette import CONTROLLER_NAMES
from service.access.callers import Caller
from service.backtests.documents import JobOptions
from service.backtests.jobs import list_backtests, submit_backtest
from service.contracts.store import get_contract
from service.dashboard import fields
from service.dashboard.forms import Field, Form, Group
from service.dashboard.rendering import page_router, redirect, render
from service.dashboard.sessions import Operator, Viewer
from service.dashboard.submissions import PostedHistory
from service.models.registry import get_model, list_models
from service.runtime import Runtime
from service.web.parameters import ContractId, CurrentRuntime

router = page_router("/ui/backtests")
_SPAN = Group(
    "Only a part of the history",
    [
        Field("start", "First day", "date", "Periods, and a list of volumes, begin on it."),
        Field("end", "Last day", "date"),
    ],
    folded=True,
)
_LATER_DAYS = Group(
    "Later days",
    [
        Field("later_days", "Days shown to each plan", "count", "Up to 14.", "0"),
        Field("forecasts", "Forecasts as issued", "file", "With issued, time and the series."),
    ],
    folded=True,
    note="Without a file the plans see the history itself, which gives an upper bound.",
)
_PLANT = Group(
    "Plant",
    [*fields.PLANT_SIZE, *fields.PLANT_DETAILS],
    folded=True,
    note="With this group and the next left empty, the plant that the model was trained for.",
)


@router.get("")
def backtests_page(
    runtime: CurrentRuntime, caller: Viewer, request: Request, contract: ContractId | None = None
) -> Response:
    """With `contract`, the form starts from that contract's plant and terms."""
    form = Form(
        _groups(runtime, caller), {"guard": "on", "controllers": " ".join(CONTROLLER_NAMES)}
    )
    if contract:
        stored = get_contract(runtime, caller, contract)
        terms = stored.model_dump(mode="json", exclude={"start", "end"})
        terms["controllers"] = list(get_model(runtime, caller, terms["model_version"]).controllers)
        if stored.volumes_kg:
            terms["volumes_kg"] = list(from_january(stored.volumes_kg, stored.start, stored.period))
        form.values.clear()
        form.fill(terms)
        # Even a plant of defaults must be given, or the model's would stand in for it.
        form.values["plant.wind_mw"] = repr(stored.plant.wind_mw)
    return _listing(runtime, caller, request, form)


@router.post("")
def start_backtest(
    runtime: CurrentRuntime, caller: Operator, request: Request, posted: PostedHistory
) -> Response:
    form = Form(_groups(runtime, caller), posted.values)
    with form.checking("history"):
        options = JobOptions.model_validate({**form.document(), "daily_paths": True})
        if not posted.file_name:
            raise InputError("choose a file", "history")
        job = submit_backtest(
            runtime,
            caller,
            options,
            posted.content,
            posted.file_name,
            posted.forecasts,
            form.values.get("once"),
        )
        return redirect(f"/ui/backtests/{job.id}")
    return _listing(runtime, caller, request, form)


def _groups(runtime: Runtime, caller: Caller) -> list[Group]:
    columns = (
        "With time, electricity_price, and where the plant has a use for them hydrogen_price, "
        "wind_capacity_factor and solar_capacity_factor."
    )
    volume = "Due in each period. A firm flow needs none."
    main = [
        Field("history", "History file", "file", columns, required=True),
        fields.timezone_field(),
        Field("volume_kg", "Volume (kg)", hint=volume, placeholder="the model's"),
        fields.period_field("calendar year"),
        fields.currency_field("the model's"),
        fields.model_field(list_models(runtime, caller)),
        Field("controllers", "Strategies", "boxes", required=True, choices=CONTROLLER_NAMES),
        Field(
            "bidding",
            "Bidding",
            "select",
            "On the column electricity_price_forecast.",
            choices=fields.as_choices(("fixed", "curve"), "prices are known"),
        ),
        fields.GUARD,
    ]
    terms = replace(
        fields.TERMS,
        note="A list of volumes begins with January's period, unless a first day is given below.",
    )
    folded = [
        _PLANT,
        fields.GRID_AND_BATTERY,
        fields.FLOW,
        terms,
        fields.CERTIFICATION,
        fields.OUTAGES,
        _LATER_DAYS,
        _SPAN,
    ]
    return [Group("", main), *folded, fields.FILE_READING]


def _listing(runtime: Runtime, caller: Caller, request: Request, form: Form) -> Response:
    return render(
        request,
        "backtests.html",
        form.status,
        jobs=list_backtests(runtime, caller),
        form=form,
        once=secrets.token_hex(8),
        most_bytes=runtime.settings.max_upload_bytes,
    )
