"""A local server that answers as the three services are documented to, with made-up values."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

SWITCH = pd.Timestamp("2025-10-01", tz="Europe/Copenhagen").tz_convert("UTC")
FIRST = SWITCH - pd.Timedelta(days=3)
END = SWITCH + pd.Timedelta(days=2)
TIMES = pd.date_range(FIRST, SWITCH, freq="h", inclusive="left").append(
    pd.date_range(SWITCH, END, freq="15min", inclusive="left")
)
PRICES = pd.Series(range(20, 20 + len(TIMES)), TIMES, dtype=float)


def energinet(dataset, query, page_cap):
    time, price = {
        "Elspotprices": ("HourUTC", "SpotPriceEUR"),
        "DayAheadPrices": ("TimeUTC", "DayAheadPriceEUR"),
    }[dataset]
    start, end = (pd.Timestamp(query[edge], tz="Europe/Copenhagen") for edge in ("start", "end"))
    (area,) = json.loads(query["filter"])["PriceArea"]
    rows = [
        {time: f"{at:%Y-%m-%dT%H:%M:%S}", "PriceArea": area, price: value}
        for at, value in PRICES.items()
        if start <= at < end and (at < SWITCH) == (dataset == "Elspotprices")
    ]
    page = rows[int(query["offset"]) :][: min(int(query["limit"]), page_cap)]
    records = [{name: row[name] for name in query["columns"].split(",")} for row in page]
    return 200, {"total": len(page), "dataset": dataset, "records": records}


def energy_charts(query):
    found = PRICES[pd.Timestamp(query["start"]) : pd.Timestamp(query["end"])]
    if found.empty:
        return 404, "no content available"
    seconds = [int(at.timestamp()) for at in found.index]
    licence = f"Made-up terms for {query['bzn']}"
    return 200, {
        "license_info": licence,
        "unix_seconds": seconds,
        "price": list(found),
        "unit": "EUR / MWh",
    }


def open_meteo(query):
    times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h", tz="UTC")
    scale, unit = (1, "m/s") if query.get("wind_speed_unit") == "ms" else (3.6, "km/h")
    # A gale at noon UTC and a calm otherwise show where each hour ends up.
    gale = pd.Series((times.hour == 12) * 15.0 * scale).astype(object)
    speeds = gale.where((times >= FIRST) & (times < END), None).tolist()
    # The hour that ends at 11:00 UTC is bright, and all others are dark.
    sun = pd.Series((times.hour == 11) * 500.0).astype(object)
    series = {
        "shortwave_radiation": (sun.where((times >= FIRST) & (times < END), None).tolist(), "W/m²"),
        "temperature_2m": ([12.0] * len(times), "°C"),
    }
    asked = {name: series.get(name, (speeds, unit)) for name in query["hourly"].split(",")}
    return 200, {
        "utc_offset_seconds": 0,
        "hourly_units": {"time": "iso8601"} | {name: unit for name, (_, unit) in asked.items()},
        "hourly": {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}
        | {name: values for name, (values, _) in asked.items()},
    }


class Services(HTTPServer):
    page_cap = 1_000_000

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.troubles = []
        """Status, body and headers to answer with first; None hangs up."""
        self.changes = {}
        """By path, what to make of each of its next answers."""

    def answer(self, path, query):
        self.requests.append((path, query))
        if self.troubles:
            return self.troubles.pop(0)
        if path.startswith("/dataset/"):
            return *energinet(path.removeprefix("/dataset/"), query, self.page_cap), {}
        status, body = {"/price": energy_charts, "/v1/archive": open_meteo}[path](query)
        changes = self.changes.get(path)
        return status, changes.pop(0)(body) if changes else body, {}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        if answer := self.server.answer(url.path, dict(parse_qsl(url.query))):
            status, body, headers = answer
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass


@contextmanager
def running_services():
    with Services() as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
