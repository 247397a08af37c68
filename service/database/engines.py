"""How each kind of database is connected to, so that a commit is durable and no wait endless."""

import sqlite3
import time
from typing import Any

from sqlalchemy import URL, Engine, QueuePool, create_engine, event, exc

from h2sched.base.errors import InputError
from service.database.sessions import set_up_connection
from service.database.urls import NOT_KEPT, SETTING
from service.settings import Settings


def make_engine(url: URL, settings: Settings) -> Engine:
    make = _sqlite_engine if url.get_backend_name() == "sqlite" else _postgresql_engine
    try:
        return make(url, settings)
    except (exc.ArgumentError, ValueError) as error:
        raise InputError(f"an option is wrong: {error}; correct or remove it", SETTING) from None


def _pooled_engine(url: URL, settings: Settings, **options: Any) -> Engine:
    return create_engine(
        url,
        poolclass=QueuePool,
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
        execute_when_unlocked(driver, "PRAGMA journal_mode = WAL", timeout_s)
        file = driver.execute("PRAGMA database_list").fetchone()[2]
        if not file or driver.execute("PRAGMA journal_mode").fetchone()[0] == "memory":
            driver.close()
            raise InputError(NOT_KEPT, SETTING)
        driver.execute("PRAGMA synchronous = FULL")
        driver.execute("PRAGMA fullfsync = ON")
        driver.execute("PRAGMA foreign_keys = ON")

    return engine


def execute_when_unlocked(driver: sqlite3.Connection, statement: str, timeout_s: float) -> None:
    """Run a statement that needs SQLite's write lock, asking for it every millisecond.

    SQLite's own wait backs off to a tenth of a second, in which a busy worker starves the others;
    and it does not wait at all to enter WAL mode, which processes starting together run into.
    """
    deadline = time.monotonic() + timeout_s
    driver.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                driver.execute(statement)
                return
            except sqlite3.OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.001)
    finally:
        driver.execute(f"PRAGMA busy_timeout = {timeout_s * 1000:.0f}")


def _postgresql_engine(url: URL, settings: Settings) -> Engine:
    # Without these, a server that vanishes would hold a request for many minutes.
    patience = {
        "connect_timeout": "5",
        "keepalives_idle": "10",
        "keepalives_interval": "5",
        "tcp_user_timeout": "20000",
        "application_name": "h2sched",
    }
    defaults = {name: value for name, value in patience.items() if name not in url.query}
    engine = _pooled_engine(
        url,
        settings,
        isolation_level="READ COMMITTED",
        # Under SQL_ASCII the driver would give bytes for text, and under others refuse some text.
        connect_args=defaults | {"client_encoding": "utf8"},
    )

    @event.listens_for(engine, "connect")
    def configure(driver: Any, record: Any) -> None:
        set_up_connection(driver, record.info, settings)

    return engine
