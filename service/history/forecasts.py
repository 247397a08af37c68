"""Forecasts as stored: unrounded, and quick to lay side by side for a controller's memory."""

from collections.abc import Sequence

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.market.conditions import Conditions

_STORED = (
    "hours",
    "electricity_price",
    "hydrogen_price",
    "wind_capacity_factor",
    "solar_capacity_factor",
    "availability",
)
"""The little-endian doubles of one stored interval. Databases depend on this order."""


def pack(day: Conditions) -> bytes:
    # Adding zero turns -0.0 into 0.0, so that equal forecasts are equal bytes.
    table: FloatArray = np.array([getattr(day, name) for name in _STORED]).T + 0.0
    return table.astype("<f8").tobytes()


def unpack(packed: Sequence[bytes]) -> Conditions:
    """The days side by side, padded with zeros. An empty one is a day that is unknown."""
    width = max(*map(len, packed), 8 * len(_STORED))
    padding = {size: bytes(width - size) for size in set(map(len, packed))}
    padded = b"".join([part for day in packed for part in (day, padding[len(day)])])
    table = np.frombuffer(padded, "<f8").reshape(len(packed), -1, len(_STORED))
    return Conditions(**dict(zip(_STORED, table.transpose(2, 0, 1), strict=True)))
