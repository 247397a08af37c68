"""What a report is made of. Every text is plain text, and is escaped when it is shown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Alarming(str):
    """A table's cell that must not be overlooked, such as a shortfall."""


@dataclass(frozen=True)
class Heading:
    title: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    """A row whose first cell is empty belongs with the row above."""
    note: str = ""
    labels: int = 1
    """How many of the first columns hold words; the others hold figures."""
    half: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    figure: go.Figure
    note: str = ""
    half: bool = False
    """Whether it shares a row with its neighbour where there is room."""

    @property
    def json(self) -> str:
        """The figure, in a form that cannot end the script element that holds it."""
        return str(self.figure.to_json()).replace("<", "\\u003c")


Block = Heading | Table | Chart
