"""Under certification: what a day may draw, given its month's balance and the days to come."""

import calendar
import datetime as dt
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from h2sched.certification.accounting import Account
from h2sched.certification.balance import MonthBalance
from h2sched.certification.drawable import SHARE_OF_MONTHS_LIMIT, planned_mwh_per_kg
from h2sched.certification.hours import Hours
from h2sched.contract import Terms
from h2sched.controllers.briefing import Briefing
from h2sched.dispatch.matching import Matching, Risk, matching_for
from h2sched.market.conditions import Conditions
from h2sched.planning.climate import Climate
from h2sched.planning.generation import generation
from h2sched.planning.values.tables import MISS_PRICE

MonthState = Literal["on_track", "borrowing", "at_risk", "passed", "failed"]
"""A month that is `borrowing` is over the limit so far, and trusted to generate enough."""
_NOTICEABLE_SHARE = 0.25
"""Of the emission limit. Ordinary errors of the forecast use less."""


@dataclass(frozen=True, eq=False)
class Month:
    """A day within its calendar month."""

    date: dt.date
    balance: MonthBalance
    """Of the month's other days that are booked."""
    climate: Climate

    def open_days(self, today: Briefing) -> int:
        """The month's later days that the contract has, and that are not booked."""
        in_month = calendar.monthrange(self.date.year, self.date.month)[1] - self.date.day
        return max(min(in_month, int(today.contract_days_after)) - self.balance.later_days, 0)


def less_debt(terms: Terms, month: Month, briefing: Briefing) -> Briefing:
    """Generation that has been borrowed cannot also be trusted to supply the volume."""
    debt_kg = max(-month.balance.balance_mwh, 0) / terms.plant.mwh_per_kg
    if terms.certification and terms.certification.uncertified_cost_per_kg is not None:
        return briefing
    return replace(briefing, trusted_after_kg=np.maximum(briefing.trusted_after_kg - debt_kg, 0))


def day_matching(
    terms: Terms, month: Month, today: Briefing, day: Conditions, owed_kg: float
) -> Matching | None:
    """The day may borrow what the rest of the month is trusted to generate.

    `owed_kg` is what the period's later days are left with.
    """
    plant, rules, tomorrow = terms.plant, terms.certification, month.date + dt.timedelta(1)
    matching = matching_for(rules, plant, month.date, day[None])
    if not (rules and matching and today.values is not None):
        return None
    days, weather = (
        month.open_days(today),
        generation(month.climate, plant, float(today.site_scale)),
    )
    # On an even pace, and beyond the period at this one's. What a firm flow missed stays missed.
    in_period = min(days, int(today.open_days_after))
    daily_kg = min(
        max(owed_kg, 0) / max(int(today.open_days_after), 1),
        terms.max_daily_kg or np.inf,
        24 * (terms.max_flow_kg_per_h or np.inf),
    )
    later_kg = float(in_period * daily_kg + (days - in_period) * today.volume_kg / today.days)
    hourly = bool(matching.hours.hourly[0])
    mixed_mwh_per_kg = planned_mwh_per_kg(rules, hourly=hourly)
    tolerated_mwh = (
        month.balance.tolerated_mwh
        * (1 if hourly else SHARE_OF_MONTHS_LIMIT)
        * bool(mixed_mwh_per_kg)
    )
    if hourly:
        # The other days' room can bear their own debt, but not a new one of today's hours.
        tolerated_mwh = min(tolerated_mwh, max(-month.balance.balance_mwh, 0))
    # Under the hourly rule the later days draw on their own hours, and so risk little.
    needed_mwh = later_kg * plant.mwh_per_kg * (not hourly)
    outcomes_mwh = weather.outcomes_mwh(tomorrow, days)
    # A month that draws only what qualifies has its whole emission limit for a margin.
    trusted_mwh = weather.trusted_mwh(tomorrow, days, with_margin=hourly or bool(mixed_mwh_per_kg))
    price_per_kg = MISS_PRICE * float(today.values.unit_price)
    if mixed_mwh_per_kg:
        price_per_kg = min(price_per_kg, rules.uncertified_cost_per_kg or 0.0)
    lacking_mwh = needed_mwh - outcomes_mwh - month.balance.balance_mwh
    cost_per_mwh = np.full(len(lacking_mwh), price_per_kg / plant.mwh_per_kg / len(lacking_mwh))
    return replace(
        matching,
        credit_mwh=month.balance.balance_mwh + trusted_mwh,
        tolerated_mwh=tolerated_mwh,
        risk=Risk(lacking_mwh, cost_per_mwh * bool(needed_mwh)),
    )


def month_state(
    terms: Terms,
    climate: Climate,
    site_scale: float,
    balance: MonthBalance,
    account: Account,
    hours: Hours,
    open_days: tuple[dt.date, int],
) -> MonthState:
    """`open_days` are the first of the month's days that are yet to be booked, and how many."""
    assert terms.certification
    passes, lost = not account.failed_kg.any(), account.failed_kg[hours.strict].any()
    if lost or not open_days[1]:
        return "passed" if passes else "failed"
    weather = generation(climate, terms.plant, site_scale)
    beyond_mwh = -balance.balance_mwh - weather.trusted_mwh(*open_days, with_margin=False)
    mixes = terms.certification.uncertified_cost_per_kg is not None
    usual_share = (1 + SHARE_OF_MONTHS_LIMIT) / 2 if mixes else _NOTICEABLE_SHARE
    if (
        not terms.certification.grid_is_renewable
        and beyond_mwh > usual_share * balance.tolerated_mwh + 1e-6
    ):
        return "at_risk"
    return "on_track" if passes else "borrowing"
