"""Transactions that mean the same on SQLite and on PostgreSQL."""

import logging
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, cast

from sqlalchemy import Connection, Executable, event, exc, func, select

from service.database.engines import execute_when_unlocked, make_engine
from service.database.sessions import set_up_transaction
from service.database.tables import AnyRow
from service.database.urls import POOLER_CURE, address_of, parse_url
from service.refusals import Unavailable
from service.settings import Settings

_log = logging.getLogger(__name__)
_MEMORIES = "memories"


class Database:
    def __init__(self, settings: Settings) -> None:
        url = parse_url(settings.database_url)
        self.address = address_of(url)
        self._timeout_s = settings.database_timeout_s
        self._sqlite = url.get_backend_name() == "sqlite"
        self._engine = make_engine(url, settings)
        self._turn = threading.Lock()
        self._settings = settings
        self._memories: dict[str, dict[Any, Any]] = {}
        self._server: object = None
        event.listen(self._engine, "invalidate", lambda *_: self._forget())

    def _forget(self) -> None:
        self._memories = {}

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that sees the database as of one moment."""
        return self._transaction(write=False)

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that is committed and on disk once the block has ended."""
        return self._transaction(write=True)

    def fetch_one(self, query: Executable, parameters: dict[str, Any] | None = None) -> AnyRow:
        """The one row of a query that needs no transaction.

        Every request begins with one, so this is what finds connections that a restart of the
        database has broken. That empties the pool, and the second try connects anew.
        """

        def ask() -> AnyRow:
            with self._engine.connect() as connection:
                if not self._sqlite:
                    connection.execution_options(isolation_level="AUTOCOMMIT")
                return connection.execute(query, parameters).one()

        with _outages_reported():
            try:
                return ask()
            except exc.DBAPIError as error:
                if not error.connection_invalidated:
                    raise
            return ask()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[Connection]:
        queue = self._in_turn() if write and self._sqlite else nullcontext()
        with _outages_reported(), queue, self._engine.connect() as connection:
            if self._sqlite:
                self._begin(connection, write=write)
            elif not write:
                connection.execution_options(isolation_level="REPEATABLE READ")
            if (server := set_up_transaction(connection, self._settings)) != self._server:
                self._server = server
                self._forget()
            connection.info[_MEMORIES] = self._memories
            yield connection
            # Also after a read: psycopg forgets its prepared statements on a rollback.
            connection.commit()

    def _begin(self, connection: Connection, *, write: bool) -> None:
        driver = cast(sqlite3.Connection, connection.connection.driver_connection)
        connection.begin()
        if write:
            execute_when_unlocked(driver, "BEGIN IMMEDIATE", self._timeout_s)
        else:
            driver.execute("BEGIN")

    @contextmanager
    def _in_turn(self) -> Iterator[None]:
        """SQLite's writers poll for its lock, and an unlucky one starves; a process's queue up."""
        if not self._turn.acquire(timeout=self._timeout_s):
            raise TimeoutError("timed out waiting for the other writers")
        try:
            yield
        finally:
            self._turn.release()


class DatabaseUnavailable(Unavailable):
    """`cause` may name hosts and users, so it is for the log and the command line alone."""

    def __init__(self, cause: str) -> None:
        super().__init__("the database cannot be reached or is busy; send the request again")
        self.cause = cause


def memory(connection: Connection, name: str) -> dict[Any, Any]:
    """A place for what this process has worked out from the database, under the number of a write.

    A failover or a restore empties it, since the ledger's numbering could then repeat.
    """
    found: dict[Any, Any] = connection.info[_MEMORIES].setdefault(name, {})
    return found


def serialise(connection: Connection, subject: str) -> None:
    """Wait for other writers of `subject`, where no row exists yet that could be locked.

    On SQLite a writer already has the whole database.
    """
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(subject.encode()))))


def cause_of(error: Exception) -> str:
    """The driver's words on one line, without the statement and its values."""
    original = getattr(error, "orig", error)
    primary = getattr(getattr(original, "diag", None), "message_primary", None)
    cause = " ".join(str(primary or original).split())
    return f"{cause} ({POOLER_CURE})" if "unsupported startup parameter" in cause else cause


@contextmanager
def _outages_reported() -> Iterator[None]:
    try:
        yield
    except (exc.DBAPIError, exc.TimeoutError, TimeoutError, sqlite3.DatabaseError) as error:
        if not _is_outage(error):
            raise
        cause = cause_of(error)
        _log.warning("database unavailable", extra={"fields": {"cause": cause}})
        raise DatabaseUnavailable(cause) from error


def _is_outage(error: Exception) -> bool:
    if not isinstance(error, exc.DBAPIError) or error.connection_invalidated:
        return True
    # A PostgreSQL standby that is not yet promoted refuses writes with 25006.
    read_only = getattr(error.orig, "sqlstate", None) == "25006"
    unreadable = type(error.orig) is sqlite3.DatabaseError
    if getattr(error.orig, "sqlite_errorname", None) == "SQLITE_ERROR":
        # SQLite calls a wrong statement operational too, but no retry would cure that.
        return False
    return read_only or unreadable or isinstance(error, exc.OperationalError | exc.InterfaceError)
