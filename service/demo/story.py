"""The demo's contract and all that has happened to it, told to the service through its API."""

import datetime as dt
import json
import time
from collections.abc import Callable, Iterable
from typing import Any

import httpx
import numpy as np

from h2sched.contract import add_months
from h2sched.market.history import History
from h2sched.market.synthetic import synthetic_frame

CONTRACT_ID = "demo"
TIMEZONE = "Europe/Copenhagen"
_VOLUME_KG = 48_000
_DAY = dt.timedelta(1)

Track = Callable[[range], Iterable[int]]
"""Wraps the days in a progress bar."""


def tell_story(
    client: httpx.Client, today: dt.date, seed: int = 0, track: Track = iter
) -> dict[str, Any]:
    """Book half a year up to tomorrow, run a backtest, and return the backtest's job.

    Days are metered up to yesterday, and tomorrow has been planned twice.
    """
    start = add_months(today, -6)
    end = add_months(start, 12) - _DAY
    frame = synthetic_frame(dt.date(start.year - 3, 1, 1), end, TIMEZONE, seed)
    history = History.from_frame(frame, TIMEZONE)

    def call(method: str, path: str, **request: Any) -> Any:
        return client.request(method, path, **request).raise_for_status().json()

    terms = {"timezone": TIMEZONE, "volume_kg": _VOLUME_KG, "price_per_kg": 5}
    contract = {"name": "Synthetic demo plant", "start": str(start), "end": str(end), **terms}
    call("PUT", f"/contracts/{CONTRACT_ID}", json=contract)
    past = frame[frame["time"].dt.tz_convert(TIMEZONE).dt.year < start.year]
    job = call(
        "POST",
        "/backtest?wait=0",
        files={"history": ("synthetic.csv", past.to_csv(index=False))},
        data={"options": json.dumps({**terms, "daily_paths": True})},
    )
    random = np.random.default_rng(seed)
    tomorrow = today + _DAY
    for offset in track(range((tomorrow - start).days + 1)):
        date = start + offset * _DAY
        conditions = history.day(date).conditions
        forecast = {name: values.tolist() for name, values in conditions.given().items()}
        request = {"contract_id": CONTRACT_ID, "date": str(date), **forecast}
        if date == tomorrow:
            calmer = (conditions.wind_capacity_factor * 0.8).round(4).tolist()
            call("POST", "/schedule", json={**request, "wind_capacity_factor": calmer})
        planned_kg = call("POST", "/schedule", json=request)["target"]["hpa_kg"]
        if date < today:
            reading = {"hpa_kg": round(planned_kg * min(random.normal(0.99, 0.02), 1), 1)}
            call("PUT", f"/deliveries/{date}?contract_id={CONTRACT_ID}", json=reading)
    while job["state"] == "running":
        time.sleep(0.1)
        job = call("GET", f"/backtest/{job['id']}")
    return dict(job)
