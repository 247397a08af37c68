"""The dispatch problem as a linopy model, with one function per family of constraints.

The model holds the structure alone, so one build serves every day of its shape. The zeros and
ones marked as placeholders, the bounds and the objective are set in `problem.py`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model


@dataclass(frozen=True)
class Layout:
    """Everything that the model's structure depends on."""

    intervals_per_day: tuple[int, ...]
    bands: int
    points: int
    tank_slices: int
    has_start_cost: bool


def build_model(layout: Layout) -> Model:
    model = Model()
    add_variables(model, layout)
    add_production_curve(model)
    add_running_states(model)
    if layout.has_start_cost:
        add_cold_starts(model)
    add_hydrogen_balance(model)
    add_market_limit(model, layout)
    add_delivery(model, layout)
    add_midnight_level(model)
    if len(layout.intervals_per_day) == 1:
        add_counts(model)
    return model


def add_variables(model: Model, layout: Layout) -> None:
    interval = pd.RangeIndex(sum(layout.intervals_per_day), name="interval")
    band = pd.RangeIndex(layout.bands, name="band")
    point = pd.RangeIndex(layout.points, name="point")
    day = pd.RangeIndex(len(layout.intervals_per_day), name="day")
    tank_slice = pd.RangeIndex(layout.tank_slices, name="slice")
    model.add_variables(0, 1, coords=[interval, band, point], name="weight")
    model.add_variables(binary=True, coords=[interval, band], name="on")
    model.add_variables(binary=True, coords=[interval], name="standby")
    for name in ("start", "hpa", "market", "level"):
        model.add_variables(0, coords=[interval], name=name)
    model.add_variables(0, coords=[day], name="delivered")
    model.add_variables(0, coords=[tank_slice], name="kept")


def add_production_curve(model: Model) -> None:
    """A stack that is on runs at a weighted mean of the operating points of one band."""
    weight, on = model.variables["weight"], model.variables["on"]
    model.add_constraints(weight.sum("point") - on == 0, name="production_curve")


def add_running_states(model: Model) -> None:
    """The stack is on, on standby, or else off."""
    model.add_constraints(_warm(model) <= 1, name="one_state")


def add_cold_starts(model: Model) -> None:
    """Warming up is a start, and only a warm stack can stand by.

    The first right-hand side of each is a placeholder for the opening state.
    """
    standby, start = model.variables["standby"], model.variables["start"]
    warm = _warm(model)
    was_warm = _previous(warm)
    model.add_constraints(warm - was_warm - start <= 0, name="cold_start")
    model.add_constraints(standby - was_warm <= 0, name="standby_when_warm")


def add_hydrogen_balance(model: Model) -> None:
    """What is made goes to the HPA, the market or the tank.

    The weights' coefficients are placeholders for each point's mass, and the first right-hand
    side for the opening level.
    """
    hpa, market = model.variables["hpa"], model.variables["market"]
    made = model.variables["weight"].sum(["band", "point"])
    level = model.variables["level"].to_linexpr()
    rise = level - _previous(level)
    model.add_constraints(rise + hpa + market - made == 0, name="hydrogen_balance")


def add_market_limit(model: Model, layout: Layout) -> None:
    """Each day's sales stay within a placeholder for the market's limit."""
    model.add_constraints(_daily(model, "market", layout) <= 0, name="market_limit")


def add_delivery(model: Model, layout: Layout) -> None:
    """The days' deliveries add up to a placeholder for the target."""
    delivered = model.variables["delivered"]
    model.add_constraints(_daily(model, "hpa", layout) - delivered == 0, name="daily_delivery")
    model.add_constraints(delivered.sum() == 0, name="target")


def add_midnight_level(model: Model) -> None:
    """The last level is split into slices, each of which has its own value."""
    last_level = model.variables["level"].isel(interval=[-1]).sum()
    model.add_constraints(model.variables["kept"].sum() - last_level == 0, name="midnight_level")


def add_counts(model: Model) -> None:
    """Count the intervals in each band, and the starts, in integers.

    This rules out no plan. On a day of equal prices, branching on one interval only moves the
    fraction to its twin, whereas branching on a count settles them all.
    """
    for name in ("on", "start"):
        total = model.variables[name].sum("interval")
        count = model.add_variables(
            0, coords=total.const.coords, integer=True, name=f"{name}_count"
        )
        model.add_constraints(total - count == 0, name=f"{name}_total")


def _warm(model: Model) -> LinearExpression:
    return model.variables["on"].sum("band") + model.variables["standby"].to_linexpr()


def _previous(series: LinearExpression) -> LinearExpression:
    return series.shift(interval=1).fillna(0)


def _daily(model: Model, name: str, layout: Layout) -> LinearExpression:
    flow = model.variables[name]
    days = np.repeat(np.arange(len(layout.intervals_per_day)), layout.intervals_per_day)
    return flow.groupby(xr.DataArray(days, coords=flow.coords, name="day")).sum()
