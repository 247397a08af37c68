"""A hydrogen price that is made up from the electricity price."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray
from h2sched.readers.series import HOUR, Series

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
