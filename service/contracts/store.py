"""Create, change, read and delete contracts."""

import datetime as dt
import json

from sqlalchemy import Connection, select

from h2sched.contract import Contract
from h2sched.suitability import check_contract
from service.access.callers import Caller
from service.contracts.amendments import check_amendment
from service.contracts.lookup import advance_terms, find_account, stored_account
from service.database import audit
from service.database.connections import serialise
from service.database.tables import AnyRow, contracts, history_days
from service.identifiers import check_identifier
from service.ledger.days import last_booked
from service.models.registry import chosen_model, keep_model
from service.refusals import Conflict
from service.runtime import Runtime


class StoredContract(Contract):
    """A contract with every default filled in and its model pinned."""

    id: str
    updated_at: dt.datetime
    updated_by: str
    warnings: list[str]
    """How the contract differs from what its model was trained for, or looks hard to fulfil."""


def save_contract(
    runtime: Runtime, caller: Caller, contract_id: str, contract: Contract
) -> tuple[StoredContract, bool]:
    """Create or replace a contract; also say whether it was new."""
    caller.authorise("admin", check_identifier(contract_id, "contract_id"))
    with runtime.database.writing() as connection:
        serialise(connection, f"contract {contract_id}")
        account = stored_account(connection, contract_id, lock=True)
        version = contract.model_version or (account.model_version if account else None)
        model = chosen_model(runtime, connection, version)
        pinned = contract.model_copy(update={"model_version": model.version})
        # Defaults are written out, so that a later release's defaults change no contract.
        document = pinned.model_dump_json(include=set(Contract.model_fields))
        if account and document == account.contract.model_dump_json():
            return _read(connection, contract_id), False
        if account:
            check_amendment(connection, account, pinned)
        columns = {
            "first_day": pinned.start,
            "last_day": pinned.end,
            "model_version": model.version,
            "document": document,
            "warnings": json.dumps(check_contract(pinned, model)),
            "updated_at": runtime.now(),
            "updated_by": caller.name,
        }
        keep_model(runtime, connection, caller, model)
        if account:
            advance_terms(connection, account, **columns)
        else:
            new = contracts.insert().values(id=contract_id, sequence=0, terms_sequence=0, **columns)
            connection.execute(new)
        audit.record(connection, runtime.now(), caller.name, "save contract", contract_id, document)
        return _read(connection, contract_id), account is None


def get_contract(runtime: Runtime, caller: Caller, contract_id: str) -> StoredContract:
    with runtime.database.reading() as connection:
        return _read(connection, find_account(connection, caller, contract_id).id)


def list_contracts(runtime: Runtime, caller: Caller) -> list[StoredContract]:
    caller.authorise("viewer")
    own = contracts.c.id == caller.contract_id
    query = select(contracts).where(own if caller.contract_id else contracts.c.id.is_not(None))
    with runtime.database.reading() as connection:
        return sorted(map(_stored, connection.execute(query)), key=lambda stored: stored.id)


def delete_contract(runtime: Runtime, caller: Caller, contract_id: str) -> None:
    """Free the id of a contract on which no day counts. What was voided stays in the database."""
    caller.authorise("admin")
    with runtime.database.writing() as connection:
        account = find_account(connection, caller, contract_id, lock=True)
        if last := last_booked(connection, account.number):
            raise Conflict(
                f"the ledger of {contract_id} has days booked, up to {last}; only a contract with "
                "an empty ledger can be deleted"
            )
        connection.execute(history_days.delete().where(history_days.c.contract == account.number))
        now = runtime.now()
        advance_terms(connection, account, id=None, updated_at=now, updated_by=caller.name)
        detail = f"number {account.number}"
        audit.record(connection, now, caller.name, "delete contract", contract_id, detail)


def _read(connection: Connection, contract_id: str) -> StoredContract:
    return _stored(connection.execute(select(contracts).where(contracts.c.id == contract_id)).one())


def _stored(row: AnyRow) -> StoredContract:
    return StoredContract(
        **json.loads(row.document),
        id=row.id,
        updated_at=row.updated_at,
        updated_by=row.updated_by,
        warnings=json.loads(row.warnings),
    )
