"""From a controller's wish to the day's HPA target, for the service and the backtest alike.

controller -> hull -> guard -> daily minimum -> caps -> flow limits -> what can be made
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.contract import Period, Sequel, Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.dispatch.flow_band import flow_band
from h2sched.market.conditions import Conditions
from h2sched.model import Model
from h2sched.planning.batches import batch_limits, in_whole_batches
from h2sched.planning.outages import with_outages
from h2sched.planning.prospects import prospects

Limit = Literal[
    "none",
    "lower_bound",
    "upper_bound",
    "guard",
    "daily_minimum",
    "daily_maximum",
    "remaining",
    "flow",
    "production",
    "minimum_load",
]
LIMITS: tuple[Limit, ...] = get_args(Limit)
"""The raw target and each limit, in the order in which they act."""

NEGLIGIBLE_KG = 1e-6


@dataclass(frozen=True, eq=False)
class Targets:
    stages_kg: dict[Limit, FloatArray]
    """The target after each of `LIMITS`."""
    lower_kg: FloatArray
    upper_kg: FloatArray
    guard_kg: FloatArray
    fixed: BoolArray
    """Whether a firm flow or a nomination leaves nothing to choose."""

    @property
    def hpa_kg(self) -> FloatArray:
        return self.stages_kg[LIMITS[-1]]

    @property
    def limited_by(self) -> IntArray:
        """Index into `LIMITS` of the last one that moved the target."""
        moved = np.abs(np.diff([self.stages_kg[limit] for limit in LIMITS], axis=0)) > NEGLIGIBLE_KG
        moved[LIMITS.index("flow") - 1] |= self.fixed
        last: IntArray = (moved.T * np.arange(1, len(LIMITS))).max(-1)
        return last


def brief(
    terms: Terms,
    model: Model,
    controller: Controller,
    period: Period,
    first: dt.date,
    days: Conditions,
    past: Conditions | None,
    sequel: Sequel,
    booked_later: Mapping[dt.date, float] | None = None,
) -> Briefing:
    """Brief the consecutive `days` from `first` on. `past` ends on the day before `first`."""
    plant, timeline = terms.plant, days
    if controller.memory_days and past:
        timeline = Conditions.join([past[-controller.memory_days :], days])
    timeline = with_outages(
        terms.outages, first - dt.timedelta(len(timeline) - len(days)), timeline
    )
    days = with_outages(terms.outages, first, days)
    day = (first - period.start).days + 1 + np.arange(len(days))
    ahead = prospects(terms, model, period, booked_later or ())
    booked_kg = sum((booked_later or {}).values())
    volume_kg = max(period.volume_kg - booked_kg, 0.0)
    lower, upper = model.hull.bounds(ahead.elapsed[day])
    smallest_batch_kg, batch_reach_kg = batch_limits(plant, days)
    reach_kg = plant.max_production_kg(days, plant.battery_mw)
    least_kg, most_kg = np.zeros(len(days)), np.full(len(days), np.inf)
    if band := flow_band(terms, days, period.volume_kg):
        least_kg, most_kg = band.least_kg.sum(-1), band.most_kg.sum(-1)
        reach_kg = reach_kg if plant.storage_kg else np.minimum(reach_kg, band.most_kg)
    contract_days_after = (period.days - day + sequel.days).astype(float)
    market_kg = plant.market_limit_kg_per_day
    sales_kg = contract_days_after * (plant.storage_kg if market_kg is None else market_kg)
    return Briefing(
        volume_kg=np.full(len(days), volume_kg),
        day=day.astype(float),
        days_after=(period.days - day).astype(float),
        elapsed=ahead.elapsed[day],
        even_kg=volume_kg * (ahead.elapsed[day] - ahead.elapsed[day - 1]),
        hours=days.hours.sum(-1),
        max_production_kg=plant.max_production_kg(days).sum(-1),
        reach_kg=reach_kg.sum(-1),
        flow_least_kg=least_kg,
        flow_most_kg=most_kg,
        smallest_batch_kg=smallest_batch_kg,
        batch_reach_kg=batch_reach_kg,
        cumulative_lower_kg=lower * volume_kg,
        cumulative_upper_kg=upper * volume_kg,
        usual_period_kg=np.full(len(days), ahead.usual_kg[0]),
        usual_after_kg=ahead.usual_kg[day],
        trusted_after_kg=ahead.trusted_kg[day],
        minimum_after_kg=ahead.minimum_kg[day],
        stock_room_kg=ahead.stock_room_kg[day],
        open_days_after=ahead.open_days[day],
        contract_days_after=contract_days_after,
        outlet_after_kg=booked_kg + sequel.volume_kg + sales_kg,
        signals=controller.signals(timeline, day.astype(float)),
    )


def choose_targets(
    terms: Terms,
    controller: Controller,
    briefing: Briefing,
    delivered_kg: FloatArray,
    tank_kg: float = 0.0,
    undated_kg: float = 0.0,
) -> Targets:
    """`delivered_kg` counts the earlier days; `undated_kg` is booked on later ones, not named."""
    lower_kg = np.maximum(briefing.cumulative_lower_kg - delivered_kg, 0)
    upper_kg = np.maximum(briefing.cumulative_upper_kg - delivered_kg, 0)
    owed_kg = briefing.volume_kg - delivered_kg
    covered_kg = briefing.trusted_after_kg + np.minimum(briefing.stock_room_kg, tank_kg)
    guard_kg = np.maximum(owed_kg - covered_kg, 0)
    remaining_kg = np.maximum(owed_kg - undated_kg, 0)
    available_kg = briefing.reach_kg + tank_kg

    stages: dict[Limit, FloatArray] = {}
    kg = stages["none"] = controller.raw_target_kg(briefing, delivered_kg)
    kg = stages["lower_bound"] = np.maximum(kg, lower_kg) if controller.keeps_to_hull else kg
    kg = stages["upper_bound"] = np.minimum(kg, upper_kg) if controller.keeps_to_hull else kg
    kg = stages["guard"] = np.maximum(kg, guard_kg) if terms.guard else kg
    if terms.min_daily_kg or terms.min_flow_kg_per_h:
        # Finishing early would leave nothing for the later days' minimum.
        kg = np.maximum(np.minimum(kg, owed_kg - briefing.minimum_after_kg), terms.min_daily_kg)
        # Where meters ran ahead, the minimum may use the tolerance, which the buyer still takes.
        taken_kg = owed_kg - undated_kg + terms.tolerance_fraction * briefing.volume_kg
        remaining_kg = np.maximum(remaining_kg, np.minimum(taken_kg, terms.min_daily_kg))
    stages["daily_minimum"] = kg
    kg = stages["daily_maximum"] = np.minimum(kg, terms.max_daily_kg or np.inf)
    kg = stages["remaining"] = np.minimum(kg, remaining_kg)
    kg = stages["flow"] = np.minimum(np.maximum(kg, briefing.flow_least_kg), briefing.flow_most_kg)
    kg = stages["production"] = np.minimum(kg, available_kg)
    if briefing.batch_reach_kg.size:
        most_kg = np.minimum(available_kg, terms.max_daily_kg or np.inf)
        whole_kg = in_whole_batches(
            terms.plant, briefing, kg, terms.min_daily_kg, most_kg, remaining_kg
        )
        # Within flow limits only the solver can tell which amounts are possible.
        unlimited = (briefing.flow_least_kg == 0) & (briefing.flow_most_kg == np.inf)
        kg = np.where(unlimited, whole_kg, kg)
    stages["minimum_load"] = kg
    return Targets(
        stages, lower_kg, upper_kg, guard_kg, briefing.flow_least_kg == briefing.flow_most_kg
    )
