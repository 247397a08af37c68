"""The clock hours of a run of days, which are what certification counts in."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.certification.rules import Certification
from h2sched.market.conditions import Conditions


@dataclass(frozen=True, eq=False)
class Hours:
    """One entry for each hour of the days that are known, in order."""

    exists: BoolArray
    """Which of the days' intervals do, shape `(days, intervals)`."""
    lengths: IntArray
    """How many intervals it has."""
    day: IntArray
    """Its day's row."""
    month: IntArray
    """Its calendar month, where the first day's is 0."""
    hourly: BoolArray
    """Whether it is an averaging period of its own."""
    strict: BoolArray
    """Whether only its own generation can match it: it is hourly, and its price is not low."""

    def sum(self, by_interval: FloatArray) -> FloatArray:
        """`by_interval` is in the shape of the days, or is their intervals in one row."""
        row = by_interval[self.exists] if by_interval.ndim > 1 else by_interval
        return np.bincount(self.of_interval, row, len(self.lengths)).astype(np.float64)

    @property
    def of_interval(self) -> IntArray:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)


def hours_of(rules: Certification, first: dt.date, days: Conditions) -> Hours:
    """Of the consecutive `days` from `first` on. An hour's price is the mean of its parts."""
    exists = days.hours > 0
    rows, started = np.nonzero(exists)[0], (days.hours.cumsum(-1) - days.hours)[exists]
    _, firsts, hour, lengths = np.unique(
        48 * rows + (started + 1e-9).astype(np.int64), True, True, True
    )

    def mean(series: FloatArray) -> FloatArray:
        # Rounding keeps a mean of exactly the threshold on it.
        found: FloatArray = (np.bincount(hour, series[exists]) / lengths).round(9)
        return found

    price, day = mean(days.electricity_price), rows[firsts]
    low = rules.is_low(price, None if days.allowance_price is None else mean(days.allowance_price))
    months = (np.datetime64(first) + np.arange(len(days))).astype("datetime64[M]").astype(np.int64)
    hourly = rules.is_hourly(first, len(days))[day]
    return Hours(exists, lengths, day, months[day] - months[:1], hourly, hourly & ~low)
