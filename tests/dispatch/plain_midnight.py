"""A day with a target and no futures, for testing the solver apart from any model.

Its closing values come from the day's own prices. They are those of release c2d8736, with which
`released_objectives.json` was worked out, and are given to the programme as commitments.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from h2sched.dispatch import merit_order
from h2sched.dispatch.commitments.commitment import Commitment, Windows
from h2sched.dispatch.day_solver import case_for_target, dispatch_from, within_the_plant
from h2sched.dispatch.solver import Solver
from h2sched.dispatch.timeline import NONE

SLICES = 8


class ClosingValues(NamedTuple):
    tank_slices_kg: np.ndarray
    tank_value_per_kg: np.ndarray
    battery_per_mwh: float
    warm_stack: float


def warm_stack_value(plant):
    return 0.75 * plant.start_cost / plant.stacks


def tank_value_per_kg(plant, day):
    power_price = np.maximum(day.electricity_price, plant.wind_cost_per_mwh).mean()
    making_cost = power_price * plant.mwh_per_kg + plant.electrolyser_cost_per_kg
    fullness = (np.arange(SLICES) + 0.5) / SLICES
    return max(day.hydrogen_price.mean(), making_cost) * (1 - fullness / 2)


def closing_values(plant, day):
    return ClosingValues(
        tank_slices_kg=np.full(SLICES, plant.storage_kg / SLICES),
        tank_value_per_kg=tank_value_per_kg(plant, day),
        battery_per_mwh=max(float(np.quantile(day.electricity_price, 0.25)), 0),
        warm_stack=warm_stack_value(plant),
    )


def closing_commitments(plant, day):
    closing = closing_values(plant, day)
    last = Windows(np.append(np.full(len(day) - 1, NONE), 0), np.zeros(1, int))
    steps = -np.diff(closing.tank_value_per_kg, append=0)
    wanted = [
        *(("tank_kg", *each) for each in zip(closing.tank_slices_kg.cumsum(), steps, strict=True)),
        ("battery_level_mwh", plant.battery_mwh, closing.battery_per_mwh),
        ("warm_stacks", plant.stacks, closing.warm_stack),
    ]
    return [
        Commitment(f"closing_{number}", flow, last, level, short_price=price)
        for number, (flow, level, price) in enumerate(wanted)
        if level and price
    ]


def case_of(plant, day, target_kg, state, band=None, further=()):
    case = case_for_target(plant, day, target_kg, band)
    state = within_the_plant(plant, state)[0]
    return replace(case, state=state, commitments=(*case.commitments, *further))


def solve_day(plant, day, target_kg, state, settings, band=None, further=()):
    case, deadline = case_of(plant, day, target_kg, state, band, further), settings.deadline()
    return dispatch_from(case, Solver(case, deadline.at).best(), deadline, target_kg)


def dispatch_day(plant, day, target_kg, state, settings, band=None):
    if settings.engine == "auto" and merit_order.is_exact_for(plant):
        return merit_order.dispatch(plant, day, np.asarray(target_kg), band)
    return solve_day(plant, day, target_kg, state, settings, band, closing_commitments(plant, day))
