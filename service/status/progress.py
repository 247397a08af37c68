"""Sum a period's ledger and say where it stands."""

import datetime as dt
from dataclasses import dataclass

from sqlalchemy import Connection

from h2sched.contract import Contract, Period
from h2sched.market_day import time_zone
from h2sched.outlook import Standing, standing
from h2sched.quantities import Record
from service.access.callers import Caller
from service.contracts.lookup import Account, find_account, visible_accounts
from service.ledger.days import (
    booked_days,
    last_booked,
    last_planned,
    missing_days,
    totals,
    unmetered_days,
)
from service.models.registry import load_model
from service.runtime import Runtime


class _Sums(Record):
    contract_id: str
    as_of: dt.date
    """The figures are those at the end of this day."""
    period: str
    period_start: dt.date
    period_end: dt.date
    currency: str
    volume_kg: float
    delivered_kg: float
    """`metered_kg` + `planned_kg` + `delivered_before_kg`."""
    metered_kg: float
    planned_kg: float
    """Of the days that are not metered."""
    delivered_before_kg: float
    missing_dates: list[dt.date]
    """Days up to `as_of` that were never booked, and count as zero."""
    unmetered_dates: list[dt.date]
    """Days that count by their plan."""


class Status(Standing, _Sums):
    """One delivery period of a contract."""


@dataclass(frozen=True)
class Overview:
    contract: Contract
    status: Status
    today: dt.date
    """In the contract's time zone."""
    last_planned: dt.date | None
    next_unplanned: dt.date | None
    """The contract's first day from tomorrow on that is not booked, if there is one."""


def today_in(runtime: Runtime, contract: Contract) -> dt.date:
    return runtime.now().astimezone(time_zone(contract.timezone)).date()


def get_status(
    runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date | None = None
) -> Status:
    """As of `date`, or else the later of today and the last booked day; at most the end."""
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, contract_id, date or runtime.now().date())
        return _status(runtime, connection, account, _as_of(runtime, connection, account, date))


def list_periods(
    runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date | None = None
) -> list[Status]:
    """Every period that the ledger covers, all as of the same day."""
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, contract_id, date or runtime.now().date())
        as_of = _as_of(runtime, connection, account, date)
        return [
            _status(runtime, connection, account, as_of, period)
            for period in account.contract.periods
            if period.end >= account.contract.first_ledger_day
        ]


def overviews(runtime: Runtime, caller: Caller) -> list[Overview]:
    """Each contract that the caller may see, as it stands now."""
    caller.authorise("viewer")
    found = []
    with runtime.database.reading() as connection:
        for account in visible_accounts(connection, caller):
            today = today_in(runtime, account.contract)
            as_of = _as_of(runtime, connection, account, None)
            found.append(
                Overview(
                    contract=account.contract,
                    status=_status(runtime, connection, account, as_of),
                    today=today,
                    last_planned=last_planned(connection, account.number),
                    next_unplanned=_next_unplanned(connection, account, today),
                )
            )
    return found


def _next_unplanned(connection: Connection, account: Account, today: dt.date) -> dt.date | None:
    due, end = max(today + dt.timedelta(1), account.contract.first_ledger_day), account.contract.end
    for day in booked_days(connection, account.number, due, end):
        if day.date == due:
            due += dt.timedelta(1)
    return due if due <= end else None


def _as_of(
    runtime: Runtime, connection: Connection, account: Account, date: dt.date | None
) -> dt.date:
    if date is None:
        today = today_in(runtime, account.contract)
        date = max(today, last_booked(connection, account.number) or today)
    return min(date, account.contract.end)


def _status(
    runtime: Runtime,
    connection: Connection,
    account: Account,
    as_of: dt.date,
    period: Period | None = None,
) -> Status:
    contract = account.contract
    period = period or contract.period_of(max(as_of, contract.first_ledger_day))
    first, last = max(period.start, contract.first_ledger_day), min(as_of, period.end)
    metered_kg, planned_kg, booked = totals(connection, account.number, first, last)
    delivered_kg = metered_kg + planned_kg + contract.opening_kg(period)
    model = load_model(runtime, connection, account.model_version)
    return Status(
        contract_id=account.id,
        as_of=as_of,
        period=period.label,
        period_start=period.start,
        period_end=period.end,
        currency=contract.currency,
        volume_kg=period.volume_kg,
        delivered_kg=delivered_kg,
        metered_kg=metered_kg,
        planned_kg=planned_kg,
        delivered_before_kg=contract.opening_kg(period),
        missing_dates=missing_days(connection, account.number, first, last, booked),
        unmetered_dates=unmetered_days(connection, account.number, first, last),
        **dict(standing(contract, model, period, as_of, delivered_kg)),
    )
