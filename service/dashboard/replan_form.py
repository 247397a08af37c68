"""The form with which an operator plans the rest of today again."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from h2sched.base.errors import InputError
from h2sched.contract import Contract
from service.dashboard.forms import Field, Form, Group
from service.schedule.documents import Plan

_FIGURES = ("delivered_today_kg", "tank_kg", "battery_level_mwh")


def resumption(plan: Plan, now: dt.datetime) -> dt.datetime | None:
    """From when a new plan may differ: the interval under way, or a later one at which `plan` was
    given measurements. None for a day of which nothing has run, or which is over."""
    starts = [dt.datetime.fromisoformat(row.start) for row in plan.dispatch]
    if now >= starts[-1] + plan_step(plan):
        return None
    times = [start for start in starts[1:] if start <= now]
    if (before := plan.inputs.replan_from) and before > starts[0]:
        times.append(before if _measured(plan) else starts[1])
    return max(times, default=None)


def plan_step(plan: Plan) -> dt.timedelta:
    first, second = (dt.datetime.fromisoformat(row.start) for row in plan.dispatch[:2])
    return second - first


def _measured(plan: Plan) -> dict[str, float]:
    return plan.inputs.model_dump(include={*_FIGURES}, exclude_none=True)


def interval_names(plan: Plan) -> dict[str, str]:
    """By their starts. An hour that comes twice carries its offset."""
    clocks = [row.start[11:16] for row in plan.dispatch]
    return {
        row.start: clock if clocks.count(clock) == 1 else f"{clock} ({row.start[-6:]})"
        for row, clock in zip(plan.dispatch, clocks, strict=True)
    }


def replan_form(
    plan: Plan, terms: Contract, now: dt.datetime, values: Mapping[str, str] | None = None
) -> Form:
    """It begins with the interval that is under way."""
    starts = interval_names(plan)
    begun = [start for start in starts if dt.datetime.fromisoformat(start) <= now]
    plant, planned = terms.plant, "as planned"
    trip, left = "0 is a trip.", plant.stacks - 1
    if left:
        trip += (
            f" {left} of {plant.stacks} stacks is {math.ceil(left / plant.stacks * 1e4) / 1e4:g}."
        )
    fields = [
        Field("replan_from", "From", "select", required=True, choices=starts),
        Field("availability", "In service (0 to 1)", "share", trip, planned),
        Field("until", "Until", "select", choices={"": "midnight", **starts}),
        Field("delivered_today_kg", "Delivered so far (kg)", placeholder=planned),
        *[Field("tank_kg", "Tank level (kg)", placeholder=planned)] * bool(plant.storage_kg),
        *[Field("battery_level_mwh", "Battery level (MWh)", placeholder=planned)]
        * bool(plant.battery_mwh),
    ]
    first = {"replan_from": begun[-1] if begun else plan.dispatch[0].start}
    return Form([Group("", fields)], values or first)


def replanned(
    plan: Plan, earlier: Iterable[Plan], typed: Mapping[str, Any]
) -> tuple[list[float], dict[str, Any]]:
    """The day's availability, and the options of the request. `earlier` has the latest first."""
    starts = [row.start for row in plan.dispatch]
    for name in ("replan_from", "until"):
        if typed.get(name, starts[0]) not in starts:
            raise InputError("choose a time among the day's intervals", name)
    first = starts.index(typed["replan_from"])
    stop = starts.index(typed["until"]) if "until" in typed else len(starts)
    if stop <= first:
        raise InputError("must be after the time from which it lasts", "until")
    availability = list(dict(plan.inputs)["availability"])
    if (share := typed.get("availability")) is not None:
        # A trip that is entered again ends when it is now said to.
        end = stop
        while end < len(starts) and availability[end] == availability[stop - 1] == share:
            end += 1
        availability[stop:end] = [1.0] * (end - stop)
        availability[first:stop] = [share] * (stop - first)
    since = dt.datetime.fromisoformat(starts[first])
    options: dict[str, Any] = {"replan_from": since}
    for each in chain([plan], earlier):
        if not (before := each.inputs.replan_from) or before < since:
            break
        # The start of a trip has moved, and the levels that were measured for it move along.
        figures = _FIGURES[since < before :]
        options |= {name: value for name, value in _measured(each).items() if name in figures}
        if _measured(each):
            break
    if share == 0:
        options["running_state"] = "off"
    return availability, options | {name: typed[name] for name in _FIGURES if name in typed}
