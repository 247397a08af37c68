"""Gather what is known of each day to be planned, short of the ledger."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

import numpy as np

from h2sched.base.periods import Period, Sequel
from h2sched.base.quantities import FloatArray
from h2sched.certification.drawable import drawable, restricts
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.dispatch.flow_band import flow_band
from h2sched.dispatch.merit_order import affordable_kg
from h2sched.market.conditions import Conditions
from h2sched.model import Model, general_day_types
from h2sched.planning.batches import batch_limits
from h2sched.planning.outages import with_outages
from h2sched.planning.prospects import Prospects, prospects
from h2sched.planning.site import learnt_scales
from h2sched.planning.values.daily import value_days
from h2sched.planning.values.tables import OWED_DAYS


@dataclass(frozen=True, eq=False)
class Known:
    """Consecutive days of one period, and what is known around them."""

    period: Period
    first: dt.date
    days: Conditions
    past: Conditions | None
    """It ends on the day before `first`."""
    sequel: Sequel = field(default_factory=Sequel)
    booked_later: Mapping[dt.date, float] = field(default_factory=dict)
    later_days: Sequence[Conditions | None] = ()
    """For each of `days`, the forecasts of those that follow it. Empty where none are given."""

    @property
    def numbers(self) -> FloatArray:
        """Of the days within the period, where its first is 1."""
        return (
            (self.first - self.period.start).days + 1 + np.arange(len(self.days), dtype=np.float64)
        )


def brief(terms: Terms, model: Model, controller: Controller, known: Known) -> Briefing:
    """With the values of the days to come, where the plan has a use for them."""
    ahead = _prospects_by_day(terms, model, known)
    briefing = _brief(terms, model, controller, known, ahead)
    plant, owed = terms.plant, _values_what_is_owed(terms, model, controller, known)
    carries = plant.storage_kg or plant.battery_mwh or (plant.start_cost and model.day_types)
    if not (owed or carries or restricts(terms.certification, plant)):
        return briefing
    types = model.day_types or general_day_types()
    later = known.later_days or [None] * len(known.days)
    values = value_days(
        terms,
        types.chain,
        ahead,
        known.sequel,
        known.first,
        known.days,
        known.past,
        later,
        with_owed=owed,
    )
    return replace(briefing, values=values)


def brief_without_values(
    terms: Terms, model: Model, controller: Controller, known: Known
) -> Briefing:
    """For fitting a controller's own weights."""
    return _brief(terms, model, controller, known, _prospects_by_day(terms, model, known))


def _values_what_is_owed(terms: Terms, model: Model, controller: Controller, known: Known) -> bool:
    """On a long period, the reservation price's fitted blend does better until more is at stake."""
    if terms.has_firm_flow or known.period.days - known.numbers[-1] >= OWED_DAYS:
        return False
    if terms.may_fall_short:
        return controller.paces_by_values or terms.guard
    is_short = model.day_types is not None and known.period.days <= OWED_DAYS
    return controller.paces_by_values and (is_short or bool(known.later_days))


def _prospects_by_day(terms: Terms, model: Model, known: Known) -> list[Prospects]:
    scales = learnt_scales(terms.plant, model, known.first, known.days, known.past).tolist()
    found = {s: prospects(terms, model, known.period, known.booked_later, s) for s in set(scales)}
    return [found[scale] for scale in scales]


def _brief(
    terms: Terms, model: Model, controller: Controller, known: Known, ahead: Sequence[Prospects]
) -> Briefing:
    plant, period, timeline = terms.plant, known.period, known.days
    if controller.memory_days and known.past:
        timeline = Conditions.join([known.past[-controller.memory_days :], known.days])
    count, day = len(known.days), known.numbers.astype(np.int64)
    timeline = with_outages(
        terms.outages, known.first - dt.timedelta(len(timeline) - count), timeline
    )
    days = with_outages(terms.outages, known.first, known.days)
    reach_kg = plant.max_production_kg(days, plant.battery_mw)
    timeline = drawable(
        terms.certification, plant, known.first - dt.timedelta(len(timeline) - count), timeline
    )
    days = drawable(terms.certification, plant, known.first, days)

    def at(name: str, numbers: Sequence[int] = day.tolist()) -> FloatArray:
        arrays = map(attrgetter(name), ahead)
        return np.array([array[number] for array, number in zip(arrays, numbers, strict=True)])

    booked_kg = sum(known.booked_later.values())
    volume_kg, elapsed = max(period.volume_kg - booked_kg, 0.0), at("elapsed")
    lower, upper = model.hull.bounds(elapsed)
    smallest_batch_kg, batch_reach_kg = batch_limits(plant, days)
    least_kg, most_kg = np.zeros(count), np.full(count, np.inf)
    if band := flow_band(terms, days, period.volume_kg):
        least_kg, most_kg = band.least_kg.sum(-1), band.most_kg.sum(-1)
        reach_kg = reach_kg if plant.storage_kg else np.minimum(reach_kg, band.most_kg)
    within_price_kg = np.full(count, np.inf)
    if terms.may_fall_short:
        within_price_kg = affordable_kg(plant, days, terms.worth_per_kg, band)
    contract_days_after = (period.days - day + known.sequel.days).astype(float)
    market_kg = plant.market_limit_kg_per_day
    sales_kg = contract_days_after * (plant.storage_kg if market_kg is None else market_kg)
    return Briefing(
        volume_kg=np.full(count, volume_kg),
        day=known.numbers,
        days_after=period.days - known.numbers,
        elapsed=elapsed,
        even_kg=volume_kg * (elapsed - at("elapsed", (day - 1).tolist())),
        hours=days.hours.sum(-1),
        max_production_kg=plant.max_production_kg(days).sum(-1),
        reach_kg=reach_kg.sum(-1),
        flow_least_kg=least_kg,
        flow_most_kg=most_kg,
        smallest_batch_kg=smallest_batch_kg,
        batch_reach_kg=batch_reach_kg,
        cumulative_lower_kg=lower * volume_kg,
        cumulative_upper_kg=upper * volume_kg,
        usual_period_kg=at("usual_kg", [0] * count),
        usual_after_kg=at("usual_kg"),
        trusted_after_kg=at("trusted_kg"),
        minimum_after_kg=at("minimum_kg"),
        stock_room_kg=at("stock_room_kg"),
        needed_stock_kg=at("needed_stock_kg"),
        open_days_after=at("open_days"),
        contract_days_after=contract_days_after,
        outlet_after_kg=booked_kg + known.sequel.volume_kg + sales_kg,
        site_scale=np.array([each.weather.site_scale for each in ahead]),
        affordable_kg=within_price_kg,
        signals=controller.signals(timeline, known.numbers),
    )
