"""Wind speed, irradiance and temperature, from the ERA5 reanalysis in Open-Meteo's archive."""

import datetime as dt
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from h2sched.base.errors import InputError
from trainer.fetching.client import Client, Download, Request, with_progress
from trainer.fetching.date_range import DateRange
from trainer.fetching.services import OPEN_METEO

_WIND = ("wind_speed_100m", "wind_speed_10m")
_SUN = ("shortwave_radiation", "temperature_2m")


def weather(
    client: Client, url: str, latitude: float, longitude: float, dates: DateRange, *, solar: bool
) -> Download:
    if math.isnan(latitude + longitude):
        raise InputError("give --latitude and --longitude as numbers")
    tables, names = [], _WIND + _SUN * solar
    yesterday = dt.datetime.now(dt.UTC).date() - dt.timedelta(days=1)
    for part in with_progress(dates.split(*dates.new_years()), OPEN_METEO.name):
        last = (part.end_utc - dt.timedelta(hours=1)).date()
        # An irradiance is the mean of the hour before its time, which may be the next day's first.
        last = max(last, min(part.end_utc.date(), yesterday)) if solar else last
        query = {
            "latitude": f"{latitude:.4f}",
            "longitude": f"{longitude:.4f}",
            # Whole days in UTC: in any other zone the service applies one offset to all the year.
            "timezone": "GMT",
            "start_date": str(part.start_utc.date()),
            "end_date": str(last),
            "hourly": ",".join(names),
            "wind_speed_unit": "ms",
            # The default changes model in 2017, and moves a site at sea to the nearest land.
            "models": "era5",
            "cell_selection": "nearest",
        }
        picks = partial(_values, names), lambda document: document["hourly"]["time"]
        if answer := client.get(Request(OPEN_METEO.name, url, "/v1/archive", query, part, *picks)):
            tables.append(answer.table)
    if not tables:
        raise InputError(f"has no wind yet for {dates}", OPEN_METEO.name)
    return Download(tables, OPEN_METEO.credit)


def _values(names: Sequence[str], document: dict[str, Any]) -> list[Any]:
    """An answer with no wind holds nothing of use."""
    hourly = document["hourly"]
    has_wind = any(speed is not None for speed in hourly[_WIND[0]])
    return [value for name in names for value in hourly.get(name, [None])] if has_wind else []
