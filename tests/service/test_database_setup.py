"""A database that is set up wrongly is one line with the cause and the cure."""

import re
from contextlib import closing

import psycopg
import pytest
from alembic import command
from sqlalchemy import text

from service.database import schema
from service.database.connections import Database
from service.database.urls import parse_url
from service.settings import Settings
from tests.command_line import h2sched
from tests.service.postgres import free_port, throwaway_cluster

PASSWORD = "hunter2"


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("logging.config.dictConfig", lambda config: None)

    def run(url, *arguments):
        monkeypatch.setenv("H2SCHED_DATABASE_URL", url)
        outcome = h2sched(*arguments or ["migrate"])
        assert PASSWORD not in outcome.out + outcome.err
        return outcome

    return run


def error_line(outcome):
    assert outcome.code == 1
    (line,) = outcome.err.splitlines()
    assert line.startswith("Error: H2SCHED_DATABASE_URL: ")
    return line


def as_role(url, role):
    return url.replace("h2sched@", f"{role}:{PASSWORD}@")


def administer(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        return connection.execute(statement)


def at_first_revision(url):
    with closing(Database(Settings(database_url=url))) as database, database.writing() as writing:
        config = schema._config()
        config.attributes["connection"] = writing
        command.upgrade(config, schema.revisions()[0])


def test_a_role_that_may_not_create_tables_is_told_the_grant_that_cures_it(cluster, run):
    url, role = cluster.new_database(), cluster.new_role()

    for arguments in (["migrate"], ["serve", "--port", "0"], ["keys", "list"]):
        line = error_line(run(as_role(url, role), *arguments))
        assert f"the role {role} may not create tables" in line
    administer(url, re.search("`(.*)`", line)[1])

    assert run(as_role(url, role)).code == 0


@pytest.mark.parametrize("grant", ["SELECT 1", "GRANT ALL ON ALL TABLES IN SCHEMA public TO {}"])
def test_an_upgrade_by_a_role_that_does_not_own_the_tables_names_the_owner(cluster, run, grant):
    url, role = cluster.new_database(), cluster.new_role()
    at_first_revision(url)
    administer(url, grant.format(role))

    line = error_line(run(as_role(url, role)))

    assert "does not own the tables, which belong to h2sched" in line
    assert f"OWNER TO {role}" in line


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_not_in_utf8_is_refused_unless_it_holds_a_ledger(cluster, run, encoding):
    url = cluster.new_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")

    assert re.search(f"is {encoding}.*ENCODING 'UTF8'", error_line(run(url)))

    at_first_revision(url)
    outcome = run(url)
    assert (outcome.code, f"encoding is {encoding}" in outcome.out) == (0, True)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("ssl=true", "'ssl' is unknown; write sslmode=require"),
        ("pgbouncer=true", "'pgbouncer' is unknown; leave it out, since a pooler is recognised"),
        (f"pasword={PASSWORD}", "'pasword' is unknown; check its spelling"),
        (f"password={PASSWORD}&sslmode=yes", "invalid sslmode value"),
        ("sslmode=disable&sslmode=allow", "'sslmode' is repeated"),
        ("connect_timeout=soon", "connect_timeout"),
        ("port=first", "non-integer port"),
        ("options=-csearch_path%3Dnowhere", "no schema on its search_path"),
    ],
)
def test_a_wrong_postgresql_option_is_named(cluster, run, options, said):
    assert said in error_line(run(f"{as_role(cluster.url(), 'h2sched')}?{options}"))


@pytest.mark.parametrize(
    ("url", "said"),
    [
        (f"postgresql://me:x@{PASSWORD}@/db", "write it as %40"),
        (f"postgresql://me:{PASSWORD}@::1,::1/db", "square brackets"),
        ("sqlite://ledger.db", "no host or user"),
        (f"sqlite://me:{PASSWORD}@/ledger.db", "no host or user"),
        ("sqlite:///ledger.db?journal=wal", "'journal' is unknown"),
        ("sqlite:///ledger.db?mode=ro", "'mode' would be ignored"),
        ("sqlite:///ledger.db?timeout=long", "an option is wrong"),
        ("sqlite:///file:ledger.db?uri=true&mode=fast", "no such access mode"),
        ("sqlite:///file:ledger.db?uri=true&vfs=none", "no such vfs"),
    ],
)
def test_a_wrong_url_is_explained(run, url, said):
    assert said in error_line(run(url))


@pytest.mark.parametrize(
    "rest",
    [
        "file::memory:",
        "file::memory:?uri=true",
        "file::memory:?cache=shared&uri=true",
        "file:%253Amemory%253A?uri=true",
        "file:ledger?mode=memory&uri=true",
        "file:ledger%3Fmode=memory?uri=true",
        "file:/ledger?vfs=memdb&uri=true",
        "file:?uri=true",
        "file://localhost?uri=true",
        "?uri=true",
    ],
)
def test_every_spelling_of_a_database_that_is_not_kept_is_refused(run, rest):
    assert "would be lost on exit" in error_line(run(f"sqlite:///{rest}"))


def test_a_sqlite_uri_of_a_file_is_taken(run, tmp_path):
    assert run("sqlite:///file:ledger.db?uri=true&mode=rwc").code == 0
    assert (tmp_path / "ledger.db").exists()


@pytest.mark.parametrize(
    ("hosts", "host", "port"),
    [
        ("h1:5432,h2:5433", "h1,h2", "5432,5433"),
        ("h1,h2", "h1,h2", None),
        ("[::1]:5433,h2,[2001:db8::1]", "::1,h2,2001:db8::1", "5433,,"),
    ],
)
def test_several_hosts_are_handed_to_the_driver(hosts, host, port):
    url = parse_url(f"postgresql://me:a,b@{hosts}/db?target_session_attrs=primary")

    _, given = url.get_dialect()().create_connect_args(url)

    assert (given["host"], given.get("port", "").strip(",")) == (host, (port or "").strip(","))
    assert (given["password"], given["dbname"]) == ("a,b", "db")
    assert given["target_session_attrs"] == "primary"


def test_a_failover_url_passes_a_dead_and_a_read_only_server_for_the_writable_one(cluster, run):
    name = cluster.new_database().rpartition("/")[2]
    with throwaway_cluster(fsync=False) as standby:
        administer(standby.url(), f"CREATE DATABASE {name}")
        administer(standby.url(), f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        hosts = ",".join(f"127.0.0.1:{port}" for port in (free_port(), standby.port, cluster.port))
        url = f"postgresql://h2sched:{PASSWORD}@{hosts}/{name}"

        assert run(url).code == 0
        with closing(Database(Settings(database_url=url))) as database:
            assert database.fetch_one(text("SELECT inet_server_port()"))[0] == cluster.port
