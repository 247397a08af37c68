"""Wind speeds at 10 m and 100 m, from the ERA5 reanalysis in Open-Meteo's archive."""

import datetime as dt
import math
from typing import Any

from h2sched.base.errors import InputError
from trainer.fetching.client import Client, Download, Request, with_progress
from trainer.fetching.date_range import DateRange
from trainer.fetching.services import OPEN_METEO


def wind(client: Client, url: str, latitude: float, longitude: float, dates: DateRange) -> Download:
    if math.isnan(latitude + longitude):
        raise InputError("give --latitude and --longitude as numbers")
    tables = []
    for part in with_progress(dates.split(*dates.new_years()), OPEN_METEO.name):
        query = {
            "latitude": f"{latitude:.4f}",
            "longitude": f"{longitude:.4f}",
            # Whole days in UTC: in any other zone the service applies one offset to all the year.
            "timezone": "GMT",
            "start_date": str(part.start_utc.date()),
            "end_date": str((part.end_utc - dt.timedelta(hours=1)).date()),
            "hourly": "wind_speed_100m,wind_speed_10m",
            "wind_speed_unit": "ms",
            # The default changes model in 2017, and moves a site at sea to the nearest land.
            "models": "era5",
            "cell_selection": "nearest",
        }
        if answer := client.get(Request(OPEN_METEO.name, url, "/v1/archive", query, part, _speeds)):
            tables.append(answer.table)
    if not tables:
        raise InputError(f"has no wind yet for {dates}", OPEN_METEO.name)
    return Download(tables, OPEN_METEO.credit)


def _speeds(document: dict[str, Any]) -> list[float]:
    return [speed for speed in document["hourly"]["wind_speed_100m"] if speed is not None]
