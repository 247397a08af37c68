"""The made-up sites that the bundled model is fitted on, each in a market of its own."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from h2sched.market.history import History
from trainer.bundling import prices
from trainer.bundling.weather import Weather, draw_weather

TIMEZONE = "UTC"
YEARS = range(2101, 2107)
"""Dates that no real history has, so that no backtest can take one for training data."""
CALM_M_PER_S, TYPICAL_M_PER_S, WINDY_M_PER_S = 6.5, 8.5, 10.0
"""Mean speeds at the hub, from far inland to an open coast."""
_SPEEDS_M_PER_S = (CALM_M_PER_S, 8.0, 9.0, WINDY_M_PER_S)
_HYDROGEN = (prices.flat, prices.following, prices.following, prices.drifting)
_RENEWABLES = (0.2, 0.55, 0.9)


@dataclass(frozen=True, eq=False)
class Site:
    mean_m_per_s: float
    weather: Weather
    prices: pd.DataFrame

    def history(self, mean_m_per_s: float | None = None) -> History:
        """`YEARS` and the one before. Another speed puts another farm under the same weather."""
        frame = self.prices.assign(
            wind_capacity_factor=self.weather.wind(mean_m_per_s or self.mean_m_per_s).round(4),
            solar_capacity_factor=self.weather.solar.round(4),
        )
        return History.from_frame(frame, TIMEZONE)


def draw_sites(seed: int) -> list[Site]:
    """One for each combination of wind, hydrogen price and share of renewables."""
    time = pd.date_range(
        str(YEARS.start - 1), str(YEARS.stop), freq="h", tz=TIMEZONE, inclusive="left"
    )
    sites = []
    for number, (speed, hydrogen, renewables) in enumerate(
        product(_SPEEDS_M_PER_S, _HYDROGEN, _RENEWABLES)
    ):
        random = np.random.default_rng([seed, number])
        weather = draw_weather(time, random)
        power = prices.power_price(time, weather, renewables, random)
        columns = {
            "electricity_price": power.round(2),
            "hydrogen_price": hydrogen(power, random).round(3),
        }
        sites.append(Site(speed, weather, pd.DataFrame(columns, time)))
    return sites
