"""Make plausible years out of real ones by a block bootstrap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from h2sched.conditions import Conditions
from h2sched.history import History
from h2sched.quantities import FloatArray

BLOCK_DAYS = 14
"""Long enough to hold a weather system with the prices that it caused."""
SEASON_DAYS = 21
"""How far from its own time of year a block may be placed."""
LEVEL_DAYS = 91
_YEAR_DAYS = 365.2425


class Bootstrap:
    """Draws a real year afresh from blocks of days of the same season in any of the years.

    Wind and prices move together, block by block. Each block is rescaled from its own year's
    windiness and running price levels to those of the year being drawn, so calm years and price
    crises are kept rather than averaged away.
    """

    def __init__(self, years: Sequence[History]) -> None:
        self._years = years
        self._forecast = Conditions.join([year.forecast for year in years])
        self._actual = Conditions.join([year.actual for year in years])
        self._levels = np.concatenate([_levels(year.forecast) for year in years], axis=1)
        self._firsts = np.cumsum([0, *map(len, years)])
        self._ordinals = np.concatenate([y.start.toordinal() + np.arange(len(y)) for y in years])
        self._days_left = np.concatenate([np.arange(len(year), 0, -1) for year in years])

    def draw(self, index: int, random: np.random.Generator) -> History:
        """Another way that `years[index]` might have gone."""
        year = self._years[index]
        own = np.arange(self._firsts[index], self._firsts[index + 1])
        cuts = np.arange(random.integers(1, BLOCK_DAYS + 1), len(own), BLOCK_DAYS)
        blocks = []
        for block in np.split(own, cuts):
            apart = (self._ordinals - self._ordinals[block[0]]) / _YEAR_DAYS
            in_season = np.abs(apart - apart.round()) * _YEAR_DAYS <= SEASON_DAYS
            starts = np.flatnonzero(in_season & (self._days_left >= len(block)))
            blocks.append(random.choice(starts) + np.arange(len(block)))
        rows = np.concatenate(blocks)
        power, hydrogen, wind = (self._levels[:, own] / self._levels[:, rows])[..., None]
        days = self._forecast[rows]
        forecast = replace(
            days,
            electricity_price=days.electricity_price * power,
            hydrogen_price=days.hydrogen_price * hydrogen,
            wind_capacity_factor=np.minimum(days.wind_capacity_factor * wind, 1),
        )
        actual_wind = None
        if year.actual_wind is not None:
            actual_wind = np.minimum(self._actual.wind_capacity_factor[rows] * wind, 1)
        return History(year.timezone, year.start, forecast, actual_wind)


def _levels(days: Conditions) -> FloatArray:
    """Running size of both prices and the year's windiness, shape `(3, days)`, never zero."""
    prices = [days.daily_mean(np.abs(p)) for p in (days.electricity_price, days.hydrogen_price)]
    windiness = np.full(len(days), days.daily_mean(days.wind_capacity_factor).mean())
    levels = np.vstack([uniform_filter1d(np.array(prices), LEVEL_DAYS), windiness])
    floored: FloatArray = np.maximum(levels, 0.1 * levels.mean(-1, keepdims=True) + 1e-9)
    return floored
