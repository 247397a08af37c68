"""The database's URL, checked before anything connects. No message quotes a password."""

import re
from collections.abc import Collection
from urllib.parse import unquote

from sqlalchemy import URL, exc, make_url

from h2sched.base.errors import InputError

SETTING = "H2SCHED_DATABASE_URL"
_FORMS = "use sqlite:///FILE or postgresql://USER@HOST/DATABASE"
NOT_KEPT = f"a ledger in memory or in a temporary file would be lost on exit; {_FORMS}"

_PARTS = re.compile(r"(postgres[\w+]*://(?:[^:/]*(?::[^@]*)?@)?)([^/?]*)(.*)", re.DOTALL)
_HOST = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:\[\]]+))(?::(?P<port>\d*))?")
_SCHEMA_CURE = (
    "run `ALTER ROLE ROLE SET search_path = NAME` instead or, where there is no pooler, write "
    "options=-csearch_path%3DNAME"
)
POOLER_CURE = (
    "a pooler takes no options in the URL; leave them out, and set each on the role, as in "
    "`ALTER ROLE ROLE SET search_path = NAME`"
)
_CURES = {
    "ssl": "write sslmode=require instead",
    "pgbouncer": "leave it out, since a pooler is recognised without it",
    "schema": _SCHEMA_CURE,
    "currentSchema": _SCHEMA_CURE,
}
"""For the options of other drivers that hosting providers put into their URLs."""
_SQLITE_DRIVER_OPTIONS = {
    "uri",
    "timeout",
    "isolation_level",
    "detect_types",
    "check_same_thread",
    "cached_statements",
}
_SQLITE_URI_OPTIONS = {"vfs", "mode", "modeof", "cache", "psow", "nolock", "immutable"}


def parse_url(text: str) -> URL:
    try:
        parts = _PARTS.fullmatch(text)
        url = _postgresql_url(*parts.groups()) if parts else make_url(text)
    except InputError:
        raise
    except (exc.ArgumentError, ValueError):
        raise InputError(f"is not a database URL; {_FORMS}", SETTING) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError(f"{url.get_backend_name()} is not supported; {_FORMS}", SETTING)
    _check_sqlite(url)
    return url.set(drivername="sqlite")


def address_of(url: URL) -> str:
    """The URL for people to read: with its hosts, but without its password and other options."""
    places = {name: url.query[name] for name in ("host", "port") if name in url.query}
    return unquote(url.set(query=places).render_as_string(hide_password=True))


def _postgresql_url(opening: str, hosts: str, rest: str) -> URL:
    # Imported here, since a service on SQLite never needs it.
    from psycopg.pq import Conninfo

    if "@" in hosts or (opening.count(":") > 1 and "@" in rest.partition("?")[0]):
        # What follows a password's @ would be shown in errors as the host or the database.
        raise InputError("has an @ too many; in a password, write it as %40", SETTING)
    if "," in hosts:
        url = make_url(opening + rest).update_query_dict(_hosts_as_options(hosts))
    else:
        url = make_url(opening + hosts + rest)
    _check_options(url, {option.keyword.decode() for option in Conninfo.get_defaults()})
    listed = url.query.get("host", "")
    if ("," in listed or isinstance(listed, tuple)) and "target_session_attrs" not in url.query:
        # Left to itself the driver takes the first host that answers, even a standby.
        return url.update_query_dict({"target_session_attrs": "read-write"})
    return url


def _hosts_as_options(hosts: str) -> dict[str, str]:
    """SQLAlchemy takes several hosts only in the query."""
    names, ports = [], []
    for host in hosts.split(","):
        if not (found := _HOST.fullmatch(host)):
            cure = "write them as HOST:PORT,HOST:PORT, and an IPv6 address in square brackets"
            raise InputError(f"its hosts cannot be read; {cure}", SETTING)
        names.append(unquote(found["ipv6"] or found["name"]))
        ports.append(found["port"] or "")
    return {"host": ",".join(names)} | ({"port": ",".join(ports)} if any(ports) else {})


def _check_sqlite(url: URL) -> None:
    """Only the plain spellings of memory are known here; SQLite is asked about the others."""
    if url.username or url.password or url.host or url.port:
        cure = "write sqlite:///RELATIVE/FILE or sqlite:////ABSOLUTE/FILE"
        raise InputError(f"a SQLite database has no host or user; {cure}", SETTING)
    if url.database in (None, "", ":memory:", "file::memory:") or url.query.get("mode") == "memory":
        raise InputError(NOT_KEPT, SETTING)
    _check_options(url, _SQLITE_DRIVER_OPTIONS | _SQLITE_URI_OPTIONS)
    if "uri" not in url.query and (ignored := _SQLITE_URI_OPTIONS & url.query.keys()):
        cure = "leave it out, or write sqlite:///file:FILE?uri=true before it"
        raise InputError(f"the option {min(ignored)!r} would be ignored; {cure}", SETTING)


def _check_options(url: URL, known: Collection[str]) -> None:
    for name, value in url.query.items():
        if name not in known:
            cure = "check its spelling or leave it out"
            if url.get_backend_name() != "sqlite":
                cure = _CURES.get(name, cure)
            raise InputError(f"the option {name!r} is unknown; {cure}", SETTING)
        if isinstance(value, tuple) and name not in ("host", "port"):
            raise InputError(f"the option {name!r} is repeated; give it once", SETTING)
