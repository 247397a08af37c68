"""Create, change, read and delete contracts."""

import datetime as dt
import json

from sqlalchemy import Connection, select

from h2sched.base.errors import InputError
from h2sched.base.quantities import Record
from h2sched.contract import Contract
from h2sched.planning.checks.suitability import check_contract
from service.access.callers import Caller
from service.contracts.amendments import check_amendment
from service.contracts.closed_periods import closed_period_warnings
from service.contracts.lookup import advance_terms, find_account, stored_account
from service.contracts.timeline import after_kept, from_json, kept_terms, same_terms
from service.database import audit
from service.database.connections import serialise
from service.database.tables import AnyRow, contracts, history_days
from service.identifiers import check_identifier
from service.ledger.days import last_booked
from service.models.registry import chosen_model, keep_model
from service.refusals import Conflict
from service.runtime import Runtime


class EarlierTerms(Record):
    """The terms that some periods kept through an amendment."""

    until: dt.date
    """The last day of the last period on these terms."""
    contract: Contract


class StoredContract(Contract):
    """A contract with every default filled in and its model pinned."""

    id: str
    updated_at: dt.datetime
    updated_by: str
    warnings: list[str]
    """How the contract differs from what its model was trained for, or looks hard to fulfil,
    and which closed periods its last amendment changed."""
    earlier_terms: tuple[EarlierTerms, ...] = ()
    """Oldest first. The other fields hold for the periods after the last of these."""

    def on(self, date: dt.date) -> Contract:
        """The terms of the period that holds `date`."""
        return next((each.contract for each in self.earlier_terms if date <= each.until), self)


def save_contract(
    runtime: Runtime,
    caller: Caller,
    contract_id: str,
    contract: Contract,
    effective_from: dt.date | None = None,
) -> tuple[StoredContract, bool]:
    """Create or replace a contract; also say whether it was new.

    Periods that end before `effective_from` keep the terms that they have.
    """
    caller.authorise("admin", check_identifier(contract_id, "contract_id"))
    with runtime.database.writing() as connection:
        serialise(connection, f"contract {contract_id}")
        account = stored_account(connection, contract_id, lock=True)
        version = contract.model_version or (account.model_version if account else None)
        model = chosen_model(runtime, connection, version)
        pinned = contract.model_copy(update={"model_version": model.version})
        # Defaults are written out, so that a later release's defaults change no contract.
        document = pinned.model_dump_json(include=set(Contract.model_fields))
        new = Contract.model_validate_json(document)
        if not (account and same_terms(account.contract, new)):
            _check_effective_from(new, effective_from)
        kept = kept_terms(account.timeline, new, effective_from) if account else ()
        if account:
            if new == account.contract and kept == account.timeline[:-1]:
                return _read(connection, contract_id), False
            check_amendment(connection, account, new, kept)
        warnings = check_contract(after_kept(new, kept), model)
        keep_model(runtime, connection, caller, model)
        if account:
            amended = account.amended(new, kept)
            warnings = closed_period_warnings(runtime, connection, account, amended) + warnings
        columns = {
            "first_day": kept[0].contract.start if kept else new.start,
            "last_day": new.end,
            "model_version": model.version,
            "document": document,
            "warnings": json.dumps(warnings),
            "updated_at": runtime.now(),
            "updated_by": caller.name,
        }
        if account:
            advance_terms(connection, account, kept, **columns)
        else:
            row = contracts.insert().values(id=contract_id, sequence=0, terms_sequence=0, **columns)
            connection.execute(row)
        action = f"save contract from {effective_from}" if effective_from else "save contract"
        audit.record(connection, runtime.now(), caller.name, action, contract_id, document)
        return _read(connection, contract_id), account is None


def _check_effective_from(contract: Contract, effective_from: dt.date | None) -> None:
    if effective_from and effective_from > contract.end:
        raise InputError(
            f"is after the contract's end, {contract.end}, so these terms would hold for no "
            "period; give a day of the first period that is to change",
            "effective_from",
        )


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
        earlier_terms=tuple(
            EarlierTerms(until=terms.until, contract=terms.contract)
            for terms in from_json(row.earlier_terms)
        ),
    )
