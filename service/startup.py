"""Make a database ready for use, for the service and its commands alike."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from h2sched.errors import InputError
from service.access.keys import BOOTSTRAP, register_bootstrap_key
from service.database.connections import Database, DatabaseUnavailable
from service.database.schema import migrate, revisions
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
    except DatabaseUnavailable as error:
        raise InputError(
            f"cannot use {database.address}: {error.cause}", "H2SCHED_DATABASE_URL"
        ) from None
    finally:
        database.close()
