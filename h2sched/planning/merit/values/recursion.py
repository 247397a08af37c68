"""One day's step in the value of what is owed.

Its value is what one more kilogram will come to cost, and rises with the amount. A day makes
whatever costs less than the value of what would then be left. So at any price, what is owed that
morning is what is owed that evening plus the day's supply.
"""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.controllers.values import PRICES, along_rows, stock_at_prices


def owed_before(
    value: FloatArray, owed_kg: FloatArray, supply_kg: FloatArray, trusted_kg: float
) -> FloatArray:
    """The morning's values from the evening's, in a row for each day's supply at `PRICES`.

    The guard has the day make whatever would leave more than `trusted_kg`, as far as it can.
    """
    left_kg = np.minimum(stock_at_prices(value, owed_kg), trusted_kg)
    morning = _price_of(owed_kg, left_kg + supply_kg)
    after_all_kg = owed_kg - supply_kg[:, -1:]
    carried = along_rows(after_all_kg, np.broadcast_to(owed_kg, value.shape), value)
    morning = np.where(after_all_kg > trusted_kg, carried, np.minimum(morning, value[:, -1:]))
    return np.maximum.accumulate(morning, axis=-1)


def _price_of(kg: FloatArray, morning_kg: FloatArray) -> FloatArray:
    """Where several prices give the same stock, a hair's slope picks the lowest."""
    hair_kg = 1e-9 * (1 + np.abs(kg).max()) * np.arange(len(PRICES))
    return along_rows(kg, morning_kg + hair_kg, PRICES)
