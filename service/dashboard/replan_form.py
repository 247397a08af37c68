"""The form with which an operator plans the rest of today again."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from h2sched.base.errors import InputError
from h2sched.contract import Contract
from h2sched.plant import PlantState
from service.dashboard.forms import Field, Form, Group
from service.dashboard.typed_numbers import numbers
from service.schedule.documents import Plan

_FIGURES = ("delivered_today_kg", "tank_kg", "battery_level_mwh")


def replan_form(plan: Plan, terms: Contract, now: dt.datetime) -> Form:
    """It begins with the interval that is under way."""
    starts = {row.start: row.start[11:16] for row in plan.dispatch}
    begun = [start for start in starts if dt.datetime.fromisoformat(start) <= now]
    plant, planned = terms.plant, "as planned"
    fields = [
        Field("replan_from", "From", "select", choices=starts),
        Field("availability", "In service (0 to 1)", "number", "0 is a trip.", planned),
        Field("until", "Until", "select", choices={"": "midnight", **starts}),
        Field("delivered_today_kg", "Delivered so far (kg)", placeholder=planned),
        *[Field("tank_kg", "Tank level (kg)", placeholder=planned)] * bool(plant.storage_kg),
        *[Field("battery_level_mwh", "Battery level (MWh)", placeholder=planned)]
        * bool(plant.battery_mwh),
    ]
    return Form(
        [Group("", fields)], {"replan_from": begun[-1] if begun else plan.dispatch[0].start}
    )


def replanned(plan: Plan, values: Mapping[str, str]) -> dict[str, Any]:
    """What the form changes in the request that `plan` was made from."""
    starts = [row.start for row in plan.dispatch]
    if values["replan_from"] not in starts or values.get("until", "") not in ("", *starts):
        raise InputError("choose times among the day's intervals")
    first = starts.index(values["replan_from"])
    stop = starts.index(values["until"]) if values.get("until") else len(starts)
    if stop <= first:
        raise InputError(
            "choose a time until which it lasts that is after the one from which it does"
        )
    typed = {
        name: numbers([values[name]])[0] for name in (*_FIGURES, "availability") if values.get(name)
    }
    availability = list(dict(plan.inputs)["availability"])
    if "availability" in typed:
        availability[first:stop] = [typed["availability"]] * (stop - first)
    changes = dict.fromkeys((*PlantState.model_fields, *_FIGURES)) | typed
    if typed.get("availability") == 0:
        changes["running_state"] = "off"
    return changes | {
        "replan_from": dt.datetime.fromisoformat(starts[first]),
        "availability": availability,
    }
