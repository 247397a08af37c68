"""The loads at which the stack's yield, or the cost of its power, changes slope.

Between two such points both are linear, so a weighted mean of the points describes an interval
exactly, and the power balance is settled here rather than by the solver.
"""

from dataclasses import dataclass

import numpy as np

from h2sched.conditions import Conditions
from h2sched.dispatch import merit_order
from h2sched.plant import LOAD_TOLERANCE_MW, Plant
from h2sched.quantities import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class OperatingPoints:
    """Arrays of shape `(intervals, bands, points)`, with load rising along the last axis."""

    load_mw: FloatArray
    hydrogen_kg: FloatArray
    cost: FloatArray
    """Variable costs, and the export that the point's energy could have earned."""
    possible: BoolArray
    """False where power or capacity is lacking, and for the repeats that pad a band."""


def curve_loads_mw(plant: Plant) -> FloatArray:
    """The corners of the production curve, from minimum to full load."""
    loads_mw = [point.load * plant.electrolyser_mw for point in plant.efficiency_curve or ()]
    above_minimum = [load_mw for load_mw in loads_mw if load_mw > plant.min_mw]
    return np.unique([plant.min_mw, *above_minimum, plant.electrolyser_mw])


def load_bands_mw(plant: Plant) -> FloatArray:
    """The curve's corners, in one row for each stretch over which it is concave.

    Within a band no mean of points beats the curve, so only the choice of band is binary.
    """
    loads_mw = curve_loads_mw(plant)
    slopes = np.diff(plant.flow_kg_per_h(loads_mw)) / np.diff(loads_mw)
    steeper = np.flatnonzero(slopes[1:] > slopes[:-1] * (1 + 1e-9)) + 1
    first, last = np.append(0, steeper), np.append(steeper, len(loads_mw) - 1)
    corners = first[:, None] + np.arange((last - first).max() + 1)
    bands_mw: FloatArray = loads_mw[np.minimum(corners, last[:, None])]
    return bands_mw


def power_revenue(plant: Plant, conditions: Conditions, load_mwh: FloatArray) -> FloatArray:
    """Export income less the cost of wind, per interval, beside a load of `load_mwh`."""
    export_mwh = merit_order.export_mwh(plant, conditions, load_mwh)
    solar_mwh = plant.solar_mw * conditions.solar_capacity_factor * conditions.hours
    wind_used_mwh = np.maximum(export_mwh + load_mwh - solar_mwh, 0)
    return export_mwh * conditions.electricity_price - wind_used_mwh * plant.wind_cost_per_mwh


def power_cost(plant: Plant, conditions: Conditions, load_mw: FloatArray | float) -> FloatArray:
    """What drawing `load_mw` takes from the power revenue; convex, and never negative."""
    idle = power_revenue(plant, conditions, 0 * conditions.hours)
    return idle - power_revenue(plant, conditions, load_mw * conditions.hours)


def can_stand_by(plant: Plant, conditions: Conditions) -> BoolArray:
    powered = plant.generation_mw(conditions) >= plant.standby_mw
    return powered & (conditions.availability > 0)


def operating_points(plant: Plant, intervals: Conditions) -> OperatingPoints:
    """The points of each of a row of intervals."""
    conditions = intervals[:, None, None]
    bands_mw = load_bands_mw(plant)
    shape = (len(intervals), len(bands_mw))
    candidates = [bands_mw, *merit_order.cost_steps_mw(plant, conditions)]
    loads_mw = np.concatenate([np.broadcast_to(c, (*shape, c.shape[-1])) for c in candidates], -1)
    lowest_mw = bands_mw[:, :1]
    highest_mw = np.minimum(bands_mw[:, -1:], plant.usable_mw(conditions))
    loads_mw = np.sort(np.clip(loads_mw, lowest_mw, highest_mw), axis=-1)
    hydrogen_kg = plant.flow_kg_per_h(loads_mw) * conditions.hours
    in_reach = (highest_mw >= lowest_mw - LOAD_TOLERANCE_MW) & (conditions.availability > 0)
    possible = in_reach & (np.diff(loads_mw, axis=-1, prepend=-1.0) > 0)
    cost = power_cost(plant, conditions, loads_mw) + plant.electrolyser_cost_per_kg * hydrogen_kg
    return OperatingPoints(loads_mw, hydrogen_kg, cost, possible)
