"""What a PostgreSQL database must offer, and how an operator provides it."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, exc, text

from h2sched.base.errors import InputError
from service.database.connections import cause_of
from service.database.urls import SETTING

_INSUFFICIENT_PRIVILEGE = "42501"
_NO_SCHEMA = "3F000"
_RIGHTS = text(
    "SELECT quote_ident(current_user) AS role, quote_ident(current_database()) AS database,"
    " quote_ident(current_schema()) AS schema,"
    " (SELECT relowner::regrole::text FROM pg_class WHERE oid = to_regclass('alembic_version')"
    " AND NOT pg_has_role(relowner, 'USAGE')) AS other_owner"
)


def encoding_fault(connection: Connection) -> str | None:
    if connection.dialect.name != "postgresql":
        return None
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding == "UTF8":
        return None
    return (
        f"the database's encoding is {encoding}, which is not safe for every name and note; make "
        "one with `CREATE DATABASE NAME OWNER ROLE ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0`"
    )


@contextmanager
def rights_explained(connection: Connection) -> Iterator[None]:
    """Turn a migration's lack of rights into the statement that gives them."""
    if connection.dialect.name != "postgresql":
        yield
        return
    # Asked first, since a transaction that has failed answers nothing.
    rights = connection.execute(_RIGHTS).one()
    try:
        yield
    except exc.DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) not in (_INSUFFICIENT_PRIVILEGE, _NO_SCHEMA):
            raise
        administrator = f"as an administrator, in the database {rights.database},"
        if rights.other_owner:
            fault = f"does not own the tables, which belong to {rights.other_owner}"
            cure = (
                f"connect as that role, or {administrator} run "
                f"`ALTER TABLE NAME OWNER TO {rights.role}` for each"
            )
        elif rights.schema:
            fault = "may not create tables"
            cure = f"{administrator} run `GRANT CREATE ON SCHEMA {rights.schema} TO {rights.role}`"
        else:
            fault = "has no schema on its search_path that it may use"
            cure = (
                f"{administrator} create the schema if it is missing, and run "
                f"`GRANT USAGE, CREATE ON SCHEMA NAME TO {rights.role}`"
            )
        message = f"the role {rights.role} {fault} ({cause_of(error)}); {cure}"
        raise InputError(message, SETTING) from None
