"""Ten times the contracts, or the amendments, cost at most twelve times the time and memory.

Run with `python -m benchmarks.growth`. Each size runs in a process of its own.
"""

import datetime as dt
import multiprocessing
import sys
import tempfile
from statistics import median

import psutil

from benchmarks.verdicts import report, timed
from h2sched.base.periods import add_months
from tests.service.calls import CONTRACT, Clock, dates, in_process, ok, post_day, put_contract
from tests.service.grid_plants import WITH_TANK

MONTHLY = {"period": "month", "volume_kg": 4000}
FIRST = dt.date(2027, 1, 1)


def seconds(call, count=5):
    def once():
        took, answer = timed(call)
        assert answer.is_success, answer.text
        return took

    return median(once() for _ in range(count))


def contracts(client, clock, count):
    for number in range(count):
        plant = WITH_TANK | {"storage_kg": 500 + number}
        ok(put_contract(client, f"plant-{number}", plant=plant, **MONTHLY))
        ok(post_day(client, contract_id=f"plant-{number}"))
    clock.set("2027-01-01T10:00Z")
    return {
        "the day's first /metrics": seconds(lambda: client.get("/metrics"), 1),
        "/metrics": seconds(lambda: client.get("/metrics")),
        "the front page": seconds(lambda: client.get("/")),
    }


def amendments(client, clock, count):
    """One for each month of the contract, which has 100 outages."""
    outages = [
        {"start": str(day), "end": str(day)} for day in dates(FIRST, "2027-12-31")[9::3][:100]
    ]
    end = add_months(FIRST, count + 1) - dt.timedelta(1)
    terms = CONTRACT | MONTHLY | {"end": str(end), "outages": outages, "volume_kg": 1000}
    ok(client.put("/contracts/plant-a", json=terms))
    saves = []
    for number in range(1, count + 1):
        since = add_months(FIRST, number)
        clock.set(f"{since - dt.timedelta(1)}T10:00Z")
        url, body = f"/contracts/plant-a?effective_from={since}", terms | {"price_per_kg": number}
        saves.append(seconds(lambda url=url, body=body: client.put(url, json=body), 1))
    return {
        "the last amendments": median(saves[-3:]),
        "reading the contract": seconds(lambda: client.get("/contracts/plant-a")),
        "a plan": seconds(lambda: post_day(client, since, replan=True)),
        "the status": seconds(lambda: client.get("/status")),
        "every period's status": seconds(lambda: client.get("/status/periods")),
    }


def measured(fill, count):
    clock = Clock()
    with (
        tempfile.TemporaryDirectory() as folder,
        in_process(f"sqlite:///{folder}/ledger.db", clock) as client,
    ):
        return fill(client, clock, count), psutil.Process().memory_info().rss / 1e6


def main():
    met = []
    for fill, few in ((contracts, 30), (amendments, 12)):
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            (small, small_mb), (large, large_mb) = (
                pool.apply(measured, (fill, count)) for count in (few, 10 * few)
            )
        print(f"{10 * few} {fill.__name__} against {few}:")
        for name, took in large.items():
            ratio = took / small[name]
            met.append(report(f"{name}: {1e3 * took:.0f} ms, {ratio:.1f} times (12)", ratio <= 12))
        ratio = large_mb / small_mb
        met.append(report(f"memory: {large_mb:.0f} MB, {ratio:.2f} times (12)", ratio <= 12))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
