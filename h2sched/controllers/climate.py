"""What history says that a run of days will produce, at any time of year and for any plant."""

import datetime as dt
import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray, Fraction, NonNegative, Positive, Record
from h2sched.market.conditions import Conditions
from h2sched.market.day_types import YEAR_DAYS, Chain
from h2sched.plant import Plant

METERING_LAG_DAYS = 2
"""A day that delivers less than its plan is made up two days later, so a period's last
two days are kept in hand. Only a part of those days' production is ever in doubt, so a longer run
keeps just `Climate.days_in_hand`."""

Wave = Annotated[float, Field(ge=-10, le=10)]
Table = Annotated[
    tuple[Annotated[tuple[Fraction, ...], Field(min_length=1, max_length=100)], ...],
    Field(min_length=1, max_length=100),
]
_WAVE_DAYS = 1024
"""The wave is worked out and kept in blocks, since each day's plan asks for a year of it."""


def yearly_wave(first: dt.date, days: int) -> FloatArray:
    """1 and the cosine and sine of the time of year, shape `(days, 3)`."""
    block, start = divmod(first.toordinal(), _WAVE_DAYS)
    return _wave(block * _WAVE_DAYS, max(2 * _WAVE_DAYS, start + days))[start : start + days]


@lru_cache(maxsize=32)
def _wave(first_ordinal: int, days: int) -> FloatArray:
    angle = 2 * np.pi * (first_ordinal + np.arange(days)) / YEAR_DAYS
    return np.column_stack([np.ones(days), np.cos(angle), np.sin(angle)])


def usual_load(season: tuple[float, float, float], first: dt.date, days: int) -> FloatArray:
    load: FloatArray = (yearly_wave(first, days) @ season).clip(0.001, 1)
    return load


class Climate(Record):
    """Statistics of the training plant's load: its maximum production over full load."""

    plant: Plant
    """With no import, which would hide the weather."""
    days: Annotated[int, Field(ge=1, le=1_000_000)]
    """Length of the history behind these figures."""
    days_in_hand: Annotated[int, Field(ge=0, le=2)] = 2
    """How many days of a longer run the guard does not count on; see `trusted`."""
    season: tuple[Wave, Wave, Wave]
    """Weights of `yearly_wave` that give the usual load."""
    run_days: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=400)]
    run_ratios: tuple[Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=101)], ...]
    """For each run length, evenly spaced quantiles of a run's load over the usual, least first."""
    wind: Table
    """Capacity factors typical of each kind of day, from calm to windy, all equally frequent."""
    solar: Table

    @model_validator(mode="after")
    def _tables_fit(self) -> Self:
        if len(self.run_ratios) != len(self.run_days) or len(set(map(len, self.run_ratios))) != 1:
            raise InputError("needs one row of the same length for each of run_days", "run_ratios")
        if (np.diff(self.run_days) <= 0).any() or (np.diff(self.run_ratios) < 0).any():
            raise InputError("run lengths and quantiles must rise", "run_ratios")
        if len(self.wind) != len(self.solar) or len(set(map(len, self.wind + self.solar))) != 1:
            raise InputError("must be a table of the same shape as wind", "solar")
        return self

    @property
    def margin(self) -> float:
        """The share of history's calmest run that is trusted, since a calmer one will come.

        The shorter the history, the sooner: 0.65 for one year, 0.8 for three, 0.86 for six.
        """
        return min(1 - 0.35 / math.sqrt(max(self.days / 365, 0.5)), 0.9)

    def least_ratios(self, days: int) -> FloatArray:
        """The load of history's calmest run of 1, 2, ... days, over the usual."""
        ratios: FloatArray = np.interp(
            np.arange(1, days + 1), self.run_days, [row[0] for row in self.run_ratios]
        )
        return ratios

    def trusted(self, least: FloatArray) -> FloatArray:
        """What the guard trusts of a run's first 0, 1, ... days, if 1, 2, ... had that `least`."""
        in_time = np.r_[np.zeros(1 + self.days_in_hand), least][: len(least) + 1]
        in_time[: 1 + METERING_LAG_DAYS] = 0
        return np.maximum.accumulate(self.margin * in_time)


class Production:
    """The climate as one contract's plant would turn it into deliveries.

    A run is any set of days, given by the usual load of each.
    """

    def __init__(
        self,
        climate: Climate,
        plant: Plant,
        max_daily_kg: float | None = None,
        max_flow_kg_per_h: float | None = None,
        site_scale: float = 1.0,
    ) -> None:
        """`site_scale` is the site's usual load over the model's."""
        self.climate, self.site_scale, self._trained = climate, site_scale, climate.plant
        self._plant, self._max_flow_kg_per_h = plant, max_flow_kg_per_h or np.inf
        self._max_daily_kg = min(max_daily_kg or np.inf, 24 * self._max_flow_kg_per_h)
        self._season = climate.season
        self._run_days = np.array(climate.run_days)
        self._run_ratios = np.array(climate.run_ratios)
        wind = np.array(climate.wind)
        ones = np.ones_like(wind)
        hours = ones * 24 / wind.shape[1]
        self._kinds = Conditions(hours, ones, ones, wind, np.array(climate.solar), ones)
        self._load, self._daily_kg = self._conversion()

    def usual_loads(self, first: dt.date, days: int) -> FloatArray:
        return np.minimum(self.site_scale * usual_load(self._season, first, days), 1)

    def usual_total_kg(self, first: dt.date, days: int) -> float:
        """What the `days` days from `first` on usually make."""
        return days * float(self.usual_daily_kg(self.usual_loads(first, days))[-1])

    def usual_daily_kg(self, loads: FloatArray) -> FloatArray:
        """The usual mean production of the run's first 1, 2, ... days."""
        return self._mean_kg(loads, 1.0)

    def least_daily_kg(self, loads: FloatArray) -> FloatArray:
        """The same if each fell as far below the usual as the worst such run in history."""
        return self._mean_kg(loads, self.climate.least_ratios(len(loads)))

    def daily_quantiles_kg(self, loads: FloatArray) -> FloatArray:
        """Evenly spaced quantiles of the whole run's mean production."""
        ratios = [np.interp(len(loads), self._run_days, row) for row in self._run_ratios.T]
        kg: FloatArray = np.interp(loads.mean() * np.array(ratios), self._load, self._daily_kg)
        return kg

    def load_of(self, daily_kg: FloatArray) -> FloatArray:
        """The load of a run whose days make that much on average."""
        load: FloatArray = np.interp(daily_kg, self._daily_kg, self._load)
        return load

    @cached_property
    def site_wind(self) -> float:
        """The mean capacity factor at which the model's kinds of day give the site's load."""
        factors = np.geomspace(1 / 8, 2, 17)
        wind = np.minimum(self._kinds.wind_capacity_factor * factors[:, None, None], 1)
        kg = self._trained.max_production_kg(replace(self._kinds, wind_capacity_factor=wind))
        loads = kg.sum((1, 2)) / max(self._trained.max_production_kg(self._kinds).sum(), 1e-9)
        factor = 1.0 if self.site_scale == 1 else np.interp(self.site_scale, loads, factors)
        return float(factor * self._kinds.wind_capacity_factor.mean())

    def wind_over(self, chain: Chain) -> float:
        """How much windier the site is than the types of day, which may be another model's."""
        return self.site_wind / float(chain.mean_wind) if chain.mean_wind else 1.0

    def imported_daily_kg(self, availability: FloatArray) -> FloatArray:
        """What 24 hours with each availability make from the grid alone."""
        flow_kg_per_h = self._plant.flow_kg_per_h(self._plant.import_limit_mw, availability)
        return np.minimum(24 * flow_kg_per_h, self._max_daily_kg)

    def share_in_service(self, availability: FloatArray) -> FloatArray:
        """What a day with each availability usually makes, as a share of a day with no outage."""
        levels, level_of_day = np.unique(np.r_[availability, 1], return_inverse=True)
        kg = np.array([self._kg_by_kind(level).mean() for level in levels])
        shares: FloatArray = kg[level_of_day[:-1]] / kg[-1] if kg[-1] else availability
        return shares

    def _mean_kg(self, loads: FloatArray, ratios: FloatArray | float) -> FloatArray:
        means = loads.cumsum() / np.arange(1, len(loads) + 1)
        kg: FloatArray = np.interp(means * ratios, self._load, self._daily_kg)
        return kg

    def _kg_by_kind(self, availability: float) -> FloatArray:
        kinds = replace(self._kinds, availability=self._kinds.availability * availability)
        made_kg = self._plant.max_production_kg(kinds)
        untaken_kg = np.maximum(made_kg - self._max_flow_kg_per_h * kinds.hours, 0).sum(-1)
        kg: FloatArray = made_kg.sum(-1) - np.maximum(untaken_kg - self._plant.storage_kg, 0)
        return np.minimum(kg, self._max_daily_kg)

    def _conversion(self) -> tuple[FloatArray, FloatArray]:
        """Points that map the training plant's load in a run to this plant's mean daily kilograms.

        A run with an unusual mean is a mix of the same kinds of day, with weights that rise or
        fall exponentially with their load. Both plants are run on a range of such mixes.
        """
        trained = self._trained
        load = trained.max_production_kg(self._kinds).sum(-1) / trained.full_load_kg_per_h / 24
        mixes = np.exp(np.sinh(np.linspace(-4, 4, 33))[:, None] * load)
        mixes /= mixes.sum(-1, keepdims=True)
        daily_kg = np.r_[self.imported_daily_kg(np.ones(1)), mixes @ self._kg_by_kind(1)]
        return np.r_[0, mixes @ load], np.maximum.accumulate(daily_kg)


production = lru_cache(maxsize=256)(Production)
