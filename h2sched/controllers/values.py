"""What the days to come make of a kilogram tonight. `planning.merit.values` works it out."""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import Arrays, FloatArray
from h2sched.controllers.supply import LEVELS, price_of

OWED_DAYS = 45
"""How far from a period's end the days to come value what is owed. Before that the blend does."""
PRICES = price_of(LEVELS, 1.0)
"""In multiples of a usual cost."""


@dataclass(frozen=True, eq=False)
class Values(Arrays):
    """One row per day. Prices of hydrogen are in multiples of `unit_price`."""

    unit_price: FloatArray
    """Per kilogram: what one usually costs at the running level of prices."""
    supply_kg: FloatArray
    """What the day itself can deliver at each of `PRICES`."""
    owed_known: FloatArray
    """1 on the days that have `owed_price`, and else 0."""
    owed_kg: FloatArray
    """A grid of what may be owed tonight."""
    owed_price: FloatArray
    """What one more kilogram owed will come to cost, at each of `owed_kg`."""

    def best_production(self, owed_kg: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What is worth making today of all that there is yet to make, and up to which price."""
        morning_kg = stock_at_prices(self.owed_price, self.owed_kg) + self.supply_kg
        morning_kg += 1e-9 * (1 + self.owed_kg[:, -1:]) * np.arange(len(PRICES))
        at = np.minimum(owed_kg, self.owed_kg[:, -1])[:, None]
        kg, price = (along_rows(at, morning_kg, of)[:, 0] for of in (self.supply_kg, PRICES))
        return np.where(at[:, 0] > morning_kg[:, 0], kg, 0.0), price


def stock_at_prices(value: FloatArray, kg: FloatArray) -> FloatArray:
    """The largest stock whose value is no more than each of `PRICES`, in each row."""
    return along_rows(PRICES, value + 1e-9 * np.arange(value.shape[-1]), kg)


def along_rows(at: FloatArray, known_at: FloatArray, known: FloatArray) -> FloatArray:
    """`np.interp` in each row of `known_at`. The other two may be one row for all."""
    low, high = known_at[:, :1], known_at[:, -1:]
    # Lifting each row above the one before lets a single call do them all.
    lift = (2 * (high - low).max() + 1) * np.arange(len(known_at))[:, None] - low
    known = np.broadcast_to(known, known_at.shape).ravel()
    found: FloatArray = np.interp(np.clip(at, low, high) + lift, (known_at + lift).ravel(), known)
    return found
