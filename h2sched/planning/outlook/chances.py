"""The chance that the days which remain can deliver what a period still needs."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Collection
from functools import cache

import numpy as np

from h2sched.base.periods import Period
from h2sched.base.quantities import GRAM_KG, FloatArray, Record
from h2sched.certification.balance import MonthBalance
from h2sched.contract import Terms
from h2sched.controllers.climate import Climate
from h2sched.dispatch.calendar import Calendar, Due
from h2sched.dispatch.commitments.matching import Banked
from h2sched.dispatch.reach import deliverable_kg
from h2sched.model import Model
from h2sched.planning.pace.prospects import Prospects
from h2sched.planning.pace.site import Site
from h2sched.planning.programme.futures import Ahead
from h2sched.plant import PlantState

_FUTURES = 20


class Outlook(Record):
    chance_of_fulfilment: float
    """From 0 to 1: that full production on the remaining days would be enough."""
    full_production_by: dt.date | None
    """Last day on which full production could start and still be trusted to fulfil the period.
    Null where nothing remains, or where it is already too late to be sure."""
    expected_production_kg: float
    """What the remaining days usually allow, less outages and the days that are booked."""
    trusted_production_kg: float
    """What the guard trusts them to allow."""


def by_climate(ahead: Prospects, passed: int, needed_kg: float) -> Outlook:
    """For the merit order, from history's runs of as many days as remain after `passed`."""
    period, trusted_kg = ahead.period, ahead.trusted_kg[passed]
    starts = np.flatnonzero(ahead.trusted_kg[passed : period.days] >= needed_kg - GRAM_KG)
    start_by = period.start + dt.timedelta(passed + int(starts[-1])) if len(starts) else None
    chance = 1.0
    if needed_kg and not start_by:
        days = int(np.count_nonzero(ahead.shares[passed:]))
        amounts_kg = trusted_kg, ahead.quantiles_kg(passed), ahead.ceiling_kg[passed]
        chance = _chance(ahead.weather.climate, days, needed_kg, *amounts_kg)
    return Outlook(
        chance_of_fulfilment=chance,
        full_production_by=start_by if needed_kg else None,
        expected_production_kg=ahead.usual_kg[passed],
        trusted_production_kg=trusted_kg,
    )


def by_programme(
    terms: Terms,
    model: Model,
    site: Site,
    period: Period,
    passed: int,
    needed_kg: float,
    booked: Collection[dt.date],
    tank_kg: float,
    month: MonthBalance | None,
    *,
    quick: bool = False,
) -> Outlook:
    """For any other plant, from the most that the programme can deliver in each future.

    Of a period that is safe, a `quick` outlook has only the guard's figure and the first day.
    """
    days, rules = period.days - passed, terms.matching_rules
    if not days:
        nothing = {"expected_production_kg": 0.0, "trusted_production_kg": 0.0}
        return Outlook(chance_of_fulfilment=not needed_kg, full_production_by=None, **nothing)
    first = period.start + dt.timedelta(passed)
    calendar, banked = Calendar.of(first, [Due(period, terms)], booked), Banked()
    if rules and month:
        banked = Banked.of(rules, month.on(first), bool(rules.is_hourly(first, 1)[0]))
    state = PlantState(tank_kg=min(tank_kg, terms.plant.storage_kg))

    @cache
    def trusted_kg(waited: int) -> float:
        guard = Ahead(terms, model, site, calendar, waited).guard(days)
        return float(deliverable_kg(terms, calendar, guard, state, banked)[0])

    if quick and trusted_kg(0) >= needed_kg - GRAM_KG:
        made_kg = max(trusted_kg(0) - state.tank_kg, 0.0)
        return Outlook(
            chance_of_fulfilment=1.0,
            full_production_by=first if needed_kg else None,
            expected_production_kg=made_kg,
            trusted_production_kg=made_kg,
        )
    futures = Ahead(terms, model, site, calendar, 0).sample(days, _FUTURES)
    totals_kg = np.sort(deliverable_kg(terms, calendar, futures, state, banked))
    starts = needed_kg and bisect_left(
        range(days), True, key=lambda n: trusted_kg(n) < needed_kg - GRAM_KG
    )
    chance = 1.0
    if needed_kg and not starts:
        ceiling_kg = terms.most_possible_kg(Period(first, period.end, 0.0)) + state.tank_kg
        # Futures that all deliver the same have reached what the plant or the buyer can take.
        ceiling_kg = totals_kg[-1] if np.ptp(totals_kg[-3:]) < GRAM_KG else ceiling_kg
        chance = _chance(
            model.climate, days, needed_kg - GRAM_KG, trusted_kg(0), totals_kg, ceiling_kg
        )
    return Outlook(
        chance_of_fulfilment=chance,
        full_production_by=first + dt.timedelta(starts - 1) if starts else None,
        expected_production_kg=max(totals_kg.mean(), trusted_kg(0), state.tank_kg) - state.tank_kg,
        trusted_production_kg=max(trusted_kg(0) - state.tank_kg, 0.0),
    )


def _chance(
    climate: Climate,
    days: int,
    needed_kg: float,
    trusted_kg: float,
    quantiles_kg: FloatArray,
    ceiling_kg: float,
) -> float:
    """The share of runs of that many days that make `needed_kg`.

    Of n independent runs, the next falls below the least, or above the most, once in n + 1.
    The low tail fades out at what the guard trusts, the high one by the same margin.
    """
    if needed_kg > ceiling_kg:
        return 0.0
    tail = 1 / (max(climate.days / max(days, 1), 2) + 1)
    top_kg = max(min(quantiles_kg[-1] / climate.margin, ceiling_kg), quantiles_kg[-1])
    amounts_kg = np.r_[min(trusted_kg, quantiles_kg[0]), quantiles_kg, top_kg]
    chances = np.r_[1, np.linspace(1 - tail, tail, len(quantiles_kg)), 0]
    return float(np.interp(needed_kg, amounts_kg, chances))
