"""Concurrent writers that check the ledger afterwards. Benchmarks run the same ones for longer."""

import datetime as dt
import itertools
import math
import random
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from sqlalchemy import select

from service.database.connections import Database
from service.database.tables import contracts, plans, readings
from service.settings import Settings
from tests.service.calls import dates, ok, post_day, put_contract, put_reading, status
from tests.service.processes import eventually

_VOLUME_KG = 2500
"""Less than the days' plans would add up to, so that the cap is always being fought over."""
_DAYS = dates("2027-01-01", "2027-02-28")


def mixed_writes(servers, database_url, writes, contract_count=4, clients=8):
    """Plans, repeats, re-plans and readings, at random and at once; returns how many of each."""
    ids = [f"plant-{number}" for number in range(contract_count)]
    for contract_id in ids:
        terms = {"end": str(_DAYS[-1]), "volume_kg": _VOLUME_KG, "controller": "steady"}
        ok(put_contract(servers[0].client, contract_id, **terms))

    def write(seed):
        chance, done = random.Random(seed), []
        with servers[seed % len(servers)].new_client() as client:
            # A plan for a metered day is refused, and is not counted as a write.
            while sum(kind != "conflict" for kind, *_ in done) < writes // clients:
                done.append(_random_write(client, chance, chance.choice(ids)))
        return done

    with ThreadPoolExecutor(clients) as pool:
        done = list(itertools.chain(*pool.map(write, range(clients))))
    booked = _replay(database_url)
    for kind, key, hpa_kg in done:
        if kind == "reading":
            assert hpa_kg in booked[key]
        elif kind != "conflict":
            assert booked[key] == [hpa_kg]
    made = {key for kind, key, _ in done if kind != "conflict"}
    assert made == booked.keys()
    assert sum(kind == "reading" for kind, *_ in done) == sum(
        len(masses) for key, masses in booked.items() if key[2] is None
    )
    for server, contract_id in itertools.product(servers, ids):
        ledger = ok(server.client.get("/deliveries", params={"contract_id": contract_id}))
        progress = status(server.client, contract_id=contract_id, date=_DAYS[-1])
        assert progress["delivered_kg"] == pytest.approx(sum(day["hpa_kg"] for day in ledger))
        for day in ledger:
            assert day["hpa_kg"] == _counted(booked, contract_id, day["date"])
    return Counter(kind for kind, *_ in done)


def _random_write(client, chance, contract_id):
    kind = chance.choices(["plan", "repeat", "replan", "reading"], [4, 3, 2, 1])[0]
    # Half the days are never metered, so that planning goes on to the end.
    date = str(chance.choice(_DAYS[::2] if kind == "reading" else _DAYS))
    if kind == "reading":
        hpa_kg = chance.uniform(0, 60)
        ok(put_reading(client, date, hpa_kg, contract_id=contract_id))
        return kind, (contract_id, date, None), hpa_kg
    fields = {"wind_capacity_factor": chance.random()} if kind == "plan" else {}
    answer = post_day(client, date, contract_id=contract_id, replan=kind == "replan", **fields)
    if answer.status_code == 409:
        return "conflict", None, None
    plan = ok(answer)
    return kind, (contract_id, date, plan["revision"]), plan["target"]["hpa_kg"]


def _counted(booked, contract_id, date):
    if metered := booked.get((contract_id, date, None)):
        return metered[-1]
    return booked[max(key for key in booked if key[:2] == (contract_id, date))][0]


def _replay(database_url):
    """Go through the stored writes in order: no plan may have taken a contract past its volume."""
    database = Database(Settings.model_construct(database_url=database_url))
    with database.reading() as connection:
        rows = [
            row._asdict()
            for table in (plans, readings)
            for row in connection.execute(
                select(contracts.c.id, table).join(table).where(contracts.c.id.is_not(None))
            )
        ]
    database.close()
    assert len({(row["id"], row["sequence"]) for row in rows}) == len(rows)
    booked, ledgers, capped = defaultdict(list), defaultdict(dict), 0
    for row in sorted(rows, key=lambda row: row["sequence"]):
        date, ledger = str(row["date"]), ledgers[row["id"]]
        ledger[date] = row["hpa_kg"]
        if "revision" in row:
            assert (row["id"], date, None) not in booked, "a metered day was planned again"
            total_kg = math.fsum(ledger.values())
            assert row["hpa_kg"] < 1e-6 or total_kg < _VOLUME_KG + 1e-6
            capped += total_kg > _VOLUME_KG - 1e-6
        booked[row["id"], date, row.get("revision")].append(row["hpa_kg"])
    assert capped, "no plan ever met the cap, so it went untested"
    return dict(booked)


def writes_through(server, disruption, times, clients=4):
    """Disrupt `times` while clients write and retry; then the ledger must be what they were told.

    Returns how many writes were acknowledged, and how many had to be sent again.
    """
    ok(put_contract(server.client, period="year", end="2126-12-31"))
    told, retried, finished = {}, [], threading.Event()

    def until_acknowledged(send, *arguments, **fields):
        for attempt in range(3000):
            try:
                answer = send(*arguments, **fields)
                if answer.status_code != 503:
                    retried.extend([1] * bool(attempt))
                    return ok(answer)
                assert int(answer.headers["retry-after"]) > 0
            except httpx.TransportError:
                pass
            time.sleep(0.1)
        raise AssertionError("the service did not come back")

    def write(first):
        with server.new_client() as client:
            for offset in range(first, 36_000, clients):
                if finished.is_set():
                    return
                date = _DAYS[0] + dt.timedelta(offset)
                flat = {"electricity_price": 40}
                answers = [
                    until_acknowledged(post_day, client, date, hydrogen_price=price, **flat)
                    for price in (1.5, 3)
                ]
                for hpa_kg in (100, 101):
                    until_acknowledged(put_reading, client, date, hpa_kg)
                told[date] = [(plan["revision"], plan["target"]["hpa_kg"]) for plan in answers]

    def writers_have_moved_on():
        goal = len(told) + 2 * clients
        eventually(lambda: len(told) >= goal or any(writer.done() for writer in writers), 300)

    with ThreadPoolExecutor(clients) as pool:
        writers = [pool.submit(write, first) for first in range(clients)]
        try:
            for number in range(times):
                writers_have_moved_on()
                time.sleep(random.Random(number).uniform(0, 0.05))
                disruption()
            writers_have_moved_on()
        finally:
            finished.set()
    for writer in writers:
        writer.result()
    for date, acknowledged in told.items():
        day = ok(server.client.get(f"/deliveries/{date}"))
        assert [(plan["revision"], plan["hpa_kg"]) for plan in day["plans"]] == acknowledged
        assert [reading["hpa_kg"] for reading in day["readings"]] == [100, 101]
    periods = ok(server.client.get("/status/periods"))
    assert sum(period["delivered_kg"] for period in periods) == 101 * len(told)
    return 4 * len(told), len(retried)
