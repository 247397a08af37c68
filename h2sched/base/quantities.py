"""The array and number types that the rest of the library is written in."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

GRAM_KG = 1e-3
"""Masses closer than this are the same mass."""

LARGEST = 1e12
"""No market rule: it only keeps products of inputs finite and within a solver's range."""

Positive = Annotated[float, Field(ge=1e-6, le=LARGEST, strict=True)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST, strict=True)]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]


class Record(BaseModel):
    """An immutable document that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class Arrays:
    """Base of a dataclass whose fields are arrays, or further such, that share leading axes."""

    def map(self, change: Callable[[FloatArray], FloatArray]) -> Self:
        return type(self)(
            *[v.map(change) if isinstance(v, Arrays) else change(v) for v in vars(self).values()]
        )

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*[values[index] for values in vars(self).values()])

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        """Put `parts` along a new first axis, padding each to the largest."""
        return cls.join([part[None] for part in parts])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Put `parts` end to end along their first axis, padding the others with zeros."""
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*[f[0].join(f) if isinstance(f[0], Arrays) else _join_padded(f) for f in fields])


def _join_padded(arrays: Sequence[FloatArray]) -> FloatArray:
    widest = map(max, zip(*(array.shape[1:] for array in arrays), strict=True))
    joined = np.zeros((sum(map(len, arrays)), *widest))
    row = 0
    for array in arrays:
        joined[(slice(row, row + len(array)), *map(slice, array.shape[1:]))] = array
        row += len(array)
    return joined
