"""Hand a study's fits and runs to the workers, and collect them by drawn year."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from h2sched.base.quantities import Arrays
from trainer.study import tasks
from trainer.study.candidates import Candidate
from trainer.study.capacity import Capacity, capacity
from trainer.study.draws import Batch, RealYears
from trainer.study.tasks import Outcomes
from trainer.study.workers import Workers

_PERIODS_AT_ONCE = 42
"""Under the merit order, which steps them side by side."""
_SOLVER_YEARS_AT_ONCE = 8

_Found = TypeVar("_Found", bound=Arrays)
Variant = Callable[[Candidate], Candidate]
"""What is run in a candidate's place, under that candidate's controllers."""


def unchanged(candidate: Candidate) -> Candidate:
    return candidate


class Runner:
    """Fits the controllers of `contracts` at once, and runs any drawn years under them."""

    def __init__(self, pool: Workers, real: RealYears, contracts: Sequence[Candidate]) -> None:
        self._pool, self._real, self.contracts = pool, real, contracts
        paths = {
            (candidate, year): pool.submit(tasks.best_paths, candidate, year)
            for candidate in contracts
            for year in real.years
        }
        self._models: dict[tuple[Candidate, object], Any] = {}
        for candidate in contracts:
            for fold in real.folds:
                years = real.others(fold)
                model = pool.submit(
                    tasks.fit, candidate, years, *(paths[candidate, y] for y in years)
                )
                self._models[candidate, fold] = model
                self._models.setdefault((candidate.without_contract(), fold), model)

    def outcomes(
        self, title: str, numbers: Sequence[int], variant: Variant = unchanged
    ) -> dict[Candidate, Outcomes]:
        """Of every contract, and of its plant without one."""
        submitted = {}
        for candidate in dict.fromkeys(candidate for candidate, _ in self._models):
            run = variant(candidate)
            size = -(-_PERIODS_AT_ONCE // (1 if run.flow_kg_per_h else len(run.shape)))
            if run.needs_solver:
                size = min(-(-len(numbers) // len(self._real.years)), _SOLVER_YEARS_AT_ONCE)
            submitted[candidate] = {
                batch: self._pool.submit(tasks.run, run, self._models[candidate, batch.pool], batch)
                if run.volume_kg or run.options.plant.market_share
                else self._pool.submit(tasks.run_idle, run, batch)
                for batch in self._real.batches(numbers, size)
            }
        return self._collected(title, submitted)

    def capacities(
        self, title: str, numbers: Sequence[int], variant: Variant = unchanged
    ) -> dict[Candidate, Capacity]:
        """Contracts for one plant share theirs."""
        of_plant = {candidate.options.plant: candidate for candidate in self.contracts}
        batches = self._real.batches(numbers, _PERIODS_AT_ONCE)
        submitted = {
            candidate: {b: self._pool.submit(capacity, variant(candidate), b) for b in batches}
            for candidate in of_plant.values()
        }
        found: dict[Candidate, Capacity] = self._collected(title, submitted)
        return {candidate: found[of_plant[candidate.options.plant]] for candidate in self.contracts}

    def _collected(
        self, title: str, submitted: dict[Candidate, dict[Batch, Any]]
    ) -> dict[Candidate, Any]:
        started = [each for by_batch in submitted.values() for each in by_batch.values()]
        results = iter(self._pool.gather(title, started))
        return {
            candidate: _by_number(batches, [next(results) for _ in batches])
            for candidate, batches in submitted.items()
        }


def _by_number(batches: Iterable[Batch], parts: Sequence[_Found]) -> _Found:
    numbers = [number for batch in batches for number, _ in batch.draws]
    return type(parts[0]).join(parts)[np.argsort(numbers)]
