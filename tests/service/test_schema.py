"""Migrations, databases of released revisions, and backups."""

import gzip
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from service.database.connections import Database
from service.database.schema import migrate, revisions
from service.database.tables import metadata
from service.settings import Settings
from tests.command_line import h2sched
from tests.service.calls import (
    PRICES,
    as_columns,
    in_process,
    made_up_frame,
    ok,
    post_day,
    put_contract,
    put_reading,
    refused,
    status,
)
from tests.service.test_carried_over import watch_the_past

SAMPLES = Path(__file__).parent / "databases"


def test_the_migrations_give_the_schema_of_the_tables(empty):
    with empty.app.state.runtime.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for name, table in metadata.tables.items():
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_a_commit_waits_for_the_disk_even_where_the_server_says_not_to(cluster, sqlite_url):
    lax_url = f"{cluster.url()}?options=-csynchronous_commit%3Doff"
    for url, question, expected in (
        (sqlite_url, "PRAGMA synchronous", 2),
        (lax_url, "SHOW synchronous_commit", "on"),
    ):
        with closing(Database(Settings(database_url=url))) as database:
            assert database.fetch_one(text(question))[0] == expected


def test_a_migration_that_fails_leaves_nothing_behind(database_url):
    with closing(Database(Settings(database_url=database_url))) as database:
        with database.writing() as connection:
            connection.execute(text("CREATE TABLE audit (in_the_way INTEGER)"))

        with pytest.raises(Exception, match="already exists"):
            migrate(database)

        with database.reading() as connection:
            assert inspect(connection).get_table_names() == ["audit"]


def test_a_database_newer_than_the_code_is_refused(empty, database_url, monkeypatch):
    with empty.app.state.runtime.database.writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    monkeypatch.setenv("H2SCHED_DATABASE_URL", database_url)
    monkeypatch.setattr("logging.config.dictConfig", lambda config: None)

    for command in ("migrate", "serve"):
        run = h2sched(command)
        assert (run.code, "newer than this release" in run.err) == (1, True)
    assert "newer" in refused(empty.get("/readyz"), 503)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("H2SCHED_DATABASE_URL", "ledger.db", "not a database URL"),
        ("H2SCHED_DATABASE_URL", "mysql://localhost/x", "not supported"),
        ("H2SCHED_DATABASE_URL", "sqlite://", "in memory"),
        ("H2SCHED_DATABASE_URL", "sqlite:///no/such/folder/x.db", "unable to open"),
        ("H2SCHED_DATABASE_URL", "postgresql://me:hunter2@/x?host=/no/such/folder", "cannot use"),
        ("H2SCHED_SOLVER_ENGINE", "fast", "'auto' or 'linopy'"),
    ],
)
def test_a_wrong_setting_is_named_without_its_password(monkeypatch, name, value, cause):
    monkeypatch.setenv(name, value)

    run = h2sched("migrate")

    assert run.err.startswith(f"Error: {name}: ")
    assert cause in run.err
    assert "hunter2" not in run.err


def assert_still_says(now, then):
    """A later release may add fields to an answer, but not drop or change one."""
    if isinstance(then, dict):
        for name in then:
            # What the account does not check is a list of sentences, which may grow at its end.
            found = now[name][: len(then[name])] if name == "not_checked" else now[name]
            assert_still_says(found, then[name])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_still_says(*pair)
    else:
        assert now == then


def restored(request, kind, dump):
    if kind == "sqlite":
        url = request.getfixturevalue("sqlite_url")
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
            connection.executescript(dump)
        return url
    url = request.getfixturevalue("cluster").new_database()
    with psycopg.connect(url) as connection:
        connection.execute(dump)
    return url


def test_every_revision_has_a_sample():
    assert set(revisions()) <= {folder.name for folder in SAMPLES.iterdir()}


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
@pytest.mark.parametrize("revision", sorted(folder.name for folder in SAMPLES.iterdir()))
def test_a_filled_database_opens_and_old_requests_give_their_revisions_and_the_next_day_plans(
    request, clock, monkeypatch, revision, kind
):
    """The sample holds a `reservation` contract with a history; see `freeze_database.fill`."""
    dump = (SAMPLES / revision / f"{kind}.sql").read_text()
    sample = json.loads((SAMPLES / revision / "answers.json").read_text())
    url = restored(request, kind, dump)

    clock.set("2027-01-01T22:00Z")  # The sample's reading is of this day.
    with in_process(url, clock) as client:
        client.headers["Authorization"] = f"Bearer {sample['key']}"
        for path, answer in sample["answers"].items():
            assert_still_says(ok(client.get(path)), answer)

        past = as_columns(made_up_frame("2026-12-31", "2026-12-31"))
        ok(client.put("/contracts/plant-a/history", json=past))
        first, second = (ok(post_day(client, date)) for date in ("2027-01-01", "2027-01-02"))
        assert_still_says(first, sample["answers"]["/schedule/2027-01-01"])
        assert (first["revision"], first["stale"], second["revision"]) == (1, False, 2)
        assert second["created_at"] == first["created_at"]

        seen = watch_the_past(monkeypatch)
        voided = ok(post_day(client, "2027-01-03", electricity_price=[50.0] * 96))
        assert (voided["revision"], voided["start_state"]) == (2, second["end_state"])
        following = ok(post_day(client, "2027-01-04"))
        assert following["target"]["reservation_price_per_kg"] > 0
        booked_kg = 101.5 + second["target"]["hpa_kg"] + voided["target"]["hpa_kg"]
        assert following["inputs"]["delivered_kg"] == pytest.approx(booked_kg)
        remembered = seen[-1].unpadded().electricity_price.tolist()
        assert remembered == past["electricity_price"] + 2 * PRICES + [50.0] * 96
        ok(put_contract(client, "another"))


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
@pytest.mark.parametrize("commit", ["c2d8736", "36bc604"])
def test_a_plant_that_a_release_has_operated_goes_on(request, clock, commit, kind):
    """See `freeze_operated`."""
    sample = json.loads(
        gzip.decompress((SAMPLES.parent / f"operated/{commit}.json.gz").read_bytes())
    )
    clock.set("2027-01-03T22:00Z")
    with in_process(restored(request, kind, sample[kind]), clock) as client:
        for body, plan in sample["plans"]:
            again = ok(client.post("/schedule", json=body))
            assert_still_says(again | {"stale": False}, plan)
            assert "state" not in again["stale_because"]

        following = ok(post_day(client, f"2027-01-{len(sample['plans']) + 1:02}"))
        assert_still_says(following["start_state"], plan["end_state"])
        if commit == "36bc604":
            outages = ok(client.get("/contracts/plant-a"))["outages"]
            assert sorted(each["start"] for each in outages) == ["2027-01-20", "2027-03-01"]
            missed_kg = sum(plan["target"]["missed_kg"] for _, plan in sample["plans"])
            assert status(client)["missed_kg"] == pytest.approx(missed_kg)
            assert ok(client.get("/certification"))["hydrogen_kg"] > 0
            revised = ok(post_day(client, "2027-01-04", wind_capacity_factor=0.4))
            assert revised["inputs"]["position_mw"] == [-0.5] * 24


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_backup_taken_while_serving_restores_the_ledger(request, tmp_path, sqlite_url, kind):
    """With the commands of docs/operations.md."""
    backup = tmp_path / "backup"
    if kind == "sqlite":
        url, restored_url = sqlite_url, f"sqlite:///{backup}"
        script = "import sqlite3, sys; sqlite3.connect(f'file:{sys.argv[1]}?mode=ro', uri=True).execute('VACUUM INTO ?', sys.argv[2:])"  # noqa: E501
        commands = [[sys.executable, "-c", script, url.removeprefix("sqlite:///"), backup]]
    else:
        cluster = request.getfixturevalue("cluster")
        url, restored_url = cluster.new_database(), cluster.new_database()
        commands = [
            [cluster.binaries / "pg_dump", "--format=custom", f"--file={backup}", url],
            [cluster.binaries / "pg_restore", "--no-owner", "-1", "-d", restored_url, backup],
        ]
    with in_process(url) as client:
        ok(put_contract(client))
        plan = ok(post_day(client))
        day = ok(put_reading(client, "2027-01-01", 12.5))
        for command in commands:
            subprocess.run(command, check=True)
        after = ok(post_day(client, "2027-01-02"))

    with in_process(restored_url) as restored:
        assert ok(restored.get("/schedule/2027-01-01")) == plan
        assert ok(restored.get("/deliveries/2027-01-01")) == day
        refused(restored.get("/schedule/2027-01-02"), 404)
        assert ok(post_day(restored, "2027-01-02"))["target"] == after["target"]
