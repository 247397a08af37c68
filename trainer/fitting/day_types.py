"""Sum a history up as types of day, for the values of stock and of what is owed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from h2sched.base.quantities import Arrays, FloatArray, IntArray
from h2sched.market.conditions import Conditions
from h2sched.market.day_types import (
    HOURS,
    PRICE_EDGES,
    SEASONS,
    WEATHER_EDGES,
    DayTypes,
    Season,
    daily_price,
    running_level,
    season_of,
    weekday_of,
)
from h2sched.market.history import History
from h2sched.plant import Plant

_FEWEST_DAYS = 60
"""A season with fewer takes the days of all seasons."""
_PRICE_STEPS = 8
_TABLES = {
    "electricity_price": "electricity_price",
    "hydrogen_price": "hydrogen_price",
    "wind": "wind_capacity_factor",
    "solar": "solar_capacity_factor",
}
"""The series behind each table of a `Season`."""


@dataclass(frozen=True, eq=False)
class _Days(Arrays):
    relative: Conditions
    """With prices over yesterday's levels, and the power price over its weekday's factor."""
    ratio_tonight: FloatArray
    """The day's power price over the level that includes it, as a plan sees it."""
    season: FloatArray
    follows: FloatArray
    """1 where the row before is the day before."""


def fit_day_types(plant: Plant, stretches: Sequence[History]) -> DayTypes:
    """`stretches` are unbroken runs of days. `plant` weighs the wind against the sun."""
    usual_price = max(daily_price(Conditions.join([s.forecast for s in stretches])).mean(), 1e-3)
    factors = _weekday_factors(stretches, usual_price)
    days = _Days.join([_relative(stretch, factors, usual_price) for stretch in stretches])
    wind_share = plant.wind_mw / (plant.wind_mw + plant.solar_mw) if plant.solar_mw else 1.0
    unlinked = DayTypes(
        seasons=tuple(_season(days, season, wind_share) for season in range(SEASONS)),
        weekday_factors=tuple(factors.round(3).tolist()),
        wind_share=round(wind_share, 3),
        weather_persistence=0,
        price_persistence=0,
        usual_price=round(usual_price, 3),
    )
    chain, seasons = unlinked.chain, days.season.astype(np.int64)
    weather = chain.weather(days.relative)
    today = chain.scores(seasons, weather, daily_price(days.relative))
    tonight = chain.scores(seasons, weather, days.ratio_tonight)
    after = np.flatnonzero(days.follows)
    persistence = {
        "weather_persistence": _persistence(tonight.weather[after - 1], today.weather[after]),
        "price_persistence": _persistence(tonight.price[after - 1], today.price[after]),
    }
    return DayTypes.model_validate(unlinked.model_dump() | persistence)


def _levels(daily: FloatArray, floor: float) -> tuple[FloatArray, FloatArray]:
    """The running level before each day, and after it."""
    level = np.maximum(running_level(daily, np.ones(len(daily))), floor)
    return np.append(level[0], level[:-1]), level


def _weekday_factors(stretches: Sequence[History], usual_price: float) -> FloatArray:
    prices = [daily_price(stretch.forecast) for stretch in stretches]
    ratios = np.concatenate([daily / _levels(daily, usual_price / 20)[0] for daily in prices])
    weekdays = np.concatenate([weekday_of(stretch.start, len(stretch)) for stretch in stretches])
    # Each weekday starts with ten ordinary days, so that a short history shows little.
    means = (np.bincount(weekdays, ratios, 7) + 10) / (np.bincount(weekdays, minlength=7) + 10)
    factors: FloatArray = means / means.mean()
    return factors


def _relative(stretch: History, factors: FloatArray, usual_price: float) -> _Days:
    days, factor = stretch.forecast, factors[weekday_of(stretch.start, len(stretch))]
    price = daily_price(days) / factor
    before, after = _levels(price, usual_price / 20)
    hydrogen = days.daily_mean(np.abs(days.hydrogen_price))
    relative = replace(
        days,
        electricity_price=days.electricity_price / (before * factor)[:, None],
        hydrogen_price=days.hydrogen_price
        / _levels(hydrogen, hydrogen.mean() / 20 + 1e-9)[0][:, None],
    )
    seasons = season_of(stretch.start, len(stretch)).astype(float)
    return _Days(relative, price / after, seasons, np.minimum(np.arange(len(days)), 1.0))


def _season(days: _Days, season: int, wind_share: float) -> Season:
    own = days.relative[days.season == season]
    own = own if len(own) >= _FEWEST_DAYS else days.relative

    def generation(of: Conditions) -> FloatArray:
        return wind_share * of.wind_capacity_factor + (1 - wind_share) * of.solar_capacity_factor

    weather, price, types = own.daily_mean(generation(own)), daily_price(own), []
    for alike in _cells(np.arange(len(own)), weather, WEATHER_EDGES):
        for rows in _cells(alike, price, PRICE_EDGES):
            hours = own[rows].unpadded()
            steps = _even_cells(np.arange(len(hours)), hours.electricity_price, _PRICE_STEPS)
            # An hour's price and its weather belong together, so hours are grouped by both.
            output, each = generation(hours), HOURS // _PRICE_STEPS
            groups = [group for step in steps for group in _even_cells(step, output, each)]
            series = np.array([getattr(hours, name) for name in _TABLES.values()])
            types.append([series.take(group, axis=1).mean(1) for group in groups])
    tables = np.moveaxis(np.clip(types, -1e4, 1e4).round(3) + 0.0, -1, 0)
    return Season(**dict(zip(_TABLES, tables.tolist(), strict=True)))


def _cells(rows: IntArray, values: FloatArray, edges: FloatArray) -> list[IntArray]:
    """`rows` in the order of their values, cut at these shares. No cell is left empty."""
    ordered = rows[values[rows].argsort(kind="stable")]
    cuts = (edges * len(rows)).round().astype(np.int64)
    firsts = np.minimum(cuts[:-1], len(rows) - 1)
    return [
        ordered[first : max(stop, first + 1)] for first, stop in zip(firsts, cuts[1:], strict=True)
    ]


def _even_cells(rows: IntArray, values: FloatArray, count: int) -> list[IntArray]:
    return _cells(rows, values, np.linspace(0, 1, count + 1))


def _persistence(yesterday: FloatArray, today: FloatArray) -> float:
    if not (yesterday.std() > 1e-9 and today.std() > 1e-9):
        return 0.0
    return round(float(np.clip(np.corrcoef(yesterday, today)[0, 1], 0, 0.95)), 3)
