"""The days that may come: typical ones for each season, and how one follows another.

A day has two scores, each standard normal: how much wind and sun it has for its season, and how
dear it is for that weather. Each score keeps a part of yesterday's. A type of day is one cell of
a grid over the two. Prices are multiples of a running level, so the types serve any year.
"""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from h2sched.base.errors import InputError
from h2sched.base.quantities import Arrays, FloatArray, Fraction, IntArray, Positive, Record
from h2sched.market.conditions import Conditions

SEASONS = 4
WEATHER_EDGES = np.array([0, 0.04, 0.12, 0.3, 0.55, 0.8, 1])
"""Shares of days. The cells are narrow where it is calm, since those days break contracts."""
PRICE_EDGES = np.array([0, 0.15, 0.5, 0.85, 1])
GRID = len(WEATHER_EDGES) - 1, len(PRICE_EDGES) - 1
TYPES, HOURS = GRID[0] * GRID[1], 24
SHARES = np.outer(np.diff(WEATHER_EDGES), np.diff(PRICE_EDGES)).ravel()
"""How frequent each type is."""
YEAR_DAYS = 365.2425

LEVEL_DAYS = 60
_LEVEL_WEIGHTS = 0.5 ** (np.arange(LEVEL_DAYS) / 10)

Persistence = Annotated[float, Field(ge=0, le=0.95)]
Ratios = tuple[tuple[Annotated[float, Field(ge=-1e4, le=1e4)], ...], ...]
Fractions = tuple[tuple[Fraction, ...], ...]


@lru_cache(maxsize=4096)
def season_of(first: dt.date, days: int) -> IntArray:
    """Of the `days` days from `first` on: 0 for December to February, and so on."""
    months = (np.datetime64(first) + np.arange(days)).astype("datetime64[M]").astype(np.int64)
    return (months + 1) % 12 // 3


def weekday_of(first: dt.date, days: int) -> IntArray:
    return (first.weekday() + np.arange(days)) % 7


def running_level(daily: FloatArray, known: FloatArray) -> FloatArray:
    """Each day's mean of the known days up to it, which halve in weight every ten days."""
    total, weight = (np.convolve(x, _LEVEL_WEIGHTS)[: len(daily)] for x in (daily * known, known))
    level: FloatArray = total / np.maximum(weight, 1e-12)
    return level


def daily_price(days: Conditions) -> FloatArray:
    """The mean power price, in which a negative one counts as 0."""
    return days.daily_mean(np.maximum(days.electricity_price, 0))


def cell_scores(edges: FloatArray) -> FloatArray:
    """The mean of a standard normal score within each cell."""
    density = np.exp(-(ndtri(edges) ** 2) / 2) / np.sqrt(2 * np.pi)
    scores: FloatArray = -np.diff(density) / np.diff(edges)
    return scores


_WEATHER_SCORES, _PRICE_SCORES = cell_scores(WEATHER_EDGES), cell_scores(PRICE_EDGES)


@dataclass(frozen=True, eq=False)
class Scores(Arrays):
    weather: FloatArray
    price: FloatArray


class Season(Record):
    """A row for each type, from calm to windy and then from cheap to dear, of 24 typical hours.

    The hours are means over many days, and in no order of time.
    """

    electricity_price: Ratios
    """Over the running level and the weekday's factor."""
    hydrogen_price: Ratios
    """Over its own running level."""
    wind: Fractions
    solar: Fractions

    @model_validator(mode="after")
    def _whole(self) -> Self:
        for name, table in self:
            if len(table) != TYPES or {len(row) for row in table} != {HOURS}:
                raise InputError(f"must have {TYPES} rows of {HOURS}", name)
        return self


class DayTypes(Record):
    seasons: Annotated[tuple[Season, ...], Field(min_length=SEASONS, max_length=SEASONS)]
    weekday_factors: Annotated[tuple[Positive, ...], Field(min_length=7, max_length=7)]
    """Of the power price, from Monday on."""
    wind_share: Fraction
    """The wind's weight in the weather's score; the sun has the rest."""
    weather_persistence: Persistence
    price_persistence: Persistence
    usual_price: Positive
    """The mean power price, in the model's currency. A running level never falls far below it."""

    def with_sun_of(self, other: "DayTypes") -> "DayTypes":
        seasons = [
            own.model_dump() | {"solar": sunny.solar}
            for own, sunny in zip(self.seasons, other.seasons, strict=True)
        ]
        return DayTypes.model_validate(self.model_dump() | {"seasons": seasons, "wind_share": 1.0})

    @cached_property
    def chain(self) -> "Chain":
        return Chain(self)


class Chain:
    """`DayTypes` as arrays. Tables of values are cached under its identity."""

    def __init__(self, types: DayTypes) -> None:
        self.types, self.weekday_factors = types, np.array(types.weekday_factors)
        self.usual_price, self._wind_share = types.usual_price, types.wind_share
        self.persistence = Scores(*np.array([types.weather_persistence, types.price_persistence]))
        power, hydrogen, wind, solar = (
            np.array([getattr(season, name) for season in types.seasons])
            for name in ("electricity_price", "hydrogen_price", "wind", "solar")
        )
        ones = np.ones_like(wind)
        self.days = Conditions(ones, power, hydrogen, wind, solar, ones)
        """Shape `(SEASONS, TYPES, HOURS)`."""
        self.mean_wind = wind.mean((0, 2)) @ SHARES
        self.mean_sun = solar.mean(2) @ SHARES
        """Of each season."""
        self._weather = self.weather(self.days).reshape(SEASONS, *GRID).mean(-1)
        self._prices = daily_price(self.days).reshape(SEASONS, *GRID)
        self.transitions = self.chances(
            Scores(np.repeat(_WEATHER_SCORES, GRID[1]), np.tile(_PRICE_SCORES, GRID[0]))
        )
        """The chance of each type tomorrow, in a row for each type today."""

    def usual_sun(self, first: dt.date, days: int) -> FloatArray:
        """Each day's mean, on a wave through the seasons' that is flat in the darkest weeks."""
        winter, spring, summer, autumn = self.mean_sun
        angle = 2 * np.pi * (first.timetuple().tm_yday - 15 + np.arange(days)) / YEAR_DAYS
        # The mean of a quarter of a wave has nine tenths of its height.
        wave = ((winter - summer) * np.cos(angle) + (spring - autumn) * np.sin(angle)) / 2 / 0.9
        usual: FloatArray = np.maximum(self.mean_sun.mean() + wave, self.mean_sun.min() * 2 / 3)
        return usual

    def weather(self, days: Conditions, wind_factor: float = 1.0) -> FloatArray:
        """`wind_factor` is how much windier the site is than the types."""
        wind = days.daily_mean(days.wind_capacity_factor) / max(wind_factor, 1e-6)
        sun = days.daily_mean(days.solar_capacity_factor)
        return self._wind_share * wind + (1 - self._wind_share) * sun

    def scores(self, seasons: IntArray, weather: FloatArray, price_ratio: FloatArray) -> Scores:
        """Of a row of real days. `price_ratio` is over the level and the weekday's factor."""
        windy, dear = np.zeros((2, len(seasons)))
        for season in set(seasons.tolist()):
            days = np.flatnonzero(seasons == season)
            windy[days] = _place(weather[days], self._weather[season], _WEATHER_SCORES)
            usual = [np.interp(windy[days], _WEATHER_SCORES, c) for c in self._prices[season].T]
            for day, cell_means in zip(days, np.transpose(usual), strict=True):
                dear[day] = _place(price_ratio[day], cell_means, _PRICE_SCORES)
        return Scores(windy, dear)

    def chances(self, today: Scores) -> FloatArray:
        """Of each type on the day after each of a row of days."""
        weather = _cell_chances(WEATHER_EDGES, today.weather, self.persistence.weather)
        price = _cell_chances(PRICE_EDGES, today.price, self.persistence.price)
        return (weather[:, :, None] * price[:, None, :]).reshape(-1, TYPES)


def sun_in_season(chain: Chain, first: dt.date, days: int) -> FloatArray:
    """Each day's usual sun over its season's."""
    # The calendar repeats every four years, so drawn years of any number share their answers.
    return _sun_in_season(chain, first.replace(year=2000 + first.year % 4), days)


@lru_cache(maxsize=8192)
def _sun_in_season(chain: Chain, first: dt.date, days: int) -> FloatArray:
    mean = chain.mean_sun[season_of(first, days)]
    return np.where(mean > 0, chain.usual_sun(first, days) / np.maximum(mean, 1e-9), 1.0)


def _place(values: FloatArray, cell_means: FloatArray, scores: FloatArray) -> FloatArray | float:
    """Where the cells are all alike, a value says nothing."""
    differ = max(cell_means) - min(cell_means) > 1e-6
    return np.interp(values, cell_means, scores) if differ else 0.0


def _cell_chances(edges: FloatArray, today: FloatArray, persistence: FloatArray) -> FloatArray:
    spread = np.sqrt(1 - persistence**2)
    chances: FloatArray = np.diff(ndtr((ndtri(edges) - persistence * today[:, None]) / spread))
    return chances
