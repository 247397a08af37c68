"""Made-up hourly wind and sun, of the kind that temperate Europe has."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, gamma, log_ndtr, ndtr

from h2sched.base.quantities import FloatArray

DAY_HOURS, YEAR_HOURS = 24, 8766
_WIND_VARIANCE = {5: 0.1, 26: 0.838, 6 * DAY_HOURS: 0.06, YEAR_HOURS / 4: 0.002}
"""Shares by the hours that they last: fronts, depressions, blocking highs and whole seasons.

Together they move a year's mean speed by about 4 %, the usual figure in wind assessment.
"""
_WEIBULL_SHAPE = 2.3
_WINTER_GAIN = 0.15
_REGION_M_PER_S = 7.0
_LATITUDE = np.radians(52)


def drift(random: np.random.Generator, length: int, memory: float) -> FloatArray:
    """Standard normal noise that forgets its past over about `memory` steps."""
    keep = np.exp(-1 / memory)
    shocks = random.standard_normal(length)
    shocks[1:] *= np.sqrt(1 - keep**2)
    return np.asarray(lfilter([1], [1, -keep], shocks))


@dataclass(frozen=True, eq=False)
class Weather:
    """One region's hours. Any site can be placed in it, by its mean wind speed."""

    winter: FloatArray
    """1 in mid-January and -1 in mid-July."""
    site_speed: FloatArray
    """Over its long-run mean."""
    regional_wind: FloatArray
    """The capacity factor of the market's other wind farms."""
    solar: FloatArray

    def wind(self, mean_m_per_s: float) -> FloatArray:
        """The capacity factor of a farm with that mean speed at its hubs."""
        return _farm_output(mean_m_per_s * self.site_speed)


def draw_weather(time: pd.DatetimeIndex, random: np.random.Generator) -> Weather:
    hours, day = len(time), time.day_of_year.to_numpy()
    winter = np.cos(2 * np.pi * (day - 15) / 365.25)
    region = np.sum(
        [np.sqrt(share) * drift(random, hours, lasts) for lasts, share in _WIND_VARIANCE.items()], 0
    )
    site = 0.95 * region + np.sqrt(1 - 0.95**2) * drift(random, hours, 12)
    # Windy days tend to be overcast.
    clear = ndtr(0.9 * drift(random, hours, 30) - 0.35 * region - 0.35 * winter)
    solar = 0.85 * _sun_height(day, time.hour.to_numpy()) * (0.2 + 0.8 * clear)
    regional_wind = _farm_output(_REGION_M_PER_S * _speed(0.85 * region, winter))
    return Weather(winter, _speed(site, winter), regional_wind, solar)


def _speed(normal: FloatArray, winter: FloatArray) -> FloatArray:
    weibull = (-log_ndtr(-normal)) ** (1 / _WEIBULL_SHAPE) / gamma(1 + 1 / _WEIBULL_SHAPE)
    speed: FloatArray = weibull * (1 + _WINTER_GAIN * winter)
    return speed


def _farm_output(m_per_s: FloatArray) -> FloatArray:
    """A power curve from 3 to about 13 m/s, smoothed and lowered as a farm's wakes do."""
    output: FloatArray = np.maximum(0.98 * expit((m_per_s - 8.2) / 1.55) - 0.03, 0)
    return output


def _sun_height(day: np.ndarray, hour: np.ndarray) -> FloatArray:
    """The sine of the sun's elevation, or 0 at night."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (day + 10) / 365.25)
    turn = np.cos(2 * np.pi * (hour - 12) / 24)
    sine = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * turn
    height: FloatArray = np.maximum(sine, 0)
    return height
