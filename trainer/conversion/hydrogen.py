"""Hydrogen prices per kg: from files, or made up from the electricity price."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray
from h2sched.readers.history_table import check_range
from h2sched.readers.local_time import both_readings
from h2sched.readers.series import HOUR, Readings, Series, regular_series
from h2sched.readers.table import RawTable
from h2sched.readers.units import hydrogen_unit
from trainer.conversion.columns import ColumnRequests
from trainer.conversion.settings import ConversionSettings
from trainer.conversion.sources import Converted, describe_series, one_currency, read_sources

# The recipe of the study that the fuzzy controller comes from.
_MEAN_PER_KG = 3.0
_NOISE = (0.75, 1.25)
_RANGE_PER_KG = (1.0, 5.0)
_TRAILING_DAYS = 365
_OPENING_DAYS = 30


def made_up(prices: Series, recipe: str, zone: dt.tzinfo, seed: int) -> Series:
    """3 per kg times the electricity price over its mean, with noise, clipped to 1 to 5.

    `annual` takes the calendar year's mean, which a controller could not know in advance.
    `trailing` takes that of the 365 days before; the first 30 days take their own.
    """
    seconds = prices.start + prices.step * np.arange(len(prices.values))
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    if recipe == "annual":
        means = pd.Series(prices.values).groupby(local.year).transform("mean").to_numpy()
    else:
        means = _trailing_means(prices.values, local.to_numpy("datetime64[D]"))
    if (means <= 0).any():
        raise InputError(
            f"the {recipe} recipe needs a mean electricity price above zero, and on "
            f"{local[int((means <= 0).argmax())].date()} it is not; give a number or a file",
            "--hydrogen",
        )
    # One draw an hour, so that a finer step does not average the noise away.
    hours = (seconds - prices.start) // HOUR
    noise = np.random.default_rng(seed).uniform(*_NOISE, hours[-1] + 1)[hours]
    values = (_MEAN_PER_KG * prices.values / means * noise).clip(*_RANGE_PER_KG)
    return replace(prices, values=values.round(3))


def _trailing_means(prices: FloatArray, dates: np.ndarray) -> FloatArray:
    days = (dates - dates.min()).astype(np.int64)
    totals = np.append(0, np.bincount(days, prices).cumsum())
    counts = np.append(0, np.bincount(days).cumsum())
    end = np.maximum(days, min(_OPENING_DAYS, days.max() + 1))
    start = np.maximum(end - _TRAILING_DAYS, 0)
    means: FloatArray = (totals[end] - totals[start]) / (counts[end] - counts[start])
    return means


def read_hydrogen(
    tables: Sequence[RawTable], requests: ColumnRequests, settings: ConversionSettings
) -> Converted:
    sources = list(read_sources(tables, "hydrogen", requests, settings))
    parts, currencies = [], []
    for source in sources:
        table, values = source.table, source.readings.values
        unit = hydrogen_unit(table, source.label, values, settings.read.hydrogen_unit)
        check_range(table, "hydrogen_price", values, settings.warn)
        readings, period = _held(replace(source.readings, values=values * unit.scale))
        converted = "" if unit.scale == 1 else ", converted to per kg"
        settings.say(f"Hydrogen: {source.describe(unit.text + converted + period)}")
        parts.append(readings)
        currencies.append(unit.currency)
    series = regular_series(parts, sources[0].name, settings.read, settings.warn)
    settings.say(f"Hydrogen: {describe_series(series)}")
    return Converted(series, sources[0].origin, one_currency(sources, currencies))


def _held(readings: Readings) -> tuple[Readings, str]:
    """Let a daily, weekly or monthly price last for its day, week or month."""
    times = readings.times
    if times.midnights is None:
        return readings, ""
    dates = pd.to_datetime(times.midnights, unit="s")
    apart = np.diff(np.unique(dates.to_numpy("datetime64[D]"))).astype(np.int64)
    if len(apart) and (dates.day == 1).all():
        period, ends = "month", dates + pd.offsets.MonthBegin()
    elif len(apart) and np.median(apart) == 7:
        period, ends = "week", dates + pd.Timedelta(days=7)
    else:
        period, ends = "day", dates + pd.Timedelta(days=1)
    walls = ends.to_numpy("datetime64[s]").astype(np.int64)
    spans = walls - times.midnights
    if times.zone:
        utc_ends, _, exists = both_readings(walls, times.zone)
        spans = np.where(exists, utc_ends - times.seconds, spans)
    # A price lasts until the next one if that comes early, or within the hour of a clock change.
    known = np.unique(times.seconds)
    until_next = (
        np.append(known, 2**62)[np.searchsorted(known, times.seconds, "right")] - times.seconds
    )
    spans = np.where(until_next <= spans + HOUR, until_next, spans)
    held = replace(readings, table=replace(readings.table, spans=spans))
    return held, f", one price a {period}"
