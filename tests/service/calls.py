"""The requests that the tests are written in. Each takes any httpx-like client."""

import datetime as dt
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from fastapi.testclient import TestClient

from h2sched.market.history import History
from h2sched.market.synthetic import synthetic_frame
from service.app import create_app
from service.settings import Settings

ZONE = "Europe/Copenhagen"
CONTRACT = {"start": "2027-01-01", "end": "2027-12-31", "volume_kg": 48_000, "timezone": ZONE}
PRICES = [30.0 + (7 * hour) % 24 for hour in range(24)]
WINDY = {"electricity_price": PRICES, "hydrogen_price": 2.5, "wind_capacity_factor": 0.7}
MONTH = ("2026-06-01", "2026-06-30")
MONTHLY = {"timezone": ZONE, "period": "month", "volume_kg": 3500}
SOLVER_PLANT = {"min_load": 0.15, "standby_mw": 0.01, "start_cost": 50, "storage_kg": 300}


class Clock:
    """The real time of day, on a date that a test sets: New Year's Eve before `CONTRACT`."""

    def __init__(self):
        self.set("2026-12-31T10:00Z")

    def set(self, time):
        self._offset = dt.datetime.fromisoformat(time) - dt.datetime.now(dt.UTC)

    def __call__(self):
        return dt.datetime.now(dt.UTC) + self._offset


@contextmanager
def in_process(database_url, clock=None, **settings):
    """A client of a service that runs in this process."""
    settings = {"backtest_niceness": 0, **settings}
    app = create_app(
        Settings.model_construct(database_url=database_url, **settings), clock or Clock()
    )
    with TestClient(app, base_url="http://127.0.0.1", client=("127.0.0.1", 50_000)) as client:
        yield client


@cache
def _migrated_sqlite():
    with tempfile.TemporaryDirectory() as folder:
        with in_process(f"sqlite:///{folder}/ledger.db"):
            pass
        return Path(folder, "ledger.db").read_bytes()


def migrated_in_advance(database_url):
    """Spares a new SQLite file its migration, which takes longer than most tests."""
    if database_url.startswith("sqlite"):
        Path(database_url.removeprefix("sqlite:///")).write_bytes(_migrated_sqlite())
    return database_url


def ok(response):
    assert response.is_success, response.text
    return response.json() if response.content else None


def refused(response, status, field=None):
    """The `detail` of a problem document with this status, about this field if one is given."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    if field:
        assert field in [fault["field"] for fault in problem["errors"]], problem
    return problem["detail"]


def put_contract(client, contract_id="plant-a", **terms):
    return client.put(f"/contracts/{contract_id}", json=CONTRACT | terms)


def post_day(client, date="2027-01-01", **fields):
    return client.post("/schedule", json={"date": str(date), **WINDY, **fields})


def put_reading(client, date, hpa_kg, **query):
    return client.put(f"/deliveries/{date}", json={"hpa_kg": hpa_kg}, params=query)


def status(client, **query):
    return ok(client.get("/status", params=query))


def submit(client, span=MONTH, wait=300, **options):
    """A backtest of a made-up history."""
    body = {"history": as_columns(made_up_frame(*span)), **MONTHLY, **options}
    return client.post(f"/backtest?wait={wait}", json=body)


def dates(first, last):
    first, last = dt.date.fromisoformat(str(first)), dt.date.fromisoformat(str(last))
    return [first + dt.timedelta(offset) for offset in range((last - first).days + 1)]


@cache
def made_up_frame(first, last):
    return synthetic_frame(dt.date.fromisoformat(first), dt.date.fromisoformat(last), ZONE, seed=3)


def made_up_history(first, last):
    return History.from_frame(made_up_frame(first, last), ZONE)


def as_columns(frame):
    columns = frame.drop(columns="time").to_dict("list")
    return {"time": [time.isoformat() for time in frame["time"]], **columns}


def forecast_of(history, date):
    """The body of `POST /schedule` for one day of a history."""
    day = history.day(dt.date.fromisoformat(str(date))).conditions
    given = day.given().keys() - history.left_out
    return {"date": str(date), **{name: getattr(day, name).tolist() for name in given}}


def post_days(client, history, first, last, **fields):
    requests = (forecast_of(history, date) | fields for date in dates(first, last))
    return [ok(client.post("/schedule", json=request)) for request in requests]
