"""`POST /schedule`, with HTTP and a synced commit, beside PyPSA building and solving the day.

A year is posted day by day to a real server. The two take turns, month by month, so that both
meet the same machine. `reservation` has a full memory from its first day on.

    python -m benchmarks.schedule_latency
"""

import logging
import time
from statistics import median

from benchmarks.requests_timing import TimedClient, databases
from h2sched.controllers.registry import CONTROLLERS
from h2sched.plant import Plant
from tests.pypsa_plant import solve_day_in_pypsa
from tests.service.calls import (
    as_columns,
    dates,
    forecast_of,
    made_up_frame,
    made_up_history,
    ok,
    put_contract,
)
from tests.service.processes import Server

YEAR = dates("2027-01-01", "2027-12-31")


def measure(server, history):
    """Seconds for each day under each controller, and for PyPSA on one day of each month."""
    past = made_up_frame("2026-01-01", "2026-12-31")
    for name in CONTROLLERS:
        ok(put_contract(server.client, name, controller=name))
        ok(server.client.put(f"/contracts/{name}/history", json=as_columns(past)))
    ours, pypsa = {name: [] for name in CONTROLLERS}, []
    for month in range(1, 13):
        days = [date for date in YEAR if date.month == month]
        with TimedClient(server) as client:
            for name in CONTROLLERS:
                requests = [forecast_of(history, date) | {"contract_id": name} for date in days]
                ours[name] += [client.seconds("POST", "/schedule", body) for body in requests]
        plan = ok(server.client.get(f"/schedule/{days[0]}?contract_id=bflc"))
        began = time.perf_counter()
        solved = solve_day_in_pypsa(
            Plant(), history.day(days[0]).conditions, plan["target"]["hpa_kg"]
        )
        pypsa.append(time.perf_counter() - began)
        assert abs(solved.revenue - plan["revenue"]["total"]) < 0.01
    return ours, median(pypsa)


def main():
    # PyPSA turns the root logger up.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    history = made_up_history("2027-01-01", "2027-12-31")
    print("database    controller   days           median ms   PyPSA ms   times faster (goal 100)")
    with databases() as makers:
        for kind, make in makers.items():
            with Server(make()) as server:
                ours, pypsa = measure(server, history)
            for name, seconds in ours.items():
                for label, part in (("whole year", seconds), ("last 60", seconds[-60:])):
                    print(
                        f"{kind:12}{name:13}{label:13}{median(part) * 1e3:11.2f}"
                        f"{pypsa * 1e3:11.0f}{pypsa / median(part):15.0f}"
                    )


if __name__ == "__main__":
    main()
