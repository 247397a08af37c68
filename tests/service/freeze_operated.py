"""Save a database that a released commit has operated a plant with, and its requests and answers.

Run this file from a checkout of that commit, with the checkout on `PYTHONPATH`, and give it the
commit and the database revision. A sample is never written again.
"""

import datetime as dt
import gzip
import json
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.service.calls import CONTRACT, WINDY, in_process, ok
from tests.service.postgres import throwaway_cluster

NOW = dt.datetime(2027, 1, 3, 22, tzinfo=dt.UTC)
TANK = {"min_load": 0.15, "start_cost": 50, "storage_kg": 300}
GRID = TANK | {"import_limit_mw": 1, "battery_mwh": 2, "battery_mw": 1, "stacks": 2}


def day(number, **fields):
    return "POST", "/schedule", {"date": f"2027-01-{number:02}", **WINDY, **fields}


def first_release():
    yield (
        "PUT",
        "/contracts/plant-a",
        CONTRACT | {"plant": TANK, "period": "month", "volume_kg": 4000},
    )
    yield day(1, tank_kg=120, running_state="on")
    yield day(2, availability=[1] * 12 + [0] * 12)
    yield day(3, electricity_price=[40.0] * 96)
    yield "PUT", "/deliveries/2027-01-01", {"hpa_kg": 130}


def second_release():
    rules = {"grid_g_co2e_per_mj": 99.3, "matching": "hour"}
    terms = CONTRACT | {"plant": GRID, "period": "month", "volume_kg": 6000, "certification": rules}
    terms |= {"min_flow_kg_per_h": 4, "outages": [{"start": "2027-01-20", "end": "2027-01-21"}]}
    traded = {"position_mw": [-0.5] * 24, "imbalance_cost_per_mwh": 30, "import_tariff": 25}
    yield "PUT", "/contracts/plant-a", terms
    yield day(1, tank_kg=0, availability=[0] * 6 + [1] * 18, later_days=[WINDY])
    yield day(2, **traded)
    yield day(2, replan_from="2027-01-02T14:00+01:00", availability=0, tank_kg=50)
    yield day(3, **traded)
    yield day(3, wind_capacity_factor=0.5, position_mw=None)
    yield day(4, nomination_kg_per_h=5, **traded)
    yield "PUT", "/deliveries/2027-01-01", {"hpa_kg": 200, "generated_mwh": [1.4] * 24}
    later = {"price_per_kg": 6, "outages": [{"start": "2027-03-01", "end": "2027-03-01"}]}
    yield "PUT", "/contracts/plant-a?effective_from=2027-02-01", terms | later


def fill(url, requests):
    """The last request of each day, with its answer."""
    with in_process(url, lambda: NOW) as client:
        answers = [
            (body, ok(client.request(verb, path, json=body))) for verb, path, body in requests
        ]
    return list({body["date"]: (body, plan) for body, plan in answers if "date" in body}.values())


def main(commit, revision):
    requests = list({"0001": first_release, "0002": second_release}[revision]())
    with tempfile.TemporaryDirectory() as work, throwaway_cluster() as cluster:
        sample = {"plans": fill(f"sqlite:///{work}/sample.db", requests)}
        with closing(sqlite3.connect(f"{work}/sample.db")) as connection:
            sample["sqlite"] = "\n".join(connection.iterdump())
        url = cluster.new_database()
        assert fill(url, requests) == sample["plans"]
        command = [cluster.binaries / "pg_dump", "--inserts", "--no-owner", url]
        lines = subprocess.check_output(command, text=True).splitlines(keepends=True)
    sample["postgresql"] = "".join(line for line in lines if not line.startswith(("--", "\\")))
    with (Path(__file__).parent / "operated" / f"{commit}.json.gz").open("xb") as file:
        file.write(gzip.compress(json.dumps(sample).encode(), mtime=0))


if __name__ == "__main__":
    main(*sys.argv[1:])
