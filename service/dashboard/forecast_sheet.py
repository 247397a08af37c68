"""The sheet that a day's forecast fills in: its rows, and the columns that a plant needs."""

import datetime as dt

from h2sched.base.errors import InputError
from h2sched.market.day import day_minutes, midnight_utc, time_zone
from h2sched.market.series import SERIES
from h2sched.plant import Plant

LABELS = {
    "electricity_price": "power price",
    "hydrogen_price": "hydrogen price",
    "wind_capacity_factor": "wind",
    "solar_capacity_factor": "solar",
    "availability": "availability",
}


def needed_series(plant: Plant) -> list[str]:
    """A request may leave the sun out, but whoever has panels should be asked for it."""
    sized = capacities_mw(plant)
    return [name for name, series in SERIES.items() if series.needed_by(plant) or name in sized]


def capacities_mw(plant: Plant) -> dict[str, float]:
    """What each capacity factor is a share of, where the plant has any."""
    sizes = {"wind_capacity_factor": plant.wind_mw, "solar_capacity_factor": plant.solar_mw}
    return {name: mw for name, mw in sizes.items() if mw}


def interval_starts(date: dt.date, timezone: str, step_minutes: int) -> list[dt.datetime]:
    """In local time, so 23 or 25 hours where the clocks change."""
    count, rest = divmod(day_minutes(date, timezone), step_minutes)
    if rest or not count:
        raise InputError(f"{date} cannot be cut into steps of {step_minutes} minutes", "date")
    first, step = midnight_utc(date, timezone), dt.timedelta(minutes=step_minutes)
    return [(first + index * step).astimezone(time_zone(timezone)) for index in range(count)]


def stamp(start: dt.datetime) -> str:
    """With its offset, which tells a repeated hour apart and keeps a spreadsheet from recasting."""
    return start.isoformat(timespec="minutes")
