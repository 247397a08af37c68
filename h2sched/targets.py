"""From a controller's wish to the day's HPA target, for the service and the backtest alike.

controller -> hull (bflc) -> daily minimum -> guard -> caps
"""

import datetime as dt
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from h2sched.climate import production
from h2sched.conditions import Conditions
from h2sched.contract import ControllerName, Period, Terms
from h2sched.controllers.batches import batch_limits, in_whole_batches
from h2sched.controllers.bflc import Bflc
from h2sched.controllers.guard import trusted_kg
from h2sched.controllers.position import Briefing, Controller
from h2sched.controllers.reservation import Reservation
from h2sched.controllers.steady import Steady
from h2sched.errors import InputError
from h2sched.model import Model
from h2sched.quantities import FloatArray, IntArray

Limit = Literal[
    "none",
    "lower_bound",
    "upper_bound",
    "daily_minimum",
    "guard",
    "daily_maximum",
    "remaining",
    "production",
    "minimum_load",
]
LIMITS: tuple[Limit, ...] = get_args(Limit)
"""The raw target and each limit, in the order in which they act."""

NEGLIGIBLE_KG = 1e-6


@dataclass(frozen=True, eq=False)
class Targets:
    stages_kg: FloatArray
    """The target after each of `LIMITS`, along the first axis."""
    lower_kg: FloatArray
    upper_kg: FloatArray
    guard_kg: FloatArray

    @property
    def hpa_kg(self) -> FloatArray:
        final: FloatArray = self.stages_kg[-1]
        return final

    @property
    def limited_by(self) -> IntArray:
        """Index into `LIMITS` of the last one that moved the target."""
        moved = np.abs(self.stages_kg[1:] - self.stages_kg[:-1]) > NEGLIGIBLE_KG
        last: IntArray = (moved.T * np.arange(1, len(LIMITS))).max(-1)
        return last


def controller_for(name: ControllerName, terms: Terms, model: Model) -> Controller:
    exchange_rate = terms.model_exchange_rate or 1.0
    if name == "steady":
        return Steady()
    if name == "bflc":
        return Bflc(model.fuzzy, terms.plant.full_load_kg_per_h, exchange_rate)
    if model.reservation is None:
        raise InputError(
            f"model {model.version} has no {name} controller; choose "
            f"{' or '.join(model.controllers)}, or train a model that has it",
            "controller",
        )
    return Reservation.from_policy(
        model.reservation, terms.plant, model.provenance.plant, exchange_rate
    )


def brief(
    terms: Terms,
    model: Model,
    controller: Controller,
    period: Period,
    first: dt.date,
    days: Conditions,
    past: Conditions | None,
) -> Briefing:
    """Brief the consecutive `days` from `first` on. `past` ends on the day before `first`."""
    timeline = days
    if controller.memory_days and past:
        timeline = Conditions.join([past[-controller.memory_days :], days])
    day = (first - period.start).days + 1 + np.arange(len(days))
    days_after = period.days - day
    lower, upper = model.hull.bounds(day / period.days)
    outlook = production(model.climate, terms.plant, terms.max_daily_kg)
    usual_kg = outlook.usual_kg(period.end, period.days)
    smallest_batch_kg, batch_reach_kg = batch_limits(terms.plant, days)
    return Briefing(
        volume_kg=np.full(len(days), period.volume_kg),
        day=day.astype(float),
        days_after=days_after.astype(float),
        hours=days.hours.sum(-1),
        max_production_kg=terms.plant.max_production_kg(days).sum(-1),
        smallest_batch_kg=smallest_batch_kg,
        batch_reach_kg=batch_reach_kg,
        cumulative_lower_kg=lower * period.volume_kg,
        cumulative_upper_kg=upper * period.volume_kg,
        usual_period_kg=np.full(len(days), usual_kg[-1]),
        usual_after_kg=usual_kg[days_after],
        trusted_after_kg=trusted_kg(outlook, period)[days_after],
        signals=controller.survey(timeline, day.astype(float)),
    )


def choose_targets(
    terms: Terms,
    controller: Controller,
    briefing: Briefing,
    delivered_kg: FloatArray,
    remaining_kg: FloatArray,
    tank_kg: float = 0.0,
) -> Targets:
    """`delivered_kg` counts the earlier days; `remaining_kg` is what no other day has booked."""
    lower_kg = np.maximum(briefing.cumulative_lower_kg - delivered_kg, 0)
    upper_kg = np.maximum(briefing.cumulative_upper_kg - delivered_kg, 0)
    owed_kg = briefing.volume_kg - delivered_kg
    later_minimum_kg = terms.min_daily_kg * briefing.days_after
    # The volume comes before the last days' minimum, unless losing it all would be tolerated.
    tolerated_kg = np.minimum(later_minimum_kg, terms.tolerance_fraction * briefing.volume_kg)
    guard_kg = np.maximum(owed_kg - np.maximum(briefing.trusted_after_kg, tolerated_kg), 0)
    remaining_kg = np.maximum(remaining_kg, 0)
    available_kg = briefing.max_production_kg + tank_kg
    in_hull = isinstance(controller, Bflc)

    stages = np.empty((len(LIMITS), len(briefing)))
    kg = stages[0] = controller.raw_target_kg(briefing, delivered_kg)
    kg = stages[1] = np.maximum(kg, lower_kg) if in_hull else kg
    kg = stages[2] = np.minimum(kg, upper_kg) if in_hull else kg
    if terms.min_daily_kg:
        # Finishing early would leave nothing for the later days' minimum.
        kg = np.maximum(np.minimum(kg, owed_kg - later_minimum_kg), terms.min_daily_kg)
    stages[3] = kg
    kg = stages[4] = np.maximum(kg, guard_kg) if terms.guard else kg
    kg = stages[5] = np.minimum(kg, terms.max_daily_kg or np.inf)
    kg = stages[6] = np.minimum(kg, remaining_kg)
    kg = stages[7] = np.minimum(kg, available_kg)
    if briefing.batch_reach_kg.size:
        most_kg = np.minimum(available_kg, terms.max_daily_kg or np.inf)
        kg = in_whole_batches(terms.plant, briefing, kg, terms.min_daily_kg, most_kg, remaining_kg)
    stages[8] = kg
    return Targets(stages, lower_kg, upper_kg, guard_kg)
