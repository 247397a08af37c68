"""The sheet that a day's forecast fills in: its rows, and the columns that a plant needs."""

import datetime as dt

from h2sched.market.series import FORECASTS
from h2sched.plant import Plant

LABELS = {name: series.label for name, series in FORECASTS.items()}


def needed_series(plant: Plant) -> list[str]:
    """A request may leave the sun out, but whoever has panels should be asked for it."""
    sized = capacities_mw(plant)
    return [name for name, series in FORECASTS.items() if series.needed_by(plant) or name in sized]


def optional_hint(plant: Plant, currency: str) -> str:
    """A sentence on the further columns that may suit the plant."""
    offered = [
        f"{series.label} ({unit_hint(name, plant, currency)})"
        for name, series in FORECASTS.items()
        if series.offered_to(plant)
    ]
    offered.append("position (MW, bought is positive)")
    return f" With headings, you may add: {', '.join(offered)}."


def unit_hint(name: str, plant: Plant, currency: str) -> str:
    series = FORECASTS[name]
    if mw := capacities_mw(plant).get(name):
        return f"a factor from 0 to 1; for MW, up to {mw:g}, say so in the heading or the form"
    if series.is_price:
        return f"{currency} {series.unit}"
    return "from 0 to 1" if series.unit == "fraction" else series.unit


def capacities_mw(plant: Plant) -> dict[str, float]:
    """What each capacity factor is a share of, where the plant has any."""
    sizes = {name: s.capacity_mw(plant) for name, s in FORECASTS.items() if s.capacity_mw}
    return {name: mw for name, mw in sizes.items() if mw}


def stamp(start: dt.datetime) -> str:
    """With its offset, which tells a repeated hour apart and keeps a spreadsheet from recasting."""
    return start.isoformat(timespec="minutes")
