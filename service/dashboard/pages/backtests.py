"""Start a backtest, and see the earlier ones."""

import secrets
from dataclasses import replace
from typing import Any

from fastapi import Request, Response

from h2sched.backtesting.periods import from_january
from h2sched.base.errors import InputError
from h2sched.charts.palette import CONTROLLER_NAMES
from h2sched.model import bundled_model
from service.access.callers import Caller
from service.backtests.documents import JobOptions
from service.backtests.jobs import get_backtest, list_backtests, options_of, submit_backtest
from service.contracts.store import get_contract
from service.dashboard import fields
from service.dashboard.forms import Field, Form, Group
from service.dashboard.rendering import page_router, redirect, render
from service.dashboard.sessions import Operator, Viewer
from service.dashboard.sheets import chosen_or_kept, keep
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
)


@router.get("")
def backtests_page(
    runtime: CurrentRuntime,
    caller: Viewer,
    request: Request,
    contract: ContractId | None = None,
    like: str | None = None,
) -> Response:
    """The form starts from the plant and terms of that `contract`, or of the run `like`."""
    terms: dict[str, Any] = {"guard": True, "controllers": list(CONTROLLER_NAMES)}
    if like:
        job = get_backtest(runtime, caller, like)
        terms = options_of(runtime, caller, job).model_dump(mode="json")
        terms["model_version"] = job.model_version
    elif contract:
        stored = get_contract(runtime, caller, contract)
        terms = stored.model_dump(mode="json", exclude={"start", "end"})
        terms["name"] = stored.name or stored.id
        if stored.volumes_kg:
            terms["volumes_kg"] = list(from_january(stored.volumes_kg, stored.start, stored.period))
    has_plant = "plant" in terms
    if has_plant and not terms.get("controllers"):
        terms["controllers"] = list(get_model(runtime, caller, terms["model_version"]).controllers)
    form = Form(_groups(runtime, caller, has_plant=has_plant))
    form.fill(terms)
    form.values["has_plant"] = "yes" * has_plant
    return _listing(runtime, caller, request, form)


@router.post("")
def start_backtest(
    runtime: CurrentRuntime, caller: Operator, request: Request, posted: PostedHistory
) -> Response:
    has_plant = bool(posted.values.get("has_plant"))
    form = Form(_groups(runtime, caller, has_plant=has_plant), posted.values)
    history = issued = None
    with form.checking("history"):
        history = chosen_or_kept(form, "kept", posted.file_name, posted.content, "history")
        chosen = None if posted.forecasts is None else "forecasts"
        issued = chosen_or_kept(form, "issued", chosen, posted.forecasts or b"", "forecasts")
        typed = form.document()
        if has_plant:
            typed.setdefault("plant", {})
        elif "plant" in typed:
            version = typed.get("model_version")
            model = get_model(runtime, caller, version) if version else bundled_model()
            typed["plant"] = model.provenance.plant.model_dump(mode="json") | typed["plant"]
        options = JobOptions.model_validate({**typed, "daily_paths": True})
        if not history:
            raise InputError("choose a file", "history")
        name, content = history
        forecasts, once = issued[1] if issued else None, form.values.get("once")
        job = submit_backtest(runtime, caller, options, content, name, forecasts, once)
        return redirect(f"/ui/backtests/{job.id}")
    for key, file in (("kept", history), ("issued", issued)):
        form.values.pop(f"{key}_name", None)
        # Both come back in base64, perhaps beside their replacements.
        if file and len(file[1]) <= runtime.settings.max_upload_bytes / 5:
            keep(form, key, *file)
    return _listing(runtime, caller, request, form)


def _of_the_model(group: Group) -> Group:
    """For a form in which an empty field of the plant keeps the value of the model's."""
    return replace(
        group, fields=[replace(each, placeholder="the model's") for each in group.fields]
    )


def _groups(runtime: Runtime, caller: Caller, *, has_plant: bool) -> list[Group]:
    columns = (
        "With time, electricity_price, and where the plant has a use for them hydrogen_price, "
        "wind_capacity_factor and solar_capacity_factor."
    )
    volume = "Due in each period. A firm flow needs none."
    main = [
        Field("history", "History file", "file", columns),
        Field("name", "Name", "text", "To tell it from the other runs."),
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
    plant = _PLANT, fields.GRID_AND_BATTERY
    folded = [
        *(plant if has_plant else map(_of_the_model, plant)),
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
