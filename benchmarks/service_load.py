"""The p95 of `POST /schedule` with and without a running backtest, and requests per second.

Latency: one client books plans back to back, in rounds that alternate between an idle service and
one that is replaying a plant which needs the solver. Throughput: eight clients, each on its own
contract and connection, book plans back to back on two workers. Clients share the machine.

    python -m benchmarks.service_load
"""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.requests_timing import TimedClient, databases
from tests.service.calls import (
    SOLVER_PLANT,
    ZONE,
    as_columns,
    dates,
    forecast_of,
    made_up_frame,
    made_up_history,
    ok,
    put_contract,
)
from tests.service.processes import Server, eventually

ROUNDS, CLIENTS = 3, 8
YEAR = dates("2027-01-01", "2027-12-31")


def book_a_year(server, contract_id, forecasts):
    with TimedClient(server) as client:
        bodies = [forecast | {"contract_id": contract_id, "replan": True} for forecast in forecasts]
        return [client.seconds("POST", "/schedule", body) for body in bodies]


def is_under_way(server, path):
    job = ok(server.client.get(path))
    assert job["state"] == "running", job["error"]
    return job["progress"] > 0


def p95_idle_and_busy(server, forecasts):
    ok(put_contract(server.client))
    request = {
        "history": as_columns(made_up_frame("2017-01-01", "2026-12-31")),
        "timezone": ZONE,
        "plant": SOLVER_PLANT,
    }
    idle, busy = [], []
    book_a_year(server, "plant-a", forecasts)
    for _ in range(ROUNDS):
        idle += book_a_year(server, "plant-a", forecasts)
        path = server.client.post("/backtest?wait=0", json=request).headers["location"]
        eventually(lambda path=path: is_under_way(server, path))
        busy += book_a_year(server, "plant-a", forecasts)
        assert ok(server.client.delete(path))["state"] == "cancelled"
        time.sleep(1.5)
    return np.percentile(idle, 95), np.percentile(busy, 95)


def throughput(server, forecasts):
    ids = [f"plant-{number}" for number in range(CLIENTS)]
    for contract_id in ids:
        ok(put_contract(server.client, contract_id))
    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(lambda name: book_a_year(server, name, forecasts[:50]), ids))
        began = time.perf_counter()
        seconds = np.ravel(list(pool.map(lambda name: book_a_year(server, name, forecasts), ids)))
    return len(seconds) / (time.perf_counter() - began), *np.percentile(seconds, [50, 99])


def main():
    history = made_up_history("2027-01-01", "2027-12-31")
    forecasts = [forecast_of(history, date) for date in YEAR]
    with databases() as makers:
        for kind, make in makers.items():
            with Server(make()) as server:
                idle, busy = p95_idle_and_busy(server, forecasts)
            print(
                f"{kind}: p95 {idle * 1e3:.2f} ms idle, {busy * 1e3:.2f} ms under a backtest, "
                f"ratio {busy / idle:.2f} (goal 2)"
            )
            with Server(make(), "--workers", "2") as server:
                rate, p50, p99 = throughput(server, forecasts)
            print(
                f"{kind}: {rate:.0f} booked plans a second from {CLIENTS} clients, "
                f"median {p50 * 1e3:.1f} ms, p99 {p99 * 1e3:.1f} ms",
                flush=True,
            )


if __name__ == "__main__":
    main()
