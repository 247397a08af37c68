"""Meter readings, and the ledger as a list."""

import datetime as dt
import json
import math
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, func, select

from h2sched.base.errors import InputError
from h2sched.contract import Contract
from h2sched.readers import ReadOptions, read_meters
from service.access.callers import Caller
from service.contracts.lookup import Account, advance, find_account
from service.database.tables import plans, readings
from service.history.uploads import Upload, file_label, keep_in
from service.ledger.days import Entry, bookable_period, booked_days, entry_of, write_entry
from service.ledger.documents import (
    Booking,
    DayRecord,
    Delivery,
    MeterReading,
    PlanBooking,
    ReadingBooking,
)
from service.ledger.metered_series import check_series
from service.ledger.plausibility import reading_warnings
from service.refusals import NotFound
from service.runtime import Runtime
from service.status.progress import today_in

_Booking = TypeVar("_Booking", bound=Booking)


def meter(
    runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date, reading: MeterReading
) -> DayRecord:
    """Book or correct a day's metered mass and series. Sending the same again changes nothing."""
    caller.authorise("operator")
    with runtime.database.writing() as connection:
        account = find_account(connection, caller, contract_id, date, lock=True)
        contract = account.on(date).contract
        bookable_period(contract, date)
        entry = entry_of(connection, account.number, date)
        _, planned_kg, metered_kg = entry or Entry()
        held = {} if metered_kg is None else _standing_series(connection, account, date)
        series = held | reading.series()
        warnings: list[str] = []
        if reading.series():
            check_series(contract, date, series, planned=planned_kg is not None)
        hpa_kg = metered_kg if reading.hpa_kg is None else reading.hpa_kg
        if hpa_kg is None:
            hpa_kg, warnings = _presumed_kg(contract, series, planned_kg)
        if (hpa_kg, series) != (metered_kg, held):
            sequence = advance(connection, account)
            connection.execute(
                readings.insert(),
                {
                    "contract": account.number,
                    "date": date,
                    "sequence": sequence,
                    "hpa_kg": hpa_kg,
                    "series": json.dumps(series) if series else None,
                    "created_at": runtime.now(),
                    "created_by": caller.name,
                },
            )
            write_entry(connection, account.number, date, sequence, entry, metered_kg=hpa_kg)
        record = _record(runtime, connection, account, date)
    return record.model_copy(update={"warnings": [*record.warnings, *warnings]})


def meter_file(
    runtime: Runtime,
    caller: Caller,
    contract_id: str | None,
    date: dt.date,
    upload: Upload,
    hpa_kg: float | None,
) -> DayRecord:
    """As `meter`, for a table with timestamps. `hpa_kg` stands in for a column of that name."""
    caller.authorise("operator")
    with runtime.database.reading() as connection:
        timezone = find_account(connection, caller, contract_id, date).contract.timezone
    assert isinstance(upload.source, bytes)
    notes: list[str] = []
    name, options = file_label(upload.name, "meters"), upload.options or ReadOptions()
    series = read_meters(
        upload.source, date, timezone, name=name, options=options, notify=keep_in(notes)
    )
    delivered = series.pop("hpa_kg", None)
    hpa_kg = math.fsum(delivered) if hpa_kg is None and delivered else hpa_kg
    record = meter(
        runtime,
        caller,
        contract_id,
        date,
        MeterReading.model_validate({**series, "hpa_kg": hpa_kg}),
    )
    return record.model_copy(update={"warnings": [*record.warnings, *notes]})


def _standing_series(
    connection: Connection, account: Account, date: dt.date
) -> dict[str, list[float]]:
    newest = select(readings.c.series).order_by(readings.c.sequence.desc()).limit(1)
    stored = connection.scalar(
        newest.where(readings.c.contract == account.number, readings.c.date == date)
    )
    series: dict[str, list[float]] = json.loads(stored or "{}")
    return series


def _presumed_kg(
    contract: Contract, series: dict[str, list[float]], planned_kg: float | None
) -> tuple[float, list[str]]:
    """What went to the HPA, for a first reading that has only series."""
    if "hydrogen_kg" in series and not (contract.plant.storage_kg or contract.plant.market_share):
        return math.fsum(series["hydrogen_kg"]), []
    if planned_kg is None:
        raise InputError("is required, since the day has no plan and no earlier reading", "hpa_kg")
    return planned_kg, [
        f"hpa_kg was not given, so the plan's {planned_kg:,.1f} kg stands in for it."
    ]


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
        rows = [dict(row) for row in connection.execute(query).mappings()]
        for row in rows:
            if row.get("series"):
                row["series"] = json.loads(row["series"])
        return list(map(kind.model_validate, rows))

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
        readings=bookings(readings, ReadingBooking),
        warnings=warnings,
    )
