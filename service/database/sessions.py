"""What a PostgreSQL session is set to, also where a pooler lends another for each transaction."""

from typing import Any

from sqlalchemy import Connection

from service.settings import Settings

_POOLED = "is_pooled"
_SETTINGS = (
    "SELECT set_config('lock_timeout', %(lock)s, %(local)s),"
    # A replica that freezes or loses its host must not keep a contract locked.
    " set_config('idle_in_transaction_session_timeout', %(idle)s, %(local)s),"
    " set_config('extra_float_digits', '3', %(local)s),"
    # Statements look rows up by key, and planning one anew takes longer than running it.
    " set_config('plan_cache_mode', 'force_generic_plan', %(local)s),"
    " CASE current_setting('synchronous_commit') WHEN 'off'"
    " THEN set_config('synchronous_commit', 'on', %(local)s) END,"
    " pg_postmaster_start_time()::text,"
    " (SELECT oid FROM pg_database WHERE datname = current_database())"
)


def _values(settings: Settings, *, local: bool) -> dict[str, object]:
    idle_s = 60 + 2 * settings.solver_time_limit_s
    return {"lock": f"{settings.database_timeout_s}s", "idle": f"{idle_s}s", "local": local}


def set_up_connection(driver: Any, info: dict[Any, Any], settings: Settings) -> None:
    """A pooler makes up the process number that it tells its clients. Behind one, nothing may
    outlast a transaction: neither a setting nor a prepared statement."""
    info[_POOLED] = (
        driver.execute("SELECT pg_backend_pid()").fetchone()[0] != driver.info.backend_pid
    )
    if info[_POOLED]:
        driver.prepare_threshold = None
    else:
        driver.execute(_SETTINGS, _values(settings, local=False))
    driver.commit()


def set_up_transaction(connection: Connection, settings: Settings) -> object:
    """Behind a pooler, it gives what tells this server's database from a restarted or a restored
    one, since no connection of ours breaks when that changes."""
    if not connection.info.get(_POOLED):
        return None
    return tuple(connection.exec_driver_sql(_SETTINGS, _values(settings, local=True)).one()[-2:])
