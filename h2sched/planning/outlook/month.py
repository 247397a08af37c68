"""Under certification: whether a calendar month will pass."""

import datetime as dt
from typing import Literal

from h2sched.base.periods import Period
from h2sched.certification.accounting import Account
from h2sched.certification.balance import MonthBalance
from h2sched.certification.rules import SHARE_OF_MONTHS_LIMIT
from h2sched.contract import Terms
from h2sched.dispatch.calendar import Calendar, Due
from h2sched.dispatch.reach import repayable_mwh
from h2sched.model import Model
from h2sched.planning.pace.site import Site
from h2sched.planning.programme.futures import Ahead

MonthState = Literal["on_track", "borrowing", "at_risk", "passed", "failed", "incomplete"]
"""A month that is `borrowing` is over the limit so far, and trusted to generate enough. One that is
`incomplete` has days or deliveries that its account does not cover."""
_NOTICEABLE_SHARE = 0.25
"""Of the emission limit. Ordinary errors of the forecast use less."""


def month_state(
    terms: Terms,
    model: Model,
    site: Site,
    balance: MonthBalance,
    account: Account,
    is_lost: bool,
    open_days: tuple[dt.date, int],
) -> MonthState:
    """`open_days` are the first of the month's days that are yet to be booked, and how many.

    `is_lost` says that some hydrogen is over the limit whatever those days generate.
    """
    assert terms.certification
    passes = not account.failed_kg.any()
    if is_lost or not open_days[1]:
        return "passed" if passes else "failed"
    usual_share = _NOTICEABLE_SHARE
    if terms.certification.uncertified_cost_per_kg is not None:
        usual_share = (1 + SHARE_OF_MONTHS_LIMIT) / 2
    beyond_mwh = -balance.balance_mwh - usual_share * balance.tolerated_mwh - 1e-6
    if beyond_mwh > 0 and not terms.certification.grid_is_renewable:
        first, days = open_days
        rest = Due(Period(first, first + dt.timedelta(days - 1), 0.0), terms)
        guard = Ahead(terms, model, site, Calendar.of(first, [rest]), 0).guard(days)
        if beyond_mwh > repayable_mwh(terms, guard):
            return "at_risk"
    return "on_track" if passes else "borrowing"
