"""Which years a study draws, and how they are dealt out to tasks."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from h2sched.base.periods import Period
from h2sched.market.conditions import Conditions
from h2sched.market.history import History
from trainer.fitting.resampling import Bootstrap

FOLDS = 3


@dataclass(frozen=True)
class Batch:
    """Drawn years, each a pair of its number and the index in `pool` of the year it stands for."""

    pool: tuple[Period, ...]
    draws: tuple[tuple[int, int], ...]

    def years(self, history: History, seed: int) -> Iterator[tuple[History, Conditions]]:
        """Each with the real days before it."""
        bootstrap = Bootstrap([history.between(year.start, year.end) for year in self.pool])
        for number, index in self.draws:
            eve = self.pool[index].start - dt.timedelta(1)
            drawn = bootstrap.draw(index, np.random.default_rng([seed, number]))
            yield drawn, history.between(history.start, eve).forecast


@dataclass(frozen=True)
class RealYears:
    """Drawn year `n` stands for real year `n`, counting round, and is made of that one's fold."""

    years: tuple[Period, ...]

    @property
    def folds(self) -> list[tuple[Period, ...]]:
        return [self.years[first::FOLDS] for first in range(min(FOLDS, len(self.years)))]

    def others(self, fold: tuple[Period, ...]) -> tuple[Period, ...]:
        """What the controllers for that fold are fitted on."""
        return tuple(year for year in self.years if year not in fold) or fold

    def batches(self, numbers: Sequence[int], size: int) -> list[Batch]:
        """Draws of one real year stay together, since they share their tables of values."""
        count, batches = len(self.years), []
        for first, fold in enumerate(self.folds):
            draws = [(n, n % count // FOLDS) for n in numbers if n % count % FOLDS == first]
            draws.sort(key=lambda draw: draw[1])
            batches += [
                Batch(fold, tuple(draws[at : at + size])) for at in range(0, len(draws), size)
            ]
        return batches
