"""What history says that a run of days will produce, at any time of year and for any plant."""

import datetime as dt
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from h2sched.conditions import Conditions
from h2sched.errors import InputError
from h2sched.plant import Plant
from h2sched.quantities import FloatArray, Fraction, NonNegative, Positive, Record

YEAR_DAYS = 365.2425

Wave = Annotated[float, Field(ge=-10, le=10)]
Table = Annotated[
    tuple[Annotated[tuple[Fraction, ...], Field(min_length=1, max_length=100)], ...],
    Field(min_length=1, max_length=100),
]


def yearly_wave(first: dt.date, days: int) -> FloatArray:
    """1 and the cosine and sine of the time of year, shape `(days, 3)`."""
    angle = 2 * np.pi * (first.toordinal() + np.arange(days)) / YEAR_DAYS
    return np.column_stack([np.ones(days), np.cos(angle), np.sin(angle)])


def usual_load(season: tuple[float, float, float], first: dt.date, days: int) -> FloatArray:
    load: FloatArray = (yearly_wave(first, days) @ season).clip(0.001, 1)
    return load


class Climate(Record):
    """Statistics of the training plant's load: its maximum production over full load."""

    plant: Plant
    days: Annotated[int, Field(ge=1, le=1_000_000)]
    """Length of the history behind these figures."""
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


class Production:
    """The climate as one contract's plant would turn it into deliveries."""

    def __init__(self, climate: Climate, plant: Plant, max_daily_kg: float | None) -> None:
        self.history_days = climate.days
        self._season = climate.season
        self._run_days = np.array(climate.run_days)
        self._run_ratios = np.array(climate.run_ratios)
        self._load, self._daily_kg = _conversion(climate, plant, max_daily_kg)

    def usual_kg(self, last: dt.date, days: int) -> FloatArray:
        """Usual production of the runs of 0, 1, ... `days` days that end on `last`."""
        return _runs_kg(self, last, days)[0]

    def least_kg(self, last: dt.date, days: int) -> FloatArray:
        """The same runs if each fell as far below the usual as the worst one in history."""
        return _runs_kg(self, last, days)[1]

    def quantiles_kg(self, last: dt.date, days: int) -> FloatArray:
        """Evenly spaced quantiles of the production of the `days` days that end on `last`."""
        ratios = np.array([np.interp(days, self._run_days, row) for row in self._run_ratios.T])
        load = self._mean_loads(last, days)[-1] * ratios
        kg: FloatArray = days * np.interp(load, self._load, self._daily_kg)
        return kg

    def _mean_loads(self, last: dt.date, days: int) -> FloatArray:
        backwards = usual_load(self._season, last - dt.timedelta(days=days - 1), days)[::-1]
        means: FloatArray = backwards.cumsum() / np.arange(1, days + 1)
        return means

    def _usual_and_least_kg(self, last: dt.date, days: int) -> tuple[FloatArray, FloatArray]:
        lengths = np.arange(1, days + 1)
        ratios = [np.ones(days), np.interp(lengths, self._run_days, self._run_ratios[:, 0])]
        daily_kg = np.interp(self._mean_loads(last, days) * ratios, self._load, self._daily_kg)
        runs_kg: FloatArray = np.c_[np.zeros(2), daily_kg * lengths]
        runs_kg.flags.writeable = False
        return runs_kg[0], runs_kg[1]


production = lru_cache(maxsize=256)(Production)
# Every day of a period asks for the same runs.
_runs_kg = lru_cache(maxsize=512)(Production._usual_and_least_kg)


def _conversion(
    climate: Climate, plant: Plant, max_daily_kg: float | None
) -> tuple[FloatArray, FloatArray]:
    """Points that map the training plant's load in a run to another plant's mean daily kilograms.

    A run with an unusual mean is a mix of the same kinds of day, with weights that rise or fall
    exponentially with their load. Both plants are run on a range of such mixes.
    """
    wind = np.array(climate.wind)
    ones = np.ones_like(wind)
    kinds = Conditions(ones * 24 / wind.shape[1], ones, ones, wind, np.array(climate.solar), ones)
    load = climate.plant.max_production_kg(kinds).sum(-1) / climate.plant.full_load_kg_per_h / 24
    daily_kg = np.minimum(plant.max_production_kg(kinds).sum(-1), max_daily_kg or np.inf)
    mixes = np.exp(np.sinh(np.linspace(-4, 4, 33))[:, None] * load)
    mixes /= mixes.sum(-1, keepdims=True)
    return np.r_[0, mixes @ load], np.maximum.accumulate(np.r_[0, mixes @ daily_kg])
