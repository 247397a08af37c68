"""Find the contract that a request means, and take its lock."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import Connection, bindparam, select

from h2sched.contract import Contract
from h2sched.errors import InputError
from service.access.callers import Caller
from service.database.tables import AnyRow, contracts
from service.identifiers import check_identifier
from service.refusals import NotFound

_c = contracts.c
_ALL = select(_c.number, _c.id, _c.sequence, _c.terms_sequence, _c.model_version, _c.document)
_LIVE = _ALL.where(_c.id.is_not(None)).order_by(_c.id)
_BY_ID = _ALL.where(_c.id == bindparam("id"))
_LOCKED = _BY_ID.with_for_update(key_share=True)
_FIRST_TWO = _LIVE.limit(2)
_COVERING = _LIVE.where(bindparam("date").between(_c.first_day, _c.last_day)).limit(6)
_ADVANCE = (
    contracts.update()
    .where(_c.number == bindparam("contract"), _c.sequence == bindparam("seen"))
    .values(sequence=_c.sequence + 1)
)

_parse = lru_cache(maxsize=2048)(Contract.model_validate_json)


@dataclass(frozen=True)
class Account:
    """A stored contract, as of the write numbered `sequence`."""

    number: int
    id: str
    sequence: int
    terms_sequence: int
    """The last write that changed what a plan would be made from, other than the ledger."""
    model_version: str
    contract: Contract


def _account(row: AnyRow) -> Account:
    return Account(
        row.number, row.id, row.sequence, row.terms_sequence, row.model_version, _parse(row[-1])
    )


def stored_account(connection: Connection, contract_id: str, *, lock: bool) -> Account | None:
    """With `lock`, other writers of this contract wait until the transaction ends."""
    check_identifier(contract_id, "contract_id")
    row = connection.execute(_LOCKED if lock else _BY_ID, {"id": contract_id}).first()
    return None if row is None else _account(row)


def find_account(
    connection: Connection,
    caller: Caller,
    contract_id: str | None,
    date: dt.date | None = None,
    *,
    lock: bool = False,
) -> Account:
    """The contract named, or the caller's own, or the only one, or the only one with `date`."""
    contract_id = caller.contract_id if contract_id is None else contract_id
    caller.authorise("viewer", contract_id)
    if contract_id is None:
        implied = _implied(connection, date)
        if not lock:
            return implied
        contract_id = implied.id
    account = stored_account(connection, contract_id, lock=lock)
    if account is None:
        raise NotFound(
            f"there is no contract {contract_id}; see GET /contracts, or create it with "
            f"PUT /contracts/{contract_id}"
        )
    return account


def _implied(connection: Connection, date: dt.date | None) -> Account:
    rows = connection.execute(_FIRST_TWO).all()
    if not rows:
        raise NotFound("there is no contract yet; create one with PUT /contracts/{id}")
    cause = "there are several contracts"
    if len(rows) > 1 and date:
        rows = connection.execute(_COVERING, {"date": date}).all()
        names = ", ".join(row.id for row in rows[:5]) + ", ..." * (len(rows) > 5)
        cause = (
            f"several contracts cover {date}: {names}"
            if rows
            else f"no contract covers {date} (see GET /contracts)"
        )
    if len(rows) != 1:
        raise InputError(f"is required, since {cause}", "contract_id")
    return _account(rows[0])


def visible_accounts(connection: Connection, caller: Caller) -> list[Account]:
    query = _LIVE.where(_c.id == caller.contract_id) if caller.contract_id else _LIVE
    return [_account(row) for row in connection.execute(query)]


class Overtaken(Exception):
    """Another write came between reading a contract without its lock and writing to it."""


def advance(connection: Connection, account: Account) -> int:
    """Take the contract's lock and the number of the write that follows `account`."""
    moved = connection.execute(_ADVANCE, {"contract": account.number, "seen": account.sequence})
    if not moved.rowcount:
        raise Overtaken
    return account.sequence + 1


def advance_terms(connection: Connection, account: Account, **columns: object) -> None:
    """Write `columns` of a locked contract, which makes every plan so far stale."""
    sequence = account.sequence + 1
    change = contracts.update().values(sequence=sequence, terms_sequence=sequence, **columns)
    connection.execute(change.where(_c.number == account.number))
