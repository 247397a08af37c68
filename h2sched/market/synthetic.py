"""A made-up but plausible market, for the demo and for trying things without data."""

import datetime as dt

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

from h2sched.base.quantities import FloatArray
from h2sched.market.day import midnight_utc

_LATITUDE = np.radians(55)
_NOON_HOUR = 13


def synthetic_frame(
    start: dt.date, end: dt.date, timezone: str, seed: int = 0, *, sunshine: bool = False
) -> pd.DataFrame:
    """Hourly history columns for the days `start` to `end`, like a North Sea coast in EUR.

    Wind comes in spells of days and is stronger in winter. Power is dear on weekday mornings
    and evenings, cheap in wind and summer sun, and now and then negative. Hydrogen follows power.
    `sunshine` adds `solar_capacity_factor`, and leaves the other columns as they are.
    """
    first, stop = midnight_utc(start, timezone), midnight_utc(end + dt.timedelta(1), timezone)
    time = pd.date_range(first, stop, freq="h", inclusive="left")
    local = time.tz_convert(timezone)
    hour = local.hour.to_numpy()
    winter = np.cos(2 * np.pi * (local.day_of_year.to_numpy() - 10) / 365)
    random = np.random.default_rng(seed)

    def drift(hours: float) -> FloatArray:
        """Standard normal noise that forgets its past over about `hours`."""
        keep = np.exp(-1 / hours)
        shocks = random.standard_normal(len(time))
        shocks[1:] *= np.sqrt(1 - keep**2)
        return np.asarray(lfilter([1], [1, -keep], shocks))

    weather = ndtr(0.97 * drift(40) + 0.24 * drift(4))
    speed_m_per_s = (9.8 + 1.2 * winter) * (-np.log1p(-weather)) ** (1 / 2.4)  # Weibull
    wind = 0.98 * np.clip((speed_m_per_s - 2.5) / 10.5, 0, 1) ** 1.25
    sun = np.maximum(np.cos(2 * np.pi * (hour - 13) / 24) - 0.3 * winter - 0.2, 0)
    peaks = np.exp(-(((hour - 8) / 2) ** 2)) + 1.4 * np.exp(-(((hour - 18.5) / 2.2) ** 2))
    demand = 0.9 + 0.08 * winter + 0.28 * peaks - 0.15 * (local.day_of_week.to_numpy() >= 5)
    scarcity = demand - 0.75 * (wind - 0.5) - 0.35 * sun + 0.16 * drift(8)
    electricity = 52 * np.exp(0.16 * drift(24 * 45)) * scarcity * np.maximum(scarcity, 1) ** 0.5
    hydrogen = 3 * electricity / 50 * random.uniform(0.75, 1.25, len(time))
    frame = pd.DataFrame(
        {
            "time": time,
            "electricity_price": electricity.round(2),
            "hydrogen_price": hydrogen.clip(1, 5).round(3),
            "wind_capacity_factor": wind.round(4),
        }
    )
    if sunshine:
        # Drawn last, so that a seed gives the same wind and prices with or without it.
        clearness = 0.25 + 0.7 * ndtr(0.9 * drift(20) + 0.44 * drift(2))
        frame["solar_capacity_factor"] = (clearness * _sun_height(local)).round(4)
    return frame


def _sun_height(local: pd.DatetimeIndex) -> FloatArray:
    """The sine of the sun's elevation in the middle of each hour, or 0 at night."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (local.day_of_year.to_numpy() + 10) / 365)
    hour_angle = 2 * np.pi * (local.hour.to_numpy() + 0.5 - _NOON_HOUR) / 24
    seasonal = np.sin(_LATITUDE) * np.sin(declination)
    daily = np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(np.maximum(seasonal + daily, 0))
