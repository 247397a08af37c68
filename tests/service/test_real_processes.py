"""Real servers on loopback. The long versions of these runs are in benchmarks/."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import psutil
import pytest
from scipy.optimize import linprog

from h2sched import BacktestOptions, backtest
from service.runtime import utc_now
from tests.real_data import real_history
from tests.service.calls import (
    SOLVER_PLANT,
    in_process,
    ok,
    post_day,
    post_days,
    put_contract,
    status,
    submit,
)
from tests.service.processes import ForkedServer, Server, eventually
from tests.service.workloads import mixed_writes, writes_through

MWH_PER_KG = 0.0576


def best_revenue(inputs, hpa_kg):
    """The reference plant's day as a linear program in export, HPA and market flows."""
    wind_mwh = 2 * np.array(inputs["wind_capacity_factor"])
    one, zero = np.eye(len(wind_mwh)), np.zeros(len(wind_mwh))
    stack = MWH_PER_KG * one
    solved = linprog(
        -np.r_[inputs["electricity_price"], zero, inputs["hydrogen_price"]],
        A_ub=np.block([[one, stack, stack], [0 * one, stack, stack]]),
        b_ub=np.r_[wind_mwh, zero + 1],
        A_eq=[np.r_[zero, zero + 1, zero]],
        b_eq=[hpa_kg],
    )
    return -solved.fun


def test_a_real_year_posted_with_a_restart_halfway_fulfils_the_contract(sqlite_url):
    history = real_history("dk1_annual").between(date(2023, 1, 1), date(2023, 12, 31))
    with ForkedServer(sqlite_url) as server:
        ok(put_contract(server.client, start="2023-01-01", end="2023-12-31"))
        plans = post_days(server.client, history, "2023-01-01", "2023-07-01")
        server.restart()
        plans += post_days(server.client, history, "2023-07-02", "2023-12-31")
        progress = status(server.client)

    assert (progress["state"], progress["missing_dates"]) == ("fulfilled", [])
    assert progress["delivered_kg"] == pytest.approx(48_000, abs=1e-3)
    assert sum(plan["revenue"]["total"] for plan in plans) >= 0.928 * 601_277
    year = {"volume_kg": 48_000, "controllers": ["bflc"]}
    options = BacktestOptions(timezone=history.timezone, daily_paths=True, **year)
    _, replayed = backtest(history, options).results
    posted_kg = [plan["target"]["hpa_kg"] for plan in plans]
    assert posted_kg == pytest.approx(replayed.daily.delivered_kg, abs=1e-4)
    for plan in plans:
        names = [name for name in plan["dispatch"][0] if name.endswith(("_mwh", "_kg"))]
        flow = {name: np.array([row[name] for row in plan["dispatch"]]) for name in names}
        used_mwh = flow["curtailed_mwh"] + flow["export_mwh"] + flow["electrolyser_mwh"]
        assert min(values.min() for values in flow.values()) >= 0
        assert np.allclose(flow["wind_mwh"], used_mwh)
        assert np.allclose(flow["hydrogen_kg"], flow["hpa_kg"] + flow["market_kg"])
        assert np.allclose(flow["hydrogen_kg"] * MWH_PER_KG, flow["electrolyser_mwh"])
        assert flow["hpa_kg"].sum() == pytest.approx(plan["target"]["hpa_kg"])
        best = best_revenue(plan["inputs"], plan["target"]["hpa_kg"])
        assert plan["revenue"]["total"] == pytest.approx(best, abs=1e-3)


def test_replicas_migrate_once_book_a_day_once_and_keep_the_ledger_whole(database_url):
    servers = [ForkedServer(database_url), ForkedServer(database_url)]
    together = threading.Barrier(20)

    def post(number):
        with servers[number % 2].new_client() as client:
            together.wait()
            return ok(post_day(client))

    with servers[0], servers[1]:
        ok(put_contract(servers[0].client))
        with ThreadPoolExecutor(20) as pool:
            plans = list(pool.map(post, range(20)))
        assert plans == [plans[0]] * 20
        assert len(ok(servers[1].client.get("/deliveries/2027-01-01"))["plans"]) == 1
        ok(servers[0].client.delete("/schedule/2027-01-01"))
        ok(servers[1].client.delete("/contracts/plant-a"))

        mixed_writes(servers, database_url, writes=160, contract_count=2)

        lines = [line["message"] for server in servers for line in server.log()]
    assert sum(line.startswith("Migrated") for line in lines) == 1


def test_a_kill_during_writes_loses_none_and_counts_none_twice(database_url):
    with ForkedServer(database_url) as server:
        _, retried = writes_through(server, lambda: server.restart(signal.SIGKILL), times=1)
    assert retried


def test_a_crash_of_postgresql_during_writes_loses_none_and_counts_none_twice(cluster):
    with ForkedServer(cluster.new_schema()) as server:
        _, retried = writes_through(server, cluster.restart, times=1)
    assert retried


def test_a_job_is_taken_over_after_a_kill_and_its_worker_does_not_linger(sqlite_url):
    with ForkedServer(sqlite_url, backtest_lease_s=1, backtest_niceness=0) as server:
        path = submit(server.client, wait=0).headers["location"]
        (worker,) = eventually(psutil.Process(server.process.pid).children)
        server.stop(signal.SIGKILL)

    with in_process(sqlite_url, utc_now) as replica:
        eventually(lambda: ok(replica.get(path))["state"] != "running")
        assert ok(replica.get(path))["state"] == "done"
    eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_workers_share_metrics_log_json_and_finish_requests_on_shutdown(sqlite_url):
    with Server(sqlite_url, "--workers", "2") as server, ThreadPoolExecutor(1) as pool:
        ok(put_contract(server.client))
        eventually(lambda: server.output().count("Application startup complete") == 2)
        for number in range(20):
            with server.new_client() as client:
                client.headers["X-Request-ID"] = f"call-{number}"
                ok(post_day(client, replan=True))
        solves = 'h2sched_solve_seconds_count{engine="merit_order"} 20.0'
        assert solves in server.client.get("/metrics").text
        waiting = pool.submit(submit, server.client, plant=SOLVER_PLANT)
        eventually(lambda: ok(server.client.get("/backtest")))

        assert server.stop() == 0

        assert waiting.result().status_code == 202
        (line,) = [line for line in server.log() if line["request_id"] == "call-7"]
    assert (line["path"], line["status"], line["caller"]) == ("/schedule", 200, "(local)")
