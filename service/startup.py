"""Make a database ready for use, for the service and its commands alike."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError

from h2sched.base.errors import InputError
from service.access.keys import BOOTSTRAP, register_bootstrap_key
from service.database.connections import Database, DatabaseUnavailable, cause_of
from service.database.requirements import encoding_fault
from service.database.schema import migrate, revisions
from service.database.urls import SETTING
from service.runtime import Runtime
from service.settings import Settings

_log = logging.getLogger(__name__)


def prepare_database(runtime: Runtime) -> list[str]:
    """Migrate and register the bootstrap key; say what was new."""
    found, newest = migrate(runtime.database), revisions()[-1]
    news = []
    if found != newest:
        news.append(f"Migrated from {found or 'an empty database'} to revision {newest}.")
    secret = runtime.settings.bootstrap_key
    if secret and register_bootstrap_key(runtime, secret.get_secret_value()):
        news.append(f"Registered H2SCHED_BOOTSTRAP_KEY as the admin key {BOOTSTRAP}.")
    for line in news:
        _log.info(line)
    # A ledger that is already in such a database must still open.
    with runtime.database.reading() as connection:
        if fault := encoding_fault(connection):
            _log.warning(fault)
            news.append(f"Warning: {fault}, and restore a backup into it.")
    return news


@contextmanager
def command_runtime() -> Iterator[Runtime]:
    """The environment's database, for a command: whoever runs one may know why it is down."""
    settings = Settings.from_environment()
    database = Database(settings)
    # With no handler at all, Python would print each warning before the error that repeats it.
    logging.getLogger("service").addHandler(logging.NullHandler())
    try:
        yield Runtime(settings, database)
    except (DatabaseUnavailable, DBAPIError) as error:
        cause = error.cause if isinstance(error, DatabaseUnavailable) else cause_of(error)
        raise InputError(
            f"cannot use {database.address}: {cause}; check the URL, and that this user can reach "
            "that database and write to it",
            SETTING,
        ) from None
    finally:
        database.close()
