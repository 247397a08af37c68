"""Sum a period's ledger and say where it stands."""

import datetime as dt
from dataclasses import dataclass

from sqlalchemy import Connection

from h2sched.base.periods import Period
from h2sched.base.quantities import GRAM_KG
from h2sched.contract import Contract
from h2sched.market.day import time_zone
from h2sched.planning.outlook.standing import standing
from h2sched.planning.pace.site import Site, calm_site_warnings
from service.access.callers import Caller
from service.certification.report import Audit, audit
from service.contracts.lookup import Account, find_account, visible_accounts
from service.history.memory import site_of
from service.ledger.days import (
    booked_days,
    days_below,
    first_unbooked,
    last_booked,
    last_delivery,
    last_planned,
    missing_days,
    planned_tank_kg,
    totals,
    unmetered_days,
)
from service.ledger.duties import has_duty, missed_kg
from service.models.registry import load_model
from service.runtime import Runtime
from service.status.documents import PeriodSummary
from service.status.documents import Status as Status

_DAY = dt.timedelta(1)
RECENT = dt.timedelta(7)
"""Nothing cures a missed period or duty, so its alert has to end by itself."""


@dataclass(frozen=True)
class Overview:
    contract: Contract
    status: Status
    recent: list[Status]
    """From the period before today's up to that of `status`, so that planning ahead drops none."""
    today: dt.date
    """In the contract's time zone."""
    last_planned: dt.date | None
    next_unplanned: dt.date | None
    """The contract's first day from tomorrow on that is not booked, if there is one."""
    recent_missed_kg: float
    """What the days from `RECENT` before today up to the status's date miss of their duties."""


def today_in(runtime: Runtime, contract: Contract) -> dt.date:
    return runtime.now().astimezone(time_zone(contract.timezone)).date()


def get_status(
    runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date | None = None
) -> Status:
    """The period that holds `date`, or else the day that the ledger has reached."""
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, contract_id, date or runtime.now().date())
        as_of, periods = _as_of(runtime, connection, account, date), account.periods
        index = _index_of(periods, as_of)
        with_previous = periods[max(index - 1, 0) : index + 1]
        return _statuses(runtime, connection, account, as_of, with_previous)[-1]


def list_periods(
    runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date | None = None
) -> list[Status]:
    """Every period that the ledger covers, all as of the same day."""
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, contract_id, date or runtime.now().date())
        as_of = _as_of(runtime, connection, account, date)
        return _statuses(runtime, connection, account, as_of, account.periods)


def get_audit(
    runtime: Runtime, caller: Caller, contract_id: str | None, month: dt.date | None
) -> Audit:
    """Of the calendar month that begins on `month`, or else the one that the ledger has reached."""
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, contract_id, month or runtime.now().date())
        as_of = _as_of(runtime, connection, account, None)
        date = month or max(as_of, account.start)
        model = load_model(runtime, connection, account.on(date).model_version)
        site = site_of(connection, account, model, as_of)
        return audit(connection, account, model, date, today_in(runtime, account.contract), site)


def closed_results(
    runtime: Runtime, connection: Connection, account: Account
) -> list[PeriodSummary]:
    """The periods that the status gives as over."""
    as_of = _as_of(runtime, connection, account, None)
    closed = [period for period in account.periods if period.end <= as_of]
    return [_status(runtime, connection, account, as_of, period).result() for period in closed]


def overviews(runtime: Runtime, caller: Caller) -> list[Overview]:
    """Each contract that the caller may see, as it stands now."""
    caller.authorise("viewer")
    found = []
    with runtime.database.reading() as connection:
        for account in visible_accounts(connection, caller):
            today = today_in(runtime, account.contract)
            as_of, periods = _as_of(runtime, connection, account, None), account.periods
            first, last = max(_index_of(periods, today) - 1, 0), _index_of(periods, as_of)
            recent = _statuses(runtime, connection, account, as_of, periods[first : last + 1])
            found.append(
                Overview(
                    contract=account.contract,
                    status=recent[-1],
                    recent=recent,
                    today=today,
                    last_planned=last_planned(connection, account.number),
                    next_unplanned=_next_unplanned(connection, account, today),
                    recent_missed_kg=_missed_since(connection, account, recent, today - RECENT),
                )
            )
    return found


def _missed_since(
    connection: Connection, account: Account, statuses: list[Status], since: dt.date
) -> float:
    total_kg = 0.0
    for status in statuses:
        if status.missed_kg:
            contract = account.on(status.period_start).contract
            period = contract.period_of(status.period_start)
            span = max(since, period.start), min(status.as_of, period.end)
            total_kg += missed_kg(connection, account.number, contract, period, *span)
    return total_kg


def _first_ledger_day(account: Account) -> dt.date:
    return account.timeline[0].contract.first_ledger_day


def _next_unplanned(connection: Connection, account: Account, today: dt.date) -> dt.date | None:
    first, end = max(today + _DAY, _first_ledger_day(account)), account.contract.end
    due = first_unbooked(connection, account.number, first, end)
    return due if due <= end else None


def _as_of(
    runtime: Runtime, connection: Connection, account: Account, date: dt.date | None
) -> dt.date:
    if date is None:
        date = today_in(runtime, account.contract)
        if date < _first_ledger_day(account):
            # A contract that has not begun is being rehearsed, and its deliveries set the date.
            date = last_delivery(connection, account.number) or date
        # Days booked far ahead, as for maintenance, must not make those before them missing.
        following = max(date + _DAY, _first_ledger_day(account))
        if (last := last_booked(connection, account.number)) and last >= following:
            unbooked = first_unbooked(connection, account.number, following, last)
            date = unbooked - _DAY if unbooked > following else date
    return min(date, account.contract.end)


def _index_of(periods: list[Period], date: dt.date) -> int:
    """That of the period which holds `date`, or else of the nearest."""
    return next((i for i, period in enumerate(periods) if date <= period.end), len(periods) - 1)


def _statuses(
    runtime: Runtime, connection: Connection, account: Account, as_of: dt.date, run: list[Period]
) -> list[Status]:
    """Of periods that follow each other; each but the first has its `previous_period`."""
    found: list[Status] = []
    for period in run:
        previous = found[-1].result() if found else None
        found.append(_status(runtime, connection, account, as_of, period, previous))
    return found


def _status(
    runtime: Runtime,
    connection: Connection,
    account: Account,
    as_of: dt.date,
    period: Period,
    previous: PeriodSummary | None = None,
) -> Status:
    account = account.on(period.start)
    contract, number = account.contract, account.number
    span = max(period.start, contract.first_ledger_day), min(as_of, period.end)
    sums = totals(connection, number, *span)
    delivered_kg = sums.metered_kg + sums.planned_kg + contract.opening_kg(period)
    # The sums say whether there are dates to list, which spares most calls those queries.
    unmetered = unmetered_days(connection, number, *span) if sums.metered_days < sums.days else []
    least_kg = contract.min_daily_kg - GRAM_KG
    any_below = period.volume_kg and sums.least_kg is not None and sums.least_kg < least_kg
    below = days_below(connection, number, *span, least_kg) if any_below else []
    any_due = sums.days and (sums.nominated_days or has_duty(contract, period))
    model = load_model(runtime, connection, account.model_version)
    later_kg, tank_kg = _ahead(connection, account, period, as_of)
    site = site_of(connection, account, model, as_of) if as_of < period.end else Site()
    warnings, month, balance = calm_site_warnings(model, site.wind), None, None
    if contract.certification and period.start <= as_of <= period.end:
        audited = audit(connection, account, model, as_of, today_in(runtime, contract), site)
        month, balance = audited.report, audited.booked.balance(as_of)
        warnings += month.warnings
    found = standing(contract, model, period, as_of, delivered_kg, later_kg, tank_kg, site, balance)
    return Status(
        contract_id=account.id,
        as_of=as_of,
        period=period.label,
        period_start=period.start,
        period_end=period.end,
        currency=contract.currency,
        volume_kg=period.volume_kg,
        delivered_kg=delivered_kg,
        metered_kg=sums.metered_kg,
        planned_kg=sums.planned_kg,
        delivered_before_kg=contract.opening_kg(period),
        missing_dates=missing_days(connection, number, *span, sums.days),
        unmetered_dates=unmetered,
        days_below_minimum=len(below),
        below_minimum_dates=below,
        missed_kg=missed_kg(connection, number, contract, period, *span) if any_due else 0.0,
        previous_period=previous,
        certification=month.summary() if month else None,
        warnings=warnings,
        **dict(found),
    )


def _ahead(
    connection: Connection, account: Account, period: Period, as_of: dt.date
) -> tuple[dict[dt.date, float], float]:
    """What the period's days after `as_of` are booked for, and the tank that they start with."""
    if as_of >= period.end:
        return {}, 0.0
    later = booked_days(connection, account.number, max(as_of + _DAY, period.start), period.end)
    storage_kg = account.contract.plant.storage_kg
    tank_kg = planned_tank_kg(connection, account.number, as_of) if storage_kg else 0.0
    return {day.date: day.hpa_kg for day in later}, min(tank_kg, storage_kg)
