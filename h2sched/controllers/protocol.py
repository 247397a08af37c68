"""All that the rest of the library knows about a controller."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol, Self

from h2sched.base.quantities import Arrays, FloatArray
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.fuzzy import FiredRule
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

if TYPE_CHECKING:
    from h2sched.model import Model


@dataclass(frozen=True, eq=False)
class Proposal:
    """One day's raw target with all that it was made from, for a controller to explain."""

    day: Conditions
    briefing: Briefing
    delivered_kg: float
    raw_kg: float
    most_kg: float
    """All that the day could deliver."""
    currency: str


@dataclass(frozen=True)
class Reasons:
    text: str
    """A clause that follows "Deliver 100 kg to the HPA:"."""
    rules: tuple[FiredRule, ...] = ()
    price_per_kg: float | None = None
    """The most market revenue that the controller gives up for a kilogram, if it names that."""


class Controller(Protocol):
    model_part: ClassVar[str | None]
    """The field of a model that it runs on, which training must fill."""
    memory_days: ClassVar[int]
    """How many earlier days `signals` looks at."""
    keeps_to_hull: ClassVar[bool]
    """Whether its target is moved to keep delivery inside the hull."""
    paces_by_values: ClassVar[bool]
    """Whether it follows the value of what is owed, on the days that have one."""
    target_is_due: ClassVar[bool]
    """Whether the period is off course when a day cannot deliver the raw target."""

    @classmethod
    def from_model(cls, model: Model, plant: Plant, exchange_rate: float) -> Self:
        """`exchange_rate` is in the contract's currency per unit of the model's."""

    def signals(self, timeline: Conditions, day: FloatArray) -> Arrays:
        """Its reading of the last `len(day)` days of `timeline`, numbered `day` in their period.

        A day's signals depend on no later day.
        """

    def raw_target_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        """What the controller would deliver, before any limit."""

    def explain(self, proposal: Proposal) -> Reasons: ...
