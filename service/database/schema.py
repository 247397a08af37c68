"""Bring a database to this release's schema."""

from functools import cache
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect, text

from h2sched.base.errors import InputError
from service.database.connections import Database, serialise
from service.database.requirements import encoding_fault, rights_explained
from service.database.urls import SETTING
from service.refusals import Unavailable


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


@cache
def revisions() -> tuple[str, ...]:
    """Every revision that this release knows, oldest first."""
    scripts = ScriptDirectory.from_config(_config()).walk_revisions()
    return tuple(reversed([script.revision for script in scripts]))


def _current(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if found is not None and found not in revisions():
        raise Unavailable(
            f"the database is at revision {found}, which is newer than this release's "
            f"{revisions()[-1]}; upgrade h2sched, or restore a backup from before the upgrade"
        )
    return found


def migrate(database: Database) -> str | None:
    """Upgrade in one transaction, and return the revision found. Of several callers, one does."""
    with database.writing() as connection:
        serialise(connection, "schema")
        with rights_explained(connection):
            found = _current(connection)
            if found is None and (fault := encoding_fault(connection)):
                raise InputError(fault, SETTING)
            if found != revisions()[-1]:
                config = _config()
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
    return found


def check_schema(database: Database) -> None:
    database.fetch_one(text("SELECT 1"))
    with database.reading() as connection:
        if _current(connection) != revisions()[-1]:
            raise Unavailable("the database is not migrated; run `h2sched migrate`")
