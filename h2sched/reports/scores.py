"""The measure by which a model's scores are shown."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from h2sched.model import Score
from h2sched.reports.wording import amount, percent


@dataclass(frozen=True)
class Measure:
    title: str
    field: str
    text: Callable[[float | None], str]
    lower_is_better: bool = True
    note: str = ""

    def of(self, score: Score) -> float | None:
        figure: float | None = getattr(score, self.field)
        return figure

    def mean(self, scores: Iterable[Score]) -> float | None:
        known = [figure for figure in map(self.of, scores) if figure is not None]
        return fmean(known) if known else None


SHARE = Measure("Share of the benchmark's revenue", "share_of_benchmark", percent, False)
_EXCESS = Measure("Excess cost over the benchmark's", "excess_cost", percent)


def measure_of(scores: Sequence[Score], currency: str) -> Measure:
    """A ratio to the benchmark, unless some period has a cost and no such ratio."""
    ratio = _EXCESS if any(score.excess_cost is not None for score in scores) else SHARE
    if any(ratio.of(score) is None and score.cost_per_kg is not None for score in scores):
        return Measure(
            f"Cost of a kilogram ({currency})",
            "cost_per_kg",
            lambda cost: amount(cost, 3),
            note="Perfect foresight earns nothing or gives up nothing in some period, as where "
            "power cannot be exported, so there is no ratio to it. This is market revenue given "
            "up against having no contract, with any penalty.",
        )
    return ratio
