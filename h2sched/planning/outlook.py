"""Where a period stands, and whether the wind that remains is likely to fulfil it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from h2sched.base.periods import Period
from h2sched.base.quantities import GRAM_KG, Record
from h2sched.contract import Contract
from h2sched.model import Model, general_day_types
from h2sched.planning.guard import margin
from h2sched.planning.prospects import Prospects, prospects
from h2sched.planning.tank_chance import totals_with_tank_kg

State = Literal["not_started", "fulfilled", "missed", "at_risk", "behind", "ahead", "on_track"]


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


class Standing(Record):
    state: State
    remaining_kg: float
    days_remaining: int
    required_daily_kg: float
    """`remaining_kg` over the days that remain, less those in an outage or booked for nothing."""
    cumulative_lower_kg: float
    cumulative_upper_kg: float
    shortfall_kg: float
    """Missing beyond the tolerance, once the period is over."""
    hpa_income: float
    shortfall_penalty: float
    outlook: Outlook


def standing(
    contract: Contract,
    model: Model,
    period: Period,
    as_of: dt.date,
    delivered_kg: float,
    booked_later: Mapping[dt.date, float] | None = None,
    tank_kg: float = 0.0,
    site_scale: float = 1.0,
) -> Standing:
    """The period at the end of the day `as_of`, by which `delivered_kg` is booked.

    `booked_later` has the period's days after it that are booked, and `tank_kg` the stock then.
    """
    days_left = min(max((period.end - as_of).days, 0), period.days)
    passed = period.days - days_left
    booked = booked_later or {}
    ahead = prospects(contract, model, period, booked, site_scale if model.day_types else 1.0)
    later_kg = sum(booked.values())
    remaining_kg = period.volume_kg - delivered_kg
    remaining_kg = remaining_kg if remaining_kg >= GRAM_KG else 0.0
    needed_kg = contract.shortfall_kg(period.volume_kg, delivered_kg + later_kg)
    paced_kg = max(period.volume_kg - later_kg, 0)
    lower_kg, upper_kg = (
        _within_flow(contract, ahead, period, passed, paced_kg, float(share) * paced_kg)
        for share in model.hull.bounds(ahead.elapsed[passed])
    )
    outlook = _outlook(model, ahead, period, passed, needed_kg, tank_kg)
    # A firm flow has no pace to choose, and no lead to build up against a calm that may come.
    has_pace = not contract.has_firm_flow
    too_late = outlook.full_production_by is None
    at_risk = too_late and (has_pace or needed_kg > ahead.minimum_kg[passed] + GRAM_KG)
    working_days = np.count_nonzero(ahead.shares[passed:]) + sum(kg > 0 for kg in booked.values())
    conditions: dict[State, bool] = {
        "not_started": as_of < period.start,
        "fulfilled": not (remaining_kg if days_left else needed_kg),
        "missed": not days_left,
        "at_risk": needed_kg > 0 and at_risk,
        "behind": has_pace and delivered_kg < lower_kg - GRAM_KG,
        "ahead": has_pace and delivered_kg > upper_kg + GRAM_KG,
        "on_track": True,
    }
    shortfall_kg = 0.0 if days_left else needed_kg
    return Standing(
        state=next(state for state, fits in conditions.items() if fits),
        remaining_kg=remaining_kg,
        days_remaining=days_left,
        required_daily_kg=remaining_kg / (working_days or days_left) if days_left else 0.0,
        cumulative_lower_kg=lower_kg,
        cumulative_upper_kg=upper_kg,
        shortfall_kg=shortfall_kg,
        hpa_income=contract.income(period.volume_kg, delivered_kg),
        shortfall_penalty=shortfall_kg * contract.shortfall_penalty_per_kg,
        outlook=outlook,
    )


def _within_flow(
    contract: Contract, ahead: Prospects, period: Period, passed: int, paced_kg: float, kg: float
) -> float:
    """The delivery nearest to `kg` that the flow limits allow after `passed` days."""
    if not (period.volume_kg and (contract.min_flow_kg_per_h or contract.max_flow_kg_per_h)):
        return kg
    if not passed:
        return 0.0
    hours = contract.hours(replace(period, end=period.start + dt.timedelta(passed - 1)))
    kg = np.clip(kg, paced_kg - ahead.takes_kg[passed], paced_kg - ahead.minimum_kg[passed])
    most_kg = (contract.max_flow_kg_per_h or np.inf) * hours
    return float(np.clip(kg, contract.min_flow_kg_per_h * hours, most_kg))


def _outlook(
    model: Model,
    ahead: Prospects,
    period: Period,
    passed: int,
    needed_kg: float,
    tank_kg: float,
) -> Outlook:
    covered_kg = ahead.trusted_kg + np.minimum(ahead.stock_room_kg, tank_kg)
    starts = np.flatnonzero(covered_kg[passed : period.days] >= needed_kg - GRAM_KG)
    start_by = None
    if needed_kg and len(starts):
        start_by = period.start + dt.timedelta(passed + int(starts[-1]))
    chance = float(start_by is not None or not needed_kg)
    if not chance and needed_kg <= ahead.takes_kg[passed] + GRAM_KG:
        storage_kg = ahead.plant.storage_kg
        chance = _chance(ahead, passed, needed_kg - min(tank_kg, storage_kg))
        if storage_kg and np.isfinite(ahead.takes_kg[passed]):
            chain = (model.day_types or general_day_types()).chain
            totals_kg = totals_with_tank_kg(chain, ahead, passed, min(tank_kg, storage_kg))
            chance = max(chance, float(np.mean(totals_kg >= needed_kg - GRAM_KG)))
    return Outlook(
        chance_of_fulfilment=chance,
        full_production_by=start_by,
        expected_production_kg=ahead.usual_kg[passed],
        trusted_production_kg=ahead.trusted_kg[passed],
    )


def _chance(ahead: Prospects, passed: int, needed_kg: float) -> float:
    """The share of history's runs, as long as the days that remain, that made `needed_kg`.

    Of n independent runs, the next falls below the least, or above the most, once in n + 1.
    The low tail fades out at what the guard trusts, the high one by the same margin.
    """
    weather, ceiling_kg = ahead.weather, ahead.ceiling_kg[passed]
    if needed_kg > ceiling_kg:
        return 0.0
    if needed_kg <= 0:
        return 1.0
    quantiles_kg = ahead.quantiles_kg(passed)
    days = max(int(np.count_nonzero(ahead.shares[passed:])), 1)
    tail = 1 / (max(weather.history_days / days, 2) + 1)
    top_kg = max(min(quantiles_kg[-1] / margin(weather), ceiling_kg), quantiles_kg[-1])
    amounts_kg = np.r_[min(ahead.trusted_kg[passed], quantiles_kg[0]), quantiles_kg, top_kg]
    chances = np.r_[1, np.linspace(1 - tail, tail, len(quantiles_kg)), 0]
    return float(np.interp(needed_kg, amounts_kg, chances))
