import json
import os
from contextlib import suppress
from itertools import product

import numpy as np
import psutil
import pytest

from h2sched.backtesting.comparison import backtest
from h2sched.backtesting.results import BacktestOptions
from h2sched.market.history import History
from service.access.callers import LOCAL
from service.backtests import jobs, leases
from service.backtests.documents import JobOptions
from service.history.columns import HistoryColumns
from service.refusals import QueueFull
from tests.service.calls import (
    MONTH,
    MONTHLY,
    SOLVER_PLANT,
    ZONE,
    as_columns,
    in_process,
    made_up_frame,
    made_up_history,
    ok,
    post_day,
    post_days,
    put_contract,
    refused,
    submit,
)
from tests.service.processes import eventually


def workers():
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            found += [child] * ("service.backtests.worker" in child.cmdline())
    return found


def test_a_backtest_gives_the_librarys_results_from_json_or_a_file_and_books_nothing(client):
    frame = made_up_frame(*MONTH).assign(wind_capacity_factor_actual=0.4)
    options = {**MONTHLY, "daily_paths": True}
    file = {"history": ("june.csv", frame.to_csv(index=False))}

    from_json = client.post("/backtest?wait=300", json={"history": as_columns(frame), **options})
    from_file = client.post("/backtest?wait=300", files=file, data={"options": json.dumps(options)})

    job = ok(from_json)
    expected = backtest(History.from_frame(frame, ZONE), BacktestOptions(**options))
    assert (from_json.status_code, job["state"], job["progress"]) == (200, "done", 1)
    assert job["results"] == ok(from_file)["results"] == expected.model_dump(mode="json")["results"]
    assert (job["options"], job["warnings"]) == (options, expected.warnings)
    assert ok(client.get(from_json.headers["location"])) == job
    assert [found["id"] for found in ok(client.get("/backtest"))] == [
        ok(from_file)["id"],
        job["id"],
    ]
    assert ok(client.get("/deliveries")) == []


SPANS = {
    "year": ({"period": "year", "volume_kg": 48_000}, "2027-12-31"),
    "months": ({"period": "month", "volume_kg": 3500, "max_daily_kg": 350}, "2027-03-31"),
    "solver": ({"period": "month", "volume_kg": 3500, "plant": SOLVER_PLANT}, "2027-01-31"),
}


@pytest.mark.parametrize(
    ("controller", "span"),
    [("reservation", "year"), *product(["steady", "bflc", "reservation"], ["months", "solver"])],
)
def test_a_backtest_equals_its_days_posted_one_by_one(sqlite_url, controller, span):
    """test_real_processes.py does the same for a year under bflc."""
    terms, last = SPANS[span]
    history = made_up_history("2025-11-01", last)
    options = {"timezone": ZONE, "start": "2027-01-01", "daily_paths": True, **terms}
    replayed = backtest(history, BacktestOptions(controllers=[controller], **options)).results
    rows = [row for row in replayed if row.controller == controller]

    with in_process(sqlite_url) as client:
        ok(put_contract(client, controller=controller, end=last, **terms))
        frame = made_up_frame("2025-11-01", last)
        past = frame[frame["time"] < "2026-12-31T23:00Z"]
        ok(client.put("/contracts/plant-a/history", json=as_columns(past)))
        plans = post_days(client, history, "2027-01-01", last)
        periods = ok(client.get("/status/periods"))

    posted_kg = [plan["target"]["hpa_kg"] for plan in plans]
    revenue = [plan["revenue"]["total"] for plan in plans]
    assert posted_kg == pytest.approx(np.hstack([r.daily.delivered_kg for r in rows]), abs=1e-4)
    assert revenue == pytest.approx(np.hstack([r.daily.revenue for r in rows]), abs=0.01)
    delivered_kg = [period["delivered_kg"] for period in periods]
    assert delivered_kg == pytest.approx([row.delivered_kg for row in rows], abs=1e-3)
    assert {period["state"] for period in periods} == {"fulfilled"}


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"period": "year"}, "history"),
        ({"controllers": ["lucky"]}, "controllers[0]"),
        ({"model_version": "f00d"}, "model_version"),
        ({"volume_kg": None, "volumes_kg": [1, 2]}, "volumes_kg"),
    ],
)
def test_a_backtest_that_cannot_run_is_refused_and_not_queued(untouched, options, field):
    refused(submit(untouched, **options), 422, field)
    assert ok(untouched.get("/backtest")) == []


def test_a_long_backtest_runs_apart_at_low_priority_and_can_be_cancelled(sqlite_url):
    with in_process(sqlite_url, backtest_niceness=1) as client:
        ok(put_contract(client))
        answer = submit(client, ("2024-01-01", "2026-12-31"), wait=0, plant=SOLVER_PLANT)
        path = answer.headers["location"]
        assert (answer.status_code, answer.json()["state"]) == (202, "running")
        assert 0 < eventually(lambda: ok(client.get(path))["progress"]) < 1
        (worker,) = workers()
        assert worker.nice() == min(os.nice(0) + 1, 19)
        ok(post_day(client))

        assert ok(client.delete(path))["state"] == "cancelled"

        eventually(lambda: not worker.is_running())
        assert ok(client.get(path))["state"] == "cancelled"
        assert client.delete(path).status_code == 204
        refused(client.get(path), 404)


def test_a_job_outlives_its_worker_and_a_shutdown(sqlite_url):
    # With this lease, only a job that was handed back can be taken up in time.
    with in_process(sqlite_url, backtest_lease_s=3600) as client:
        path = submit(client, wait=0).headers["location"]
        (first,) = eventually(workers)
        first.kill()
        eventually(lambda: [worker for worker in workers() if worker != first])
    assert workers() == []

    with in_process(sqlite_url) as restarted:
        eventually(lambda: ok(restarted.get(path))["state"] != "running")
        assert ok(restarted.get(path))["state"] == "done"


def test_a_job_passes_on_when_its_lease_ends_and_fails_after_three_tries(no_runner, empty, clock):
    runtime, path = empty.app.state.runtime, submit(empty, wait=0).headers["location"]
    held = []
    for hour in (11, 12, 13):
        held.append(no_runner(runtime))
        assert no_runner(runtime) is None
        clock.set(f"2026-12-31T{hour}:00Z")

    assert not leases.renew(runtime, held[0], 0.5)
    leases.finish(runtime, held[1], state="done")
    assert ok(empty.get(path))["state"] == "running"
    assert no_runner(runtime) is None
    job = ok(empty.get(path))
    assert (job["state"], "interrupted 3 times" in job["error"]) == ("failed", True)


def test_a_full_queue_refuses_more_until_a_job_ends(no_runner, database_url):
    with in_process(database_url, max_queued_backtests=1) as client:
        path = submit(client, wait=0).headers["location"]

        answer = client.post("/backtest", content=b"refused before it is read")

        refused(answer, 429)
        assert int(answer.headers["retry-after"]) > 0
        columns = HistoryColumns(**as_columns(made_up_frame(*MONTH)))
        with pytest.raises(QueueFull):
            jobs.submit_backtest(client.app.state.runtime, LOCAL, JobOptions(**MONTHLY), columns)
        ok(client.delete(path))
        assert submit(client, wait=0).status_code == 202
