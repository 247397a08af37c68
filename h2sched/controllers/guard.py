"""The delivery guard: never leave more than the remaining days will almost surely make."""

import numpy as np

from h2sched.climate import Production
from h2sched.contract import Period
from h2sched.quantities import FloatArray

MARGIN = 0.8
"""The share of history's calmest run that is trusted, since a calmer one will come."""


def trusted_kg(production: Production, period: Period) -> FloatArray:
    """What the last 0, 1, ... `period.days` days of the period are trusted to make."""
    return np.maximum.accumulate(MARGIN * production.least_kg(period.end, period.days))
