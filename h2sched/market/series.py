"""The one list of input series, from which requests, histories and readers follow."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from h2sched.base.errors import InputError
from h2sched.base.quantities import LARGEST, FloatArray

if TYPE_CHECKING:
    from h2sched.plant import Plant


class Need(NamedTuple):
    """Which plants cannot be planned without a series."""

    applies_to: Callable[[Plant], bool]
    reason: str
    """Completes "is required, since ..." with the cause and the cure."""


@dataclass(frozen=True)
class InputSeries:
    name: str
    unit: Literal["per MWh", "per kg", "fraction"]
    """A price is in the contract's currency."""
    default: float | None = None
    """What stands for the series where it is left out."""
    need: Need | None = None
    """The plants for which the default will not do."""
    outcome_of: str | None = None
    """The forecast whose outcome this is. Only a history has outcomes, and it may lack them."""

    @property
    def required(self) -> bool:
        """Whether every plant needs it."""
        return self.default is None and self.outcome_of is None

    @property
    def is_price(self) -> bool:
        return self.unit != "fraction"

    @property
    def range(self) -> tuple[float, float]:
        return (-LARGEST, LARGEST) if self.is_price else (0.0, 1.0)

    def needed_by(self, plant: Plant) -> bool:
        return self.required or (self.need is not None and self.need.applies_to(plant))

    def first_fault(self, values: FloatArray) -> tuple[int, str] | None:
        """Position and cause of the first value that this series cannot hold."""
        low, high = self.range
        faulty = ~((values >= low) & (values <= high))
        if not faulty.any():
            return None
        position = int(faulty.argmax())
        value = values[position]
        if not np.isfinite(value):
            return position, f"{value} is not a finite number; every interval needs a value"
        if self.is_price:
            return position, f"{value:g} is too large to be a price"
        cure = "; if the series is in percent, divide it by 100" if 1 < value <= 100 else ""
        return position, f"{value:g} is not a fraction between 0 and 1{cure}"


_MARKET = Need(
    lambda plant: plant.market_limit_kg_per_day != 0,
    "the plant sells on a hydrogen market; give it, or set the plant's market_limit_kg_per_day "
    "to 0 if there is no such market",
)
_TURBINES = Need(
    lambda plant: plant.wind_mw > 0,
    "the plant has wind turbines; give it, or set the plant's wind_mw to 0 if there are none",
)

SERIES = {
    series.name: series
    for series in (
        InputSeries("electricity_price", "per MWh"),
        InputSeries("hydrogen_price", "per kg", default=0.0, need=_MARKET),
        InputSeries("wind_capacity_factor", "fraction", default=0.0, need=_TURBINES),
        InputSeries("wind_capacity_factor_actual", "fraction", outcome_of="wind_capacity_factor"),
        InputSeries("solar_capacity_factor", "fraction", default=0.0),
        InputSeries("availability", "fraction", default=1.0),
    )
}
"""By name, in the order of a history file's columns."""

DEFAULTS = {name: s.default for name, s in SERIES.items() if s.default is not None}
"""The series that can be left out of a forecast, and what then stands for each."""


def check_series(plant: Plant, left_out: Collection[str], within: str | None = None) -> None:
    """Refuse to go without a series that `plant` needs. `within` is the field that holds them."""
    for name, series in SERIES.items():
        if name in left_out and series.need and series.need.applies_to(plant):
            field = f"{within}.{name}" if within else name
            raise InputError(f"is required, since {series.need.reason}", field)
