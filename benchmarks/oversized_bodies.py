"""A server's peak memory over JSON that is within the size limit but of absurd shape.

Run: python -m benchmarks.oversized_bodies [PART OF A CASE'S NAME]
"""

import json
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import httpx
import numpy as np

from benchmarks.oversized_files import JUNK, Outcome
from tests.service.calls import ok, put_contract
from tests.service.processes import Server

LARGE, SMALL = 60_000_000, 2_000_000
GOAL_MB = 600
_SERIES = ("electricity_price", "hydrogen_price", "wind_capacity_factor")
_MORE_SERIES = ("wind_capacity_factor_actual", "solar_capacity_factor", "availability")
Send = Callable[[httpx.Client], httpx.Response]


@cache
def _times() -> list[str]:
    """11,000 days at 15 minutes."""
    times = np.datetime64("1995-01-01T00:00") + 15 * np.arange(11_000 * 96)
    return [f"{time}Z" for time in np.datetime_as_string(times)]


def _compact(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _columns(names: tuple[str, ...] = _SERIES + _MORE_SERIES) -> bytes:
    series = dict.fromkeys(names, [0.525] * len(_times()))
    return _compact({"time": _times(), **series})


def _in_object(make: Callable[[], bytes]) -> bytes:
    return b'{"time":%b}' % make()


def _as_json(
    route: str, template: bytes, make: Callable[[], bytes], client: httpx.Client
) -> httpx.Response:
    method, path = route.split()
    headers = {"Content-Type": "application/json"}
    return client.request(method, path, content=template % make(), headers=headers)


def _as_file(make: Callable[[], bytes], client: httpx.Client) -> httpx.Response:
    options = {"options": '{"timezone": "UTC"}'}
    return client.post("/backtest?wait=0", files={"history": make()}, data=options)


def _as_options(make: Callable[[], bytes], client: httpx.Client) -> httpx.Response:
    options = b'{"volumes_kg":%b}' % make()
    return client.post("/backtest", files={"history": b"time", "options": options})


def _through_dashboard(make: Callable[[], bytes], client: httpx.Client) -> httpx.Response:
    form = {"timezone": "UTC", "controllers": "steady"}
    return client.post("/ui/backtests", files={"history": ("a.json", make())}, data=form)


def cases() -> Iterator[tuple[str, Send]]:
    backtest = partial(_as_json, "POST /backtest?wait=0")
    in_history = b'{"timezone":"UTC","history":%b}'
    yield "valid, 11,000 days: body", partial(backtest, in_history, _columns)
    yield "valid, 11,000 days: file", partial(_as_file, partial(_columns, _SERIES))
    misspelt = b'{"timezon":"UTC","history":%b}'
    yield "11,000 days, misspelt option", partial(backtest, misspelt, _columns)
    put_history = partial(_as_json, "PUT /contracts/plant-a/history")
    for name, junk in JUNK.items():
        large = partial(junk, LARGE)
        yield f"{name}: time", partial(backtest, b'{"history":{"time":%b}}', large)
        yield f"{name}: file", partial(_as_file, partial(_in_object, large))
        # JSON a little under a limit costs more than JSON far past it.
        middling = partial(junk, 5_900_000)
        yield f"{name}: volumes_kg, 6 MB", partial(backtest, b'{"volumes_kg":%b}', middling)
        yield f"{name}: PUT history, 6 MB", partial(put_history, b'{"time":%b}', middling)
        for size in (5_900_000, 23_000_000):
            part = partial(_in_object, partial(junk, size))
            yield f"{name}: file, {size / 1e6:.0f} MB", partial(_as_file, part)
    objects = JUNK["{}"]
    yield "{}: options", partial(_as_options, partial(objects, LARGE))
    yield "{}: dashboard", partial(_through_dashboard, partial(objects, LARGE))
    for size in (59_000, SMALL):
        for route, field in (
            ("POST /backtest", b"controllers"),
            ("PUT /contracts/other", b"outages"),
            ("POST /schedule", b"electricity_price"),
            ("PUT /deliveries/2027-01-01", b"hpa_kg"),
            ("POST /models", b"provenance"),
        ):
            send = partial(_as_json, route, b'{"%b":%%b}' % field, partial(objects, size))
            yield f"{{}}: {route}, {size // 1000} kB", send


def measure(send: Send) -> tuple[int, Outcome]:
    """Peak memory belongs to a process, so each request gets a new server. Linux only."""
    with tempfile.TemporaryDirectory() as folder, Server(f"sqlite:///{folder}/a.db") as server:
        ok(put_contract(server.client))
        started = time.perf_counter()
        answer = send(server.client)
        seconds = time.perf_counter() - started
        status = Path(f"/proc/{server.process.pid}/status").read_text()
    peak_mib = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
    is_problem = "problem" in answer.headers.get("content-type", "")
    message = answer.json()["detail"] if is_problem else ""
    return answer.status_code, Outcome(message, seconds, peak_mib)


def main() -> None:
    _, idle = measure(lambda client: client.get("/readyz"))
    print(f"An idle server peaks at {idle.peak_mib * 2**20 / 1e6:.0f} MB; the goal is {GOAL_MB}.")
    for name, send in cases():
        if "".join(sys.argv[1:]) in name:
            status, outcome = measure(send)
            peak_mb, ratio = outcome.peak_mib * 2**20 / 1e6, outcome.peak_mib / idle.peak_mib
            print(
                f"{name:44}{status} {outcome.seconds:5.1f} s {peak_mb:5.0f} MB {ratio:5.2f}x "
                f"{outcome.message[:70]}",
                flush=True,
            )


if __name__ == "__main__":
    main()
