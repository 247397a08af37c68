"""The state that a plan starts from: what was measured, or else what was planned."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, NamedTuple

from h2sched.base.errors import InputError
from h2sched.base.messages import mention
from h2sched.plant import Plant, PlantState
from service.schedule.documents import PlanOptions

_DAY = dt.timedelta(1)
_GAUGE_DRIFT = 0.1
"""Of the store's size."""


class _Stock(NamedTuple):
    """A field of `PlantState` that is the level of a store."""

    field: str
    store: str
    unit: str
    size_field: str
    """The field of `Plant` that gives the store's size."""
    least_drift: float
    """What a gauge may be off by however small the store is."""
    decimals: int


_STOCKS = (
    _Stock("tank_kg", "tank", "kg", "storage_kg", least_drift=1.0, decimals=1),
    _Stock("battery_level_mwh", "battery", "MWh", "battery_mwh", least_drift=0.01, decimals=3),
)


def measured_state(options: PlanOptions) -> dict[str, Any]:
    """The fields of `PlantState` that the request gives."""
    values = {name: getattr(options, name) for name in PlantState.model_fields}
    return {name: value for name, value in values.items() if value is not None}


def start_state(
    plant: Plant,
    date: dt.date,
    last_plan: tuple[dt.date, PlantState] | None,
    measured: Mapping[str, Any],
) -> tuple[PlantState, list[str]]:
    """Over a day with no plan the stores keep what they had, and all else takes its default."""
    planned_on, planned = last_plan or (date - _DAY, PlantState())
    unbroken = planned_on == date - _DAY
    values = _stacks(plant, planned if unbroken else PlantState(), measured)
    warnings = []
    for stock in _STOCKS:
        field, store, unit = stock.field, stock.store, stock.unit
        size = getattr(plant, stock.size_field)
        if field in measured:
            values[field] = level = _within_the_store(stock, measured[field], size)
            if level != measured[field]:
                warnings.append(
                    f"The measured {store} level, {measured[field]:,g} {unit}, is just outside 0 "
                    f"to {size:,g} {unit}, so the plan starts from {level:,g} {unit}; check the "
                    "gauge."
                )
        else:
            values[field] = level = getattr(planned, field) or 0.0
            if size and not unbroken:
                warnings.append(
                    f"The day before has no plan, so the {store} is taken to hold the "
                    f"{level:,.{stock.decimals}f} {unit} planned for the end of {planned_on}; "
                    f"send {field} if it does not."
                )
    if not plant.battery_mwh:
        del values["battery_level_mwh"]
    return PlantState(**values), warnings


def _stacks(plant: Plant, planned: PlantState, measured: Mapping[str, Any]) -> dict[str, Any]:
    """The running state and the count. The plan fills in only what agrees with the measurement."""
    running, warm = measured.get("running_state"), measured.get("warm_stacks")
    if warm is None:
        running = running or planned.running_state
        warm = 0 if running == "off" else planned.warm_count(plant) or plant.stacks
    elif warm > plant.stacks:
        raise InputError(
            f"is more than the plant's {plant.stacks} stack(s); count those that are on or on "
            "standby",
            "warm_stacks",
        )
    elif running is None:
        running = "off" if not warm else "standby" if planned.running_state == "standby" else "on"
    elif (running == "off") != (warm == 0):
        raise InputError(
            f"is {warm}, but "
            + mention("running_state")
            + f" is {running}, and a plant is off exactly when no stack is warm; correct one of "
            "them, or leave it out",
            "warm_stacks",
        )
    return {"running_state": running, "warm_stacks": warm if plant.stacks > 1 else None}


def _within_the_store(stock: _Stock, measured: float, size: float) -> float:
    """A gauge may drift a little; a level that is further off is some other mistake."""
    level = min(max(measured, 0.0), size)
    if abs(measured - level) > max(_GAUGE_DRIFT * size, stock.least_drift):
        raise InputError(
            f"is far outside 0 to the plant's {stock.size_field}, {size:,g}; check its unit, or "
            "leave it out to start from the planned level",
            stock.field,
        )
    return level
