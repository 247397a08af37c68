"""Plans on record. One is never recomputed: it is read back as it was answered."""

import datetime as dt
import zlib

from pydantic_core import to_json
from sqlalchemy import Connection, bindparam, select

from h2sched.base.messages import route_advice
from h2sched.market.conditions import Conditions
from service.access.callers import Caller
from service.certification.usage import pack_usage, planned_usage
from service.contracts.lookup import Account, advance, advancing, find_account
from service.database.tables import plans
from service.database.writes import Write
from service.history.forecasts import pack
from service.ledger.days import Entry, entry_of, first_changed, write_entry
from service.ledger.duties import NO_PLAN, duty_values
from service.refusals import NotFound
from service.runtime import Runtime
from service.schedule.documents import Plan
from service.schedule.end_states import end_state_values

_c = plans.c
_THE_PLAN = (
    _c.contract == bindparam("number"),
    _c.date == bindparam("day"),
    _c.revision == bindparam("wanted"),
)
_READ = select(_c.sequence, _c.voided_at, _c.voided_by, _c.document).where(*_THE_PLAN)
_VOID = plans.update().where(*_THE_PLAN)


def _key(account: Account, date: dt.date, revision: int) -> dict[str, object]:
    return {"number": account.number, "day": date, "wanted": revision}


def book(
    connection: Connection,
    account: Account,
    entry: Entry | None,
    plan: Plan,
    forecast: Conditions,
    request_digest: str,
) -> None:
    """Add `plan` to the ledger that `account` and `entry` were read from, which is locked."""
    sequence, hpa_kg = account.sequence + 1, plan.target.hpa_kg
    usage = None
    if account.contract.certification:
        usage = pack_usage(planned_usage(list(map(vars, plan.dispatch)), forecast.hours.sum()))
    revision = Write(
        plans,
        {
            "contract": account.number,
            "date": plan.date,
            "revision": plan.revision,
            "sequence": sequence,
            "hpa_kg": hpa_kg,
            **end_state_values(plan.end_state),
            "model_version": plan.model_version,
            "request_digest": request_digest,
            "created_at": plan.created_at,
            "created_by": plan.created_by,
            "series": pack(forecast),
            "usage": usage,
            "document": zlib.compress(to_json(plan), level=1),
        },
    )
    duty = duty_values(account.contract, plan.date, forecast, hpa_kg, plan.target.missed_kg)
    changes = {"revision": plan.revision, "planned_kg": hpa_kg, **duty}
    write_entry(
        connection,
        account.number,
        plan.date,
        sequence,
        entry,
        advancing(account),
        revision,
        **changes,
    )


def read_plan(connection: Connection, account: Account, date: dt.date, revision: int) -> Plan:
    row = connection.execute(_READ, _key(account, date, revision)).one()
    changed = first_changed(connection, account.number, account.start, row.sequence)
    stale = account.on(date).terms_sequence > row.sequence or (changed or date) < date
    since = {"stale": stale, "voided_at": row.voided_at, "voided_by": row.voided_by}
    return Plan.model_validate_json(zlib.decompress(row.document)).model_copy(update=since)


def get_plan(
    runtime: Runtime,
    caller: Caller,
    contract_id: str | None,
    date: dt.date,
    revision: int | None = None,
) -> Plan:
    """The plan that stands, or any `revision`, be it replaced or voided."""
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, contract_id, date)
        if revision is None:
            return read_plan(connection, account, date, _standing(connection, account, date)[0])
        newest = (entry_of(connection, account.number, date) or Entry()).revision
        if not 1 <= revision <= newest:
            raise NotFound(f"{date} has had {newest} revision(s) in {account.id}", "revision")
        return read_plan(connection, account, date, revision)


def void_plan(runtime: Runtime, caller: Caller, contract_id: str | None, date: dt.date) -> None:
    """Leave the day without a plan. No older revision comes back, and all stay on record."""
    caller.authorise("operator")
    with runtime.database.writing() as connection:
        account = find_account(connection, caller, contract_id, date, lock=True)
        entry = _standing(connection, account, date)
        signature = {"voided_at": runtime.now(), "voided_by": caller.name}
        connection.execute(_VOID, _key(account, date, entry.revision) | signature)
        sequence = advance(connection, account)
        write_entry(connection, account.number, date, sequence, entry, planned_kg=None, **NO_PLAN)


def _standing(connection: Connection, account: Account, date: dt.date) -> Entry:
    entry = entry_of(connection, account.number, date) or Entry()
    if entry.planned_kg is None:
        hint = f"the voided one is ?revision={entry.revision}" if entry.revision else None
        raise NotFound(
            f"{date} has no plan in {account.id}"
            + route_advice(f"; {hint or 'POST /schedule makes one'}")
        )
    return entry
