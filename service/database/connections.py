"""Transactions that mean the same on SQLite and on PostgreSQL."""

import logging
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Executable,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)

from h2sched.errors import InputError
from service.database.tables import AnyRow
from service.refusals import Unavailable
from service.settings import Settings

_log = logging.getLogger(__name__)
_SETTING = "H2SCHED_DATABASE_URL"


class Database:
    def __init__(self, settings: Settings) -> None:
        url = _parse_url(settings.database_url)
        self.address = url.set(query={}).render_as_string(hide_password=True)
        self._timeout_s = settings.database_timeout_s
        self._sqlite = url.get_backend_name() == "sqlite"
        make = _sqlite_engine if self._sqlite else _postgresql_engine
        self._engine = make(url, settings)
        self._turn = threading.Lock()

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that sees the database as of one moment."""
        return self._transaction(write=False)

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that is committed and on disk once the block has ended."""
        return self._transaction(write=True)

    def glance(self, query: Executable, parameters: dict[str, Any] | None = None) -> AnyRow:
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
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            elif not write:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection
            # Also after a read: psycopg forgets its prepared statements on a rollback.
            connection.commit()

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


def serialise(connection: Connection, subject: str) -> None:
    """Wait for other writers of `subject`, where no row exists yet that could be locked.

    On SQLite a writer already has the whole database.
    """
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(subject.encode()))))


@contextmanager
def _outages_reported() -> Iterator[None]:
    try:
        yield
    except (exc.DBAPIError, exc.TimeoutError, TimeoutError) as error:
        if not _is_outage(error):
            raise
        cause = " ".join(str(getattr(error, "orig", error)).split())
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


def _parse_url(text: str) -> URL:
    forms = "use sqlite:///FILE or postgresql://USER@HOST/DATABASE"
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InputError(f"is not a database URL; {forms}", _SETTING) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError(f"{url.get_backend_name()} is not supported; {forms}", _SETTING)
    if url.database in (None, "", ":memory:"):
        raise InputError(f"a ledger in memory would be lost on exit; {forms}", _SETTING)
    return url.set(drivername="sqlite")


def _pooled_engine(url: URL, settings: Settings, **options: Any) -> Engine:
    return create_engine(
        url,
        pool_size=settings.database_connections,
        max_overflow=0,
        pool_timeout=settings.database_timeout_s,
        # The connection used last has the warmest caches.
        pool_use_lifo=True,
        **options,
    )


def _sqlite_engine(url: URL, settings: Settings) -> Engine:
    timeout_s = settings.database_timeout_s
    engine = _pooled_engine(
        url,
        settings,
        # Left to itself the driver begins late, and never before a read or a schema change.
        connect_args={"timeout": timeout_s, "isolation_level": None},
    )

    @event.listens_for(engine, "connect")
    def configure(driver: sqlite3.Connection, _: object) -> None:
        _enter_wal_mode(driver, time.monotonic() + timeout_s)
        driver.execute("PRAGMA synchronous = FULL")
        driver.execute("PRAGMA fullfsync = ON")
        driver.execute("PRAGMA foreign_keys = ON")

    return engine


def _enter_wal_mode(driver: sqlite3.Connection, deadline: float) -> None:
    """This one statement ignores the busy timeout, which processes starting together run into."""
    while True:
        try:
            driver.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return


def _postgresql_engine(url: URL, settings: Settings) -> Engine:
    # Without these, a server that vanishes would hold a request for many minutes.
    patience = {
        "connect_timeout": "5",
        "keepalives_idle": "10",
        "keepalives_interval": "5",
        "tcp_user_timeout": "20000",
        "application_name": "h2sched",
    }
    engine = _pooled_engine(
        url,
        settings,
        isolation_level="READ COMMITTED",
        connect_args={name: value for name, value in patience.items() if name not in url.query},
    )

    @event.listens_for(engine, "connect")
    def configure(driver: Any, _: object) -> None:
        driver.execute(
            "SELECT set_config('lock_timeout', %s, false),"
            # A replica that freezes or loses its host must not keep a contract locked.
            " set_config('idle_in_transaction_session_timeout', %s, false),"
            " set_config('extra_float_digits', '3', false),"
            " CASE current_setting('synchronous_commit') WHEN 'off'"
            " THEN set_config('synchronous_commit', 'on', false) END",
            [f"{settings.database_timeout_s}s", f"{60 + 2 * settings.solver_time_limit_s}s"],
        )
        driver.commit()

    return engine
