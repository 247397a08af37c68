"""No contract, file or pooler takes the service from the others."""

import gzip
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing

import psycopg
import pytest
from sqlalchemy import event, text

from service.database.connections import Database
from service.refusals import Busy
from service.schedule import planner
from service.settings import Settings
from service.solves import Solves
from tests.command_line import h2sched
from tests.service.calls import (
    SOLVER_PLANT,
    dates,
    in_process,
    ok,
    post_day,
    put_contract,
    put_reading,
    refused,
    status,
)


def test_slow_dry_runs_are_turned_away_and_hold_up_nothing_else(lite, monkeypatch):
    for name in ("plant-a", "plant-b"):
        ok(put_contract(lite, name, plant=SOLVER_PLANT))
    plan_day, release = planner.plan_day, threading.Event()

    def slow(contract, model, day, *arguments, **options):
        assert day.date.day == 1 or release.wait(60)
        return plan_day(contract, model, day, *arguments, **options)

    monkeypatch.setattr(planner, "plan_day", slow)
    trial = {"date": "2027-01-02", "contract_id": "plant-a", "dry_run": True}
    with ThreadPoolExecutor(45) as pool:
        try:
            answers = as_completed([pool.submit(post_day, lite, **trial) for _ in range(45)], 60)
            turned_away = [next(answers).result() for _ in range(33)]
            ok(lite.get("/readyz"))
            ok(post_day(lite, contract_id="plant-b", dry_run=True))
            ok(post_day(lite, contract_id="plant-a"))
        finally:
            release.set()
        assert [each.result().status_code for each in answers] == [200] * 12

    assert all("too many solves" in refused(each, 429) for each in turned_away)
    assert turned_away[0].headers["Retry-After"] == "5"


def test_only_so_many_solves_run_and_a_wait_ends():
    solves = Solves()
    with ExitStack() as running:
        for number in range(4):
            running.enter_context(solves.turn((number, True), 1))

        with pytest.raises(Busy, match="too long"), solves.turn((9, True), 0.01):
            pass

    with solves.turn((9, True), 0.01) as has_waited:
        assert not has_waited


@pytest.mark.parametrize("route", ["/deliveries/2027-01-01", "/schedule", "/bids"])
def test_a_days_file_has_a_days_limit(untouched, route):
    row = b"2027-01-01T00:00+01:00,1,1,1\n"
    packed = gzip.compress(b"time,generated_mwh,drawn_mwh,electricity_price\n" + row * 200_000)
    method = "PUT" if "deliveries" in route else "POST"

    assert "4,194,304 bytes" in refused(untouched.request(method, route, content=packed), 413)
    rows = b"time,generated_mwh\n" + b"1,1\n" * 60_000
    assert "cut it to the days" in refused(untouched.request(method, route, content=rows), 413)


def test_amendments_store_the_outages_once(lite):
    outages = [{"start": str(day), "end": str(day)} for day in dates("2027-06-01", "2027-06-20")]
    monthly = {"period": "month", "volume_kg": 100, "outages": outages}
    ok(put_contract(lite, **monthly))
    for month in range(2, 13):
        request = ok(lite.get("/contracts/plant-a")) | {"price_per_kg": month}
        saved = ok(lite.put(f"/contracts/plant-a?effective_from=2027-{month:02}-01", json=request))

    with lite.app.state.runtime.database.reading() as connection:
        assert "2027-06-15" not in connection.scalar(text("SELECT earlier_terms FROM contracts"))
    assert sum(len(each["contract"]["outages"]) for each in saved["earlier_terms"]) == 20


def test_a_scrape_works_out_only_the_contracts_that_have_changed(empty, clock):
    for number in range(5):
        ok(put_contract(empty, f"plant-{number}", plant=SOLVER_PLANT))
    statements, engine = [], empty.app.state.runtime.database._engine
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call))

    def scrape():
        statements.clear()
        return empty.get("/metrics").text, len(statements)

    cold, warm = scrape()[1], scrape()[1]
    ok(put_reading(empty, "2027-01-01", 50, contract_id="plant-3"))
    metrics, after_a_write = scrape()
    clock.set("2027-01-03T10:00Z")

    assert warm < 5 < after_a_write < cold / 2
    assert 'delivered_kg{contract_id="plant-3"} 50.0' in metrics
    assert 'missing_days{contract_id="plant-0"} 3.0' in scrape()[0]


def test_a_pooler_may_lend_another_session_for_each_transaction(cluster):
    direct = cluster.new_database()
    with cluster.pooler(direct) as url, in_process(url) as client:

        def operate(name):
            ok(put_contract(client, name))
            for date in dates("2027-01-01", "2027-01-12"):
                ok(post_day(client, date, contract_id=name))
            return status(client, contract_id=name)["delivered_kg"]

        with ThreadPoolExecutor(4) as pool:
            assert len(set(pool.map(operate, "abcd"))) == 1
        with closing(Database(Settings(database_url=url))) as database, database.writing() as own:
            assert own.scalar(text("SHOW lock_timeout")) == "30s"
        with psycopg.connect(url) as other:
            assert other.execute("SHOW lock_timeout").fetchone() == ("0",)


def test_options_that_a_pooler_refuses_are_refused_with_the_cure(cluster, monkeypatch):
    with cluster.pooler(cluster.new_database()) as url:
        monkeypatch.setenv("H2SCHED_DATABASE_URL", f"{url}?options=-csearch_path%3Dledger")
        run = h2sched("migrate")

    assert (run.code, "ALTER ROLE ROLE SET search_path" in run.err) == (1, True)
