"""Take over the earlier intervals of the current revision, for a plan made during the day."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray
from h2sched.dispatch.flows import Dispatch
from h2sched.market.conditions import Conditions
from h2sched.market.day import MarketDay, midnight_utc
from h2sched.market.series import FORECASTS
from h2sched.planning.morning import Kept
from h2sched.plant import Plant, PlantState
from service.schedule.documents import Plan
from service.schedule.start_states import start_state

_NOT_AMOUNTS = ("stacks_on", "stacks_on_standby", "tank_kg", "battery_level_mwh")


def keep_earlier(
    plant: Plant,
    current: Plan,
    day: MarketDay,
    time: dt.datetime,
    delivered_kg: float | None,
    measured: Mapping[str, Any],
) -> tuple[MarketDay, Kept, list[str]]:
    """The day with its earlier forecasts as they were, those intervals, and any warnings."""
    intervals = max(len(current.dispatch), len(day.conditions))
    new = day.conditions.map(lambda series: np.repeat(series, intervals // len(series)))
    new = replace(new, hours=new.hours * len(day.conditions) / intervals)
    count = _intervals_before(day, time, float(new.hours[0]), intervals)
    flows = _flows(plant, current, intervals)
    if delivered_kg is None:
        delivered_kg = max(current.target.hpa_kg - float(flows["hpa_kg"][count:].sum()), 0.0)
    planned = _state_before(plant, current, flows, count)
    state, warnings = start_state(plant, day.date, (day.date - dt.timedelta(1), planned), measured)
    earlier: dict[str, Any] = {name: values[:count] for name, values in flows.items()}
    kept = Kept(Dispatch(plant=plant, **earlier), delivered_kg, state)
    return replace(day, conditions=_merged(plant, current, new, count)), kept, warnings


def _intervals_before(day: MarketDay, time: dt.datetime, step_hours: float, intervals: int) -> int:
    count = (time - midnight_utc(day.date, day.timezone)) / dt.timedelta(hours=step_hours)
    if not 0 <= count < intervals:
        raise InputError(f"is not within {day.date} in {day.timezone}", "replan_from")
    if not count.is_integer():
        raise InputError(
            f"is not the start of one of the day's intervals of {60 * step_hours:g} minutes; give "
            "the next start, or send the forecast at a finer step",
            "replan_from",
        )
    return int(count)


def _flows(plant: Plant, plan: Plan, intervals: int) -> dict[str, FloatArray]:
    """Every array of its `Dispatch`, at a step that may be finer than its own."""
    parts = intervals // len(plan.dispatch)
    names = [each.name for each in fields(Dispatch) if hasattr(plan.dispatch[0], each.name)]
    flows = {
        name: np.repeat([float(getattr(row, name)) for row in plan.dispatch], parts)
        for name in names
    }
    flows |= {name: values / parts for name, values in flows.items() if name not in _NOT_AMOUNTS}
    to_come = np.tile(np.arange(parts)[::-1], len(plan.dispatch))
    for level, rise in _rises(plant, flows).items():
        flows[level] = np.maximum(flows[level] - to_come * rise, 0)
    warm = flows["stacks_on"] + flows["stacks_on_standby"]
    starts = np.diff(warm, prepend=plan.start_state.warm_count(plant)) * (not plant.is_proportional)
    return flows | {"cold_starts": np.maximum(starts, 0.0)}


def _rises(plant: Plant, flows: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    efficiency = plant.one_way_efficiency
    return {
        "tank_kg": flows["hydrogen_kg"] - flows["hpa_kg"] - flows["market_kg"],
        "battery_level_mwh": flows["charge_mwh"] * efficiency - flows["discharge_mwh"] / efficiency,
    }


def _state_before(
    plant: Plant, plan: Plan, flows: Mapping[str, FloatArray], count: int
) -> PlantState:
    """Levels are read off the interval that follows, which knows of any measured at its start."""
    levels = {
        name: max(float(flows[name][count] - rise[count]), 0.0)
        for name, rise in _rises(plant, flows).items()
    }
    if not count:
        return plan.start_state.model_copy(update=levels)
    on, standby = (int(flows[name][count - 1]) for name in ("stacks_on", "stacks_on_standby"))
    running = "on" if on else "standby" if standby else "off"
    return PlantState.model_validate(
        {"running_state": running, "warm_stacks": on + standby, **levels}
    )


def _merged(plant: Plant, current: Plan, new: Conditions, count: int) -> Conditions:
    """What was traded, and what the buyer nominated, holds unless the request gives it anew."""
    series = {}
    for name in FORECASTS:
        old, own = getattr(current.inputs, name), getattr(new, name)
        if old is None:
            continue
        old = np.repeat(old, len(new) // len(old))
        if own is None:
            own = np.full(len(new), plant.import_tariff_per_mwh) if name == "import_tariff" else old
        series[name] = np.append(old[:count], own[count:])
    return replace(new, **series)
