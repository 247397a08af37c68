"""Made-up hourly prices in EUR. No hydrogen price knows anything of a later day."""

import numpy as np
import pandas as pd
from scipy.special import expit

from h2sched.base.quantities import FloatArray
from trainer.bundling.weather import DAY_HOURS, YEAR_HOURS, Weather, drift

_USUAL_PER_MWH = 50.0
_USUAL_PER_KG = 3.0
"""As in the paper that the fuzzy controller comes from."""
_YEARS_BETWEEN_CRISES = 10


def power_price(
    time: pd.DatetimeIndex, weather: Weather, renewables: float, random: np.random.Generator
) -> FloatArray:
    """Fuel sets the level, and the demand that wind and sun leave sets each hour's share of it.

    `renewables` runs from 0, a market of thermal plants, to 1, one that often has a surplus.
    """
    # Capacities, over the mean demand.
    wind_fleet = 0.25 + 0.6 * renewables
    solar_fleet = (0.15 + 0.9 * renewables) * random.uniform(0.5, 1.2)
    left = (
        _demand(time, weather.winter)
        - wind_fleet * weather.regional_wind
        - solar_fleet * weather.solar
        + 0.035 * drift(random, len(time), 5)
        + 0.045 * drift(random, len(time), 3 * DAY_HOURS)
    )
    # The merit order is steep at both ends: in a surplus, and once only peaking plants are left.
    share = np.interp(left, (0.2, 0.36, 0.55, 0.9, 1.1, 1.3, 1.6), (0, 0.1, 0.7, 1.1, 1.45, 2.2, 5))
    # Subsidised plants bid below zero, whatever fuel costs.
    surplus = 100 * np.maximum(0.3 - left, 0)
    # Dear gas lifts the hours in which gas plants run far more than the others.
    on_gas = expit((left - np.quantile(left, 0.25)) / 0.06)
    fuel = _fuel_level(len(time), random)
    level = fuel - (1 - on_gas) * np.maximum(fuel - 1, 0)
    price: FloatArray = _USUAL_PER_MWH * level * share / share.mean() - surplus
    return price


def _demand(time: pd.DatetimeIndex, winter: FloatArray) -> FloatArray:
    """About 1 on average."""
    shape = np.interp(
        time.hour,
        (0, 3, 5, 8, 12, 15, 18, 20, 24),
        (-0.1, -0.17, -0.14, 0.12, 0.1, 0.04, 0.16, 0.1, -0.1),
    )
    weekday = np.array([0.03, 0.04, 0.04, 0.04, 0.02, -0.07, -0.12])[time.day_of_week]
    demand: FloatArray = 1 + 0.06 * winter + weekday + shape * (1 + 2.5 * weekday)
    return demand


def _fuel_level(hours: int, random: np.random.Generator) -> FloatArray:
    """It wanders over weeks and over years, and a crisis multiplies it for one to three years."""
    years, crisis = np.arange(hours) / YEAR_HOURS, np.zeros(hours)
    # One may be under way when the history begins.
    first, last = -3, years[-1]
    for _ in range(random.poisson((last - first) / _YEARS_BETWEEN_CRISES)):
        # Its start, then the years of its rise, peak and fall. A shortage builds, and then breaks.
        phases = random.uniform((first, 0.4, 0.1, 0.2), (last, 2, 0.8, 0.9)).cumsum()
        height = np.log(random.uniform(1.5, 6))
        crisis = np.maximum(crisis, np.interp(years, phases, (0, height, height, 0)))
    weeks = (0.1 + 0.1 * crisis) * drift(random, hours, 25 * DAY_HOURS)
    slow = 0.3 * drift(random, hours, 2 * YEAR_HOURS)
    level: FloatArray = np.exp(slow + weeks + crisis)
    return level


def flat(power: FloatArray, random: np.random.Generator) -> FloatArray:
    """One price, as a standing offer gives."""
    return np.full(len(power), _own_level(random))


def following(power: FloatArray, random: np.random.Generator) -> FloatArray:
    """Power over its mean of the past year, with noise, between a floor and a cap."""
    trailing = pd.Series(power).rolling(YEAR_HOURS, min_periods=1).mean().to_numpy()
    ratio = power / np.maximum(trailing, 1) * random.uniform(0.75, 1.25, len(power))
    price: FloatArray = _own_level(random) * ratio.clip(1 / 3, 5 / 3)
    return price


def drifting(power: FloatArray, random: np.random.Generator) -> FloatArray:
    """A market of its own, with one price a day."""
    days = len(power) // DAY_HOURS
    moves = 0.15 * drift(random, days, 10) + 0.2 * drift(random, days, 300)
    return np.repeat(_own_level(random) * np.exp(moves), DAY_HOURS)


def _own_level(random: np.random.Generator) -> float:
    return _USUAL_PER_KG * random.lognormal(0, 0.12)
