"""Read a calendar month's booked days for its account."""

import calendar
import datetime as dt
import json
import zlib
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, and_, bindparam, case, func, select

from h2sched.certification.accounting import Usage
from h2sched.certification.balance import MonthBalance, month_of
from h2sched.certification.hours import Hours, hours_of
from h2sched.certification.rules import Certification
from h2sched.market.conditions import Conditions
from h2sched.market.day import day_minutes
from service.certification.usage import planned_usage, unpack_usage, with_meters
from service.contracts.lookup import Account
from service.database.tables import AnyRow, days, history_days, plans, readings
from service.history.forecasts import unpack
from service.ledger.days import COUNTED_KG, IS_STANDING_PLAN

_NEWEST_READING = (
    select(readings.c.series)
    .where(readings.c.contract == days.c.contract, readings.c.date == days.c.date)
    .order_by(readings.c.sequence.desc())
    .limit(1)
    .scalar_subquery()
)
_DAYS = (
    select(
        days.c.date,
        func.coalesce(plans.c.series, history_days.c.series).label("forecast"),
        plans.c.usage,
        # A plan that was made before the contract had certification has only its document.
        case((plans.c.usage.is_(None), plans.c.document)).label("document"),
        case((days.c.metered_kg.is_not(None), _NEWEST_READING)).label("metered"),
    )
    .select_from(days.outerjoin(plans, IS_STANDING_PLAN))
    .outerjoin(
        history_days,
        and_(history_days.c.contract == days.c.contract, history_days.c.date == days.c.date),
    )
    .where(days.c.contract == bindparam("number"), COUNTED_KG.is_not(None))
    .where(days.c.date.between(bindparam("first"), bindparam("last")))
)


@dataclass(frozen=True, eq=False)
class BookedMonth:
    first: dt.date
    rules: Certification
    metered: dict[dt.date, bool]
    """The days that count, in order, and whether all of a day's series are metered."""
    prices: Conditions
    """By hour, a row for each day of the month. An unknown price is infinite, and so never low."""
    usage: Usage
    hours: Hours

    def balance(self, after: dt.date) -> MonthBalance:
        empty = MonthBalance(
            month=month_of(self.first), later_days=sum(date > after for date in self.metered)
        )
        return empty.plus(self.rules, self.hours, self.usage)


def last_day_of(date: dt.date) -> dt.date:
    return date.replace(day=calendar.monthrange(date.year, date.month)[1])


def read_month(
    connection: Connection,
    account: Account,
    rules: Certification,
    date: dt.date,
    *,
    without: dt.date | None = None,
) -> BookedMonth:
    """The month that holds `date`, under the terms of `account`."""
    first, last = date.replace(day=1), last_day_of(date)
    rows = connection.execute(_DAYS, {"number": account.number, "first": first, "last": last})
    by_date = {row.date: row for row in rows if row.date != without}
    dates = [first + dt.timedelta(number) for number in range(last.day)]
    forecasts = unpack([by_date[day].forecast or b"" if day in by_date else b"" for day in dates])
    hours, price, allowance = np.zeros((3, last.day, 26))
    table, metered = np.zeros((4, last.day, 26)), {}
    for number, day in enumerate(dates):
        day_hours = day_minutes(day, account.contract.timezone) / 60
        if day not in by_date or not (found := _usage(account, by_date[day], day_hours)):
            continue
        usage, metered[day] = found
        count, forecast = len(usage), forecasts[number]
        hours[number, :count], price[number] = 1, np.inf
        table[:, number, :count] = list(vars(usage).values())
        if intervals := np.count_nonzero(forecast.hours):
            hour = (np.arange(intervals) * day_hours / intervals + 1e-9).astype(np.int64)
            for row, series in (
                (price, forecast.electricity_price),
                (allowance, forecast.allowance_price),
            ):
                row[number, :count] = (
                    np.nan
                    if series is None
                    else np.bincount(hour, series[:intervals]) / np.bincount(hour)
                )
    prices = Conditions(hours, price, hours, hours, hours, hours, allowance_price=allowance)
    return BookedMonth(first, rules, metered, prices, Usage(*table), hours_of(rules, first, prices))


def _usage(account: Account, row: AnyRow, day_hours: float) -> tuple[Usage, bool] | None:
    planned, series = None, json.loads(row.metered or "{}")
    if row.usage:
        planned = unpack_usage(row.usage)
    elif row.document:
        planned = planned_usage(json.loads(zlib.decompress(row.document))["dispatch"], day_hours)
    usage = with_meters(account.contract.plant, planned, series, day_hours)
    return None if usage is None else (usage, len(series) == 3)
