"""The delivery guard: never leave more than the remaining days will almost surely make."""

import math

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.planning.climate import Production

METERING_LAG_DAYS = 2
"""A day that delivers less than its plan is made up two days later, so a period's last
two days are kept in hand. Only a part of those days' production is ever in doubt, so a longer run
keeps just `Climate.days_in_hand`."""


def margin(production: Production) -> float:
    """The share of history's calmest run that is trusted, since a calmer one will come.

    The shorter the history, the sooner: 0.65 for one year, 0.8 for three, 0.86 for six.
    """
    years = max(production.history_days / 365, 0.5)
    return min(1 - 0.35 / math.sqrt(years), 0.9)


def trusted_kg(
    production: Production, loads: FloatArray, shares: FloatArray, imported_kg: FloatArray
) -> FloatArray:
    """What the weather is trusted to add to `imported_kg` over a run's first 0, 1, ... days.

    Each day has its share in service. What the grid can supply is certain, and needs no margin.
    """
    least_kg = production.least_daily_kg(loads) * shares.cumsum() - imported_kg.cumsum()
    in_time_kg = np.r_[np.zeros(1 + production.days_in_hand), least_kg][: len(loads) + 1]
    in_time_kg[: 1 + METERING_LAG_DAYS] = 0
    return np.maximum.accumulate(margin(production) * in_time_kg)
