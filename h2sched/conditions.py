"""Prices and weather as arrays, for one day or for many side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from h2sched.quantities import FloatArray


@dataclass(frozen=True, eq=False)
class Conditions:
    """Arrays of one shape whose last axis is the interval: `(intervals,)`, `(days, intervals)`.

    Days of different length share an array by padding: an interval of zero `hours` does not
    exist, and a day of only such intervals is unknown.
    """

    hours: FloatArray
    electricity_price: FloatArray
    hydrogen_price: FloatArray
    wind_capacity_factor: FloatArray
    solar_capacity_factor: FloatArray
    availability: FloatArray
    """Fraction of the electrolyser's capacity that is in service."""

    def series(self) -> list[FloatArray]:
        """The arrays in the order that the constructor takes them."""
        return [getattr(self, name) for name in _NAMES]

    def map(self, change: Callable[[FloatArray], FloatArray]) -> "Conditions":
        return Conditions(*map(change, self.series()))

    def __getitem__(self, index: Any) -> "Conditions":
        return self.map(lambda values: values[index])

    def __len__(self) -> int:
        return len(self.hours)

    def unpadded(self) -> "Conditions":
        """The intervals that exist, in one row."""
        return self[self.hours > 0]

    def daily_mean(self, values: FloatArray) -> FloatArray:
        """Time-weighted mean over the last axis; 0 for an unknown day."""
        mean: FloatArray = (values * self.hours).sum(-1) / np.maximum(self.hours.sum(-1), 1e-9)
        return mean

    @staticmethod
    def stack(parts: Sequence["Conditions"]) -> "Conditions":
        """Put `parts` along a new first axis, padding each to the largest."""
        return Conditions(*map(stack_padded, zip(*(part.series() for part in parts), strict=True)))


_NAMES = [field.name for field in fields(Conditions)]


def stack_padded(arrays: Sequence[FloatArray]) -> FloatArray:
    """Like `np.stack`, with zeros after the end of any axis that is too short."""
    stacked = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)))
    for row, array in zip(stacked, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return stacked
