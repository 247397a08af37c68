"""API keys. Only a digest is stored, so a key is shown once."""

import datetime as dt
import hashlib
import re
import secrets

from sqlalchemy import Connection, and_, bindparam, select

from h2sched.base.errors import InputError
from h2sched.base.quantities import Record
from service.access.callers import Caller, Role
from service.database import audit
from service.database.connections import serialise
from service.database.tables import api_keys
from service.identifiers import check_identifier
from service.refusals import Conflict, NotFound
from service.runtime import Runtime

BOOTSTRAP = "bootstrap"
_AUTHOR = "(command line)"
_IN_USE = api_keys.c.revoked_at.is_(None)
_ANY = select(api_keys.c.name).limit(1)
_EXIST = select(_ANY.exists().label("locked")).subquery()
_HOLDER = select(_EXIST, api_keys.c.name, api_keys.c.role, api_keys.c.contract_id).outerjoin_from(
    _EXIST, api_keys, and_(api_keys.c.digest == bindparam("digest"), _IN_USE)
)


class Key(Record):
    name: str
    role: Role
    contract_id: str | None
    created_at: dt.datetime
    revoked_at: dt.datetime | None


def _digest(secret: str) -> str:
    """A key is random, so a slow password hash would add nothing but time to each request."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def look_up(runtime: Runtime, secret: str | None) -> tuple[bool, Caller | None]:
    """Whether any key exists, and who holds `secret`.

    Revoked keys exist too: revoking the last one must not open the service.
    """
    digest = _digest(secret) if secret else ""
    locked, name, role, contract_id = runtime.database.fetch_one(_HOLDER, {"digest": digest})
    return bool(locked), Caller(name, role, contract_id) if name else None


def keys_exist(runtime: Runtime) -> bool:
    return look_up(runtime, None)[0]


def create_key(runtime: Runtime, name: str, role: Role, contract_id: str | None = None) -> str:
    """Register a new key and return it."""
    check_identifier(name, "name")
    if contract_id is not None:
        check_identifier(contract_id, "contract")
    if name == BOOTSTRAP:
        raise InputError("is kept for H2SCHED_BOOTSTRAP_KEY; choose another", "name")
    secret = f"h2s_{secrets.token_urlsafe(32)}"
    with runtime.database.writing() as connection:
        serialise(connection, "keys")
        if connection.scalar(_ANY.where(api_keys.c.name == name, _IN_USE)):
            raise Conflict(f"a key named {name} is in use; revoke it or choose another name")
        _insert(connection, runtime.now(), secret, Caller(name, role, contract_id))
    return secret


def register_bootstrap_key(runtime: Runtime, secret: str) -> bool:
    """Make `secret` the admin key `bootstrap`, in place of any earlier one; say if it was new.

    One that has been revoked stays revoked.
    """
    if not re.fullmatch(r"[!-~]{16,256}", secret):
        raise InputError(
            "must be 16 to 256 ASCII characters without spaces; `openssl rand -hex 32` makes one",
            "H2SCHED_BOOTSTRAP_KEY",
        )
    with runtime.database.writing() as connection:
        serialise(connection, "keys")
        if connection.scalar(_ANY.where(api_keys.c.digest == _digest(secret))):
            return False
        _revoke(connection, runtime.now(), BOOTSTRAP)
        _insert(connection, runtime.now(), secret, Caller(BOOTSTRAP, "admin"))
    return True


def revoke_key(runtime: Runtime, name: str) -> None:
    with runtime.database.writing() as connection:
        if not _revoke(connection, runtime.now(), check_identifier(name, "name")):
            raise NotFound(f"no key named {name} is in use; see `h2sched keys list`")


def list_keys(runtime: Runtime) -> list[Key]:
    query = select(*(api_keys.c[name] for name in Key.model_fields))
    with runtime.database.reading() as connection:
        rows = connection.execute(query.order_by(api_keys.c.created_at)).mappings()
        return [Key.model_validate(dict(row)) for row in rows]


def _insert(connection: Connection, now: dt.datetime, secret: str, holder: Caller) -> None:
    connection.execute(
        api_keys.insert().values(digest=_digest(secret), created_at=now, **vars(holder))
    )
    audit.record(connection, now, _AUTHOR, "create key", holder.name, holder.role)


def _revoke(connection: Connection, now: dt.datetime, name: str) -> bool:
    revocation = api_keys.update().where(api_keys.c.name == name, _IN_USE).values(revoked_at=now)
    if not connection.execute(revocation).rowcount:
        return False
    audit.record(connection, now, _AUTHOR, "revoke key", name)
    return True
