"""The band within which perfect foresight kept cumulative delivery in the training periods."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray, Fraction, Record

Corners = tuple[tuple[Fraction, Fraction], ...]


def _spans_the_period(edge: Corners) -> Corners:
    if edge[0] != (0, 0) or edge[-1] != (1, 1):
        raise InputError("must run from [0, 0] to [1, 1]")
    if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(edge)):
        raise InputError("must rise with time")
    return edge


Edge = Annotated[Corners, Field(min_length=2, max_length=1000), AfterValidator(_spans_the_period)]


class Hull(Record):
    """Corners as (share of the period, share of the volume), so that it fits any contract."""

    lower: Edge
    upper: Edge

    @classmethod
    def around(cls, daily_kg: Sequence[FloatArray]) -> Self:
        """The convex hull of the cumulative paths of several periods' daily deliveries."""
        points = {(0.0, 0.0), (1.0, 1.0)}
        for days in daily_kg:
            if days.sum() > 0:
                elapsed = np.arange(1, len(days)) / len(days)
                delivered = days.cumsum()[:-1] / days.sum()
                points.update(map(tuple, np.c_[elapsed, delivered].round(8).tolist()))
        ordered = sorted(points)
        return cls(lower=_chain(ordered), upper=_chain(ordered[::-1])[::-1])

    def bounds(self, elapsed: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Least and most share of the volume to have delivered after a share of the period."""
        lower, upper = np.array(self.lower).T, np.array(self.upper).T
        return np.interp(elapsed, lower[0], lower[1]), np.interp(elapsed, upper[0], upper[1])


def _chain(points: Sequence[tuple[float, float]]) -> Corners:
    """One side of Andrew's monotone chain. Unlike Qhull it accepts points on a line."""
    chain: list[tuple[float, float]] = []
    for x, y in points:
        while len(chain) > 1:
            (x0, y0), (x1, y1) = chain[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            chain.pop()
        chain.append((x, y))
    return tuple(chain)
