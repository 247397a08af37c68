"""What the rest of a period can deliver where a tank carries one day's surplus to the next.

The climate's runs of days say nothing of their order, which is what decides this.
"""

import datetime as dt
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.market.day_types import TYPES, Chain, season_of
from h2sched.planning.prospects import Prospects

_PATHS = 200


@lru_cache(maxsize=256)
def totals_with_tank_kg(chain: Chain, ahead: Prospects, passed: int, tank_kg: float) -> FloatArray:
    """At full production on the days after the first `passed`, along seeded paths of weather."""
    plant, period, random = ahead.plant, ahead.period, np.random.default_rng(0)
    wind_factor = ahead.weather.site_wind / max(float(chain.mean_wind), 1e-9)

    @cache
    def made_kg(season: int, availability: float) -> FloatArray:
        days = chain.days[season]
        wind = np.minimum(days.wind_capacity_factor * wind_factor, 1)
        days = replace(
            days, wind_capacity_factor=wind, availability=days.availability * availability
        )
        kg: FloatArray = ahead.weather.allowed_kg(days).sum(-1)
        return kg

    seasons = season_of(period.start + dt.timedelta(passed), period.days - passed).tolist()
    takes_kg, steps = -np.diff(ahead.takes_kg[passed:]), chain.transitions.cumsum(-1)
    types, level_kg, total_kg = (
        random.integers(TYPES, size=_PATHS),
        np.full(_PATHS, tank_kg),
        np.zeros(_PATHS),
    )
    for season, availability, takes in zip(
        seasons, ahead.availability[passed:].tolist(), takes_kg, strict=True
    ):
        types = (steps[types, :-1] < random.random((_PATHS, 1))).sum(-1)
        level_kg = level_kg + made_kg(season, availability)[types]
        sent_kg = np.minimum(level_kg, takes)
        level_kg, total_kg = np.minimum(level_kg - sent_kg, plant.storage_kg), total_kg + sent_kg
    return total_kg
