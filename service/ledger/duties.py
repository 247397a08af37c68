"""What booked days miss of their duty: the minimum flow, a nomination or the daily minimum.

It is worked out from the masses when it is asked for, so that it follows an amendment.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, bindparam, func, or_, select

from h2sched.base.periods import Period
from h2sched.base.quantities import GRAM_KG, FloatArray
from h2sched.contract import Contract
from h2sched.market.conditions import Conditions
from h2sched.market.day import day_minutes
from service.database.tables import days
from service.ledger.days import COUNTED_KG

NO_PLAN = {"nominated_kg": None, "missed_flow_kg": None}
"""The columns of `duty_values` for a day whose plan is voided."""

_LONGEST_DAY_HOURS = 26
_c = days.c
_MAYBE_SHORT = select(_c.date, COUNTED_KG, _c.metered_kg, _c.nominated_kg, _c.missed_flow_kg).where(
    _c.contract == bindparam("number"),
    _c.date.between(bindparam("first"), bindparam("last")),
    or_(
        func.coalesce(_c.nominated_kg, bindparam("most_due_kg")) > COUNTED_KG,
        _c.missed_flow_kg.is_not(None),
    ),
)


def has_duty(contract: Contract, period: Period) -> bool:
    """Whether a day with no nomination owes anything."""
    return bool(period.volume_kg and (contract.min_daily_kg or contract.min_flow_kg_per_h))


def duty_values(
    contract: Contract, date: dt.date, day: Conditions, hpa_kg: float, plan_missed_kg: float
) -> dict[str, float | None]:
    """The columns of `days` for a new plan.

    A plan that sends more than the minimum flow in some hours and less in others misses more
    than its mass shows. Only then is its own figure kept.
    """
    if day.nomination_kg_per_h is not None:
        return {**NO_PLAN, "nominated_kg": float(day.nomination_kg_per_h @ day.hours)}
    if plan_missed_kg and plan_missed_kg > _due_kg(contract, [date])[0] - hpa_kg + GRAM_KG:
        return {**NO_PLAN, "missed_flow_kg": plan_missed_kg}
    return {**NO_PLAN}


def missed_kg(
    connection: Connection,
    number: int,
    contract: Contract,
    period: Period,
    first: dt.date,
    last: dt.date,
) -> float:
    """Of the booked days from `first` to `last`, which lie in `period`."""
    owes = has_duty(contract, period)
    most_due_kg = max(contract.min_daily_kg, _LONGEST_DAY_HOURS * contract.min_flow_kg_per_h)
    span = {"number": number, "first": first, "last": last, "most_due_kg": most_due_kg * owes}
    rows = connection.execute(_MAYBE_SHORT, span).all()
    if not rows:
        return 0.0
    dates, *masses = zip(*rows, strict=True)
    counted, metered, nominated, missed_flow = np.array(masses, dtype=float)
    due = np.where(np.isnan(nominated), _due_kg(contract, dates) * owes, nominated)
    by_plan = np.isnan(metered) & bool(owes and contract.min_flow_kg_per_h)
    missed = np.fmax(due - counted, np.where(by_plan, missed_flow, 0.0))
    return float(missed[missed >= GRAM_KG].sum())


def _due_kg(contract: Contract, dates: Sequence[dt.date]) -> FloatArray:
    hours = np.array([day_minutes(date, contract.timezone) for date in dates]) / 60
    return contract.daily_limits_kg(hours)[0]
