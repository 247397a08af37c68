"""Meter readings, and the ledger as a list."""

import datetime as dt
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, func, select

from h2sched.base.errors import InputError
from service.access.callers import Caller
from service.contracts.lookup import Account, advance, find_account
from service.database.tables import plans, readings
from service.ledger.days import Entry, bookable_period, booked_days, entry_of, write_entry
from service.ledger.documents import Booking, DayRecord, Delivery, MeterReading, PlanBooking
from service.ledger.plausibility import reading_warnings
from service.refusals import NotFound
from service.runtime import Runtime
from service.status.progress import today_in

_Booking = TypeVar("_Booking", bound=Booking)


def meter(
    runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date, reading: MeterReading
) -> DayRecord:
    """Book or correct a day's metered mass. Sending the same again changes nothing."""
    caller.authorise("operator")
    with runtime.database.writing() as connection:
        account = find_account(connection, caller, contract_id, date, lock=True)
        bookable_period(account.on(date).contract, date)
        entry = entry_of(connection, account.number, date)
        if entry is None or entry.metered_kg != reading.hpa_kg:
            sequence = advance(connection, account)
            connection.execute(
                readings.insert(),
                {
                    "contract": account.number,
                    "date": date,
                    "sequence": sequence,
                    "hpa_kg": reading.hpa_kg,
                    "created_at": runtime.now(),
                    "created_by": caller.name,
                },
            )
            write_entry(
                connection, account.number, date, sequence, entry, metered_kg=reading.hpa_kg
            )
        return _record(runtime, connection, account, date)


def void_reading(runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date) -> None:
    """Let the day count by its plan again. The reading stays on record."""
    caller.authorise("operator")
    with runtime.database.writing() as connection:
        account = find_account(connection, caller, contract_id, date, lock=True)
        entry = entry_of(connection, account.number, date)
        if entry is None or entry.metered_kg is None:
            raise NotFound(f"{date} has no meter reading in {account.id}")
        that_day = (readings.c.contract == account.number, readings.c.date == date)
        newest = connection.scalar(select(func.max(readings.c.sequence)).where(*that_day))
        void = readings.update().values(voided_at=runtime.now(), voided_by=caller.name)
        connection.execute(void.where(*that_day, readings.c.sequence == newest))
        sequence = advance(connection, account)
        write_entry(connection, account.number, date, sequence, entry, metered_kg=None)


def get_day(runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date) -> DayRecord:
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, contract_id, date)
        return _record(runtime, connection, account, date)


def list_deliveries(
    runtime: Runtime,
    caller: Caller,
    contract_id: str | None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> list[Delivery]:
    """The days that count, from `start` to `end` inclusive."""
    if start and end and end < start:
        raise InputError(f"is before start, {start}", "end")
    with runtime.database.reading() as connection:
        date = start or end or runtime.now().date()
        account = find_account(connection, caller, contract_id, date)
        span = start or account.start, end or account.contract.end
        rows = booked_days(connection, account.number, *span)
    return [
        Delivery(**_fields(account, row.date, Entry(row.revision, row.planned_kg, row.metered_kg)))
        for row in rows
    ]


def _fields(account: Account, date: dt.date, entry: Entry) -> dict[str, Any]:
    revision, planned_kg, metered_kg = entry
    planned = planned_kg is not None
    return {
        "contract_id": account.id,
        "date": date,
        "hpa_kg": (planned_kg or 0.0) if metered_kg is None else metered_kg,
        "source": "metered" if metered_kg is not None else "planned" if planned else "none",
        "planned_kg": planned_kg,
        "metered_kg": metered_kg,
        "revision": revision if planned else None,
    }


def _record(runtime: Runtime, connection: Connection, account: Account, date: dt.date) -> DayRecord:
    def bookings(table: Table, kind: type[_Booking]) -> list[_Booking]:
        query = select(*(table.c[name] for name in kind.model_fields)).order_by(table.c.sequence)
        query = query.where(table.c.contract == account.number, table.c.date == date)
        return [kind.model_validate(dict(row)) for row in connection.execute(query).mappings()]

    contract = account.on(date).contract
    entry = entry_of(connection, account.number, date)
    if entry is None:
        # A day outside the contract is a mistake, unless it has a record from an earlier span.
        contract.period_of(date)
    entry, warnings = entry or Entry(), []
    if entry.metered_kg is not None:
        today = today_in(runtime, contract)
        warnings = reading_warnings(contract, date, today, entry.metered_kg, entry.planned_kg)
    return DayRecord(
        **_fields(account, date, entry),
        plans=bookings(plans, PlanBooking),
        readings=bookings(readings, Booking),
        warnings=warnings,
    )
