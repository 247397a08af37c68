"""The array and number types that the rest of the library is written in."""

from typing import Annotated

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
