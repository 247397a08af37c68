"""Where a period stands, and whether the wind that remains is likely to fulfil it."""

import datetime as dt
from typing import Literal

import numpy as np

from h2sched.climate import Production, production
from h2sched.contract import Contract, Period
from h2sched.controllers.guard import margin, trusted_kg
from h2sched.model import Model
from h2sched.quantities import GRAM_KG, Record

State = Literal["not_started", "fulfilled", "missed", "at_risk", "behind", "ahead", "on_track"]


class Outlook(Record):
    chance_of_fulfilment: float
    """From 0 to 1: that full production on the remaining days would be enough."""
    full_production_by: dt.date | None
    """Last day on which full production could start and still be trusted to fulfil the period.
    Null where nothing remains, or where it is already too late, which is `at_risk`."""
    expected_production_kg: float
    """What the remaining days usually allow."""
    trusted_production_kg: float
    """What the guard trusts them to allow."""


class Standing(Record):
    state: State
    remaining_kg: float
    days_remaining: int
    required_daily_kg: float
    cumulative_lower_kg: float
    cumulative_upper_kg: float
    shortfall_kg: float
    """Missing beyond the tolerance, once the period is over."""
    hpa_income: float
    shortfall_penalty: float
    outlook: Outlook


def standing(
    contract: Contract, model: Model, period: Period, as_of: dt.date, delivered_kg: float
) -> Standing:
    """The period at the end of the day `as_of`, by which `delivered_kg` is booked."""
    days_left = min(max((period.end - as_of).days, 0), period.days)
    remaining_kg = period.volume_kg - delivered_kg
    remaining_kg = remaining_kg if remaining_kg >= GRAM_KG else 0.0
    needed_kg = contract.shortfall_kg(period.volume_kg, delivered_kg)
    lower, upper = model.hull.bounds(np.array(1 - days_left / period.days))
    lower_kg, upper_kg = float(lower) * period.volume_kg, float(upper) * period.volume_kg
    outlook = _outlook(contract, model, period, days_left, needed_kg)
    conditions: dict[State, bool] = {
        "not_started": as_of < period.start,
        "fulfilled": not (remaining_kg if days_left else needed_kg),
        "missed": not days_left,
        "at_risk": needed_kg > 0 and outlook.full_production_by is None,
        "behind": delivered_kg < lower_kg - GRAM_KG,
        "ahead": delivered_kg > upper_kg + GRAM_KG,
        "on_track": True,
    }
    shortfall_kg = 0.0 if days_left else needed_kg
    return Standing(
        state=next(state for state, fits in conditions.items() if fits),
        remaining_kg=remaining_kg,
        days_remaining=days_left,
        required_daily_kg=remaining_kg / days_left if days_left else 0.0,
        cumulative_lower_kg=lower_kg,
        cumulative_upper_kg=upper_kg,
        shortfall_kg=shortfall_kg,
        hpa_income=contract.income(period.volume_kg, delivered_kg),
        shortfall_penalty=shortfall_kg * contract.shortfall_penalty_per_kg,
        outlook=outlook,
    )


def _outlook(
    contract: Contract, model: Model, period: Period, days_left: int, needed_kg: float
) -> Outlook:
    weather = production(model.climate, contract.plant, contract.max_daily_kg)
    trusted = trusted_kg(weather, period)[: days_left + 1]
    days_needed = int(np.searchsorted(trusted, needed_kg - GRAM_KG))
    in_time = needed_kg > 0 and days_needed <= days_left
    chance = float(in_time or not needed_kg)
    if days_left and not chance:
        ceiling_kg = contract.most_possible_kg(days_left)
        chance = _chance(weather, period, days_left, needed_kg, trusted[-1], ceiling_kg)
    return Outlook(
        chance_of_fulfilment=chance,
        full_production_by=period.end - dt.timedelta(max(days_needed - 1, 0)) if in_time else None,
        expected_production_kg=weather.usual_kg(period.end, period.days)[days_left],
        trusted_production_kg=trusted[-1],
    )


def _chance(
    weather: Production,
    period: Period,
    days: int,
    needed_kg: float,
    floor_kg: float,
    ceiling_kg: float,
) -> float:
    """The share of history's runs of `days` days that made `needed_kg`.

    Of n independent runs, the next falls below the least, or above the most, once in n + 1.
    The low tail fades out at what the guard trusts, the high one by the same margin.
    """
    if needed_kg > ceiling_kg:
        return 0.0
    quantiles_kg = weather.quantiles_kg(period.end, days)
    tail = 1 / (max(weather.history_days / days, 2) + 1)
    top_kg = max(min(quantiles_kg[-1] / margin(weather), ceiling_kg), quantiles_kg[-1])
    amounts_kg = np.r_[min(floor_kg, quantiles_kg[0]), quantiles_kg, top_kg]
    chances = np.r_[1, np.linspace(1 - tail, tail, len(quantiles_kg)), 0]
    return float(np.interp(needed_kg, amounts_kg, chances))
