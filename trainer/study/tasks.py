"""The pieces of a study that run on workers. Each depends on its arguments alone."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from h2sched.backtesting.episodes import Episode, episodes_of
from h2sched.backtesting.replay import Run, replay_each
from h2sched.base.periods import Period
from h2sched.base.quantities import FloatArray
from h2sched.contract import ControllerName
from h2sched.dispatch.benchmark import Benchmark, benchmark
from h2sched.dispatch.flows import SolverSettings
from h2sched.market.history import History
from h2sched.model import Model
from trainer.fitting.climate import daily_load
from trainer.fitting.model import TrainOptions, fit_model
from trainer.fitting.resampling import Bootstrap


@dataclass(frozen=True)
class CandidateContract:
    """One plant with one volume, which is 0 for having no contract."""

    options: TrainOptions
    volume_kg: float
    controllers: tuple[ControllerName, ...]
    settings: SolverSettings

    def episodes(self, history: History, years: tuple[Period, ...]) -> list[Episode]:
        return episodes_of(history, [Period(y.start, y.end, self.volume_kg) for y in years])

    def benchmark(self, episode: Episode) -> Benchmark:
        return benchmark(
            self.options, episode.days.actual, self.volume_kg, self.settings, episode.period.start
        )


@dataclass(frozen=True)
class Batch:
    """Drawn years, each a pair of its number and the index in `pool` of the year it stands for."""

    pool: tuple[Period, ...]
    draws: tuple[tuple[int, int], ...]

    def episodes(self, history: History, candidate: CandidateContract) -> list[Episode]:
        real = candidate.episodes(history, self.pool)
        bootstrap = Bootstrap([episode.days for episode in real])
        return [
            Episode(
                real[index].period,
                bootstrap.draw(index, np.random.default_rng([candidate.options.seed, number])),
                real[index].past,
            )
            for number, index in self.draws
        ]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One entry per drawn year. Rows are the benchmark, then each controller."""

    revenue: FloatArray
    delivered_kg: FloatArray
    max_production_kg: FloatArray
    deliverable_kg: FloatArray
    """Production within the daily maximum, and within the forecast where that errs."""
    upper_bound: bool


def fit(history: History, candidate: CandidateContract, years: tuple[Period, ...]) -> Model:
    episodes = candidate.episodes(history, years)
    return fit_model(
        candidate.options, episodes, list(map(candidate.benchmark, episodes)), history.digest()
    )


def run(history: History, candidate: CandidateContract, model: Model, batch: Batch) -> Outcomes:
    terms, plant = candidate.options, candidate.options.plant
    with threadpool_limits(1):
        episodes = batch.episodes(history, candidate)
        bests = list(map(candidate.benchmark, episodes))
        rows: list[list[Run] | list[Benchmark]] = [bests]
        rows += replay_each(
            terms, model, candidate.controllers, episodes, candidate.settings
        ).values()
    daily_kg = [daily_load(plant, e.days) * 24 * plant.full_load_kg_per_h for e in episodes]
    return Outcomes(
        revenue=np.array([[year.revenue.total.sum() for year in row] for row in rows]),
        delivered_kg=np.array([[year.hpa_kg.sum() for year in row] for row in rows]),
        max_production_kg=np.array(
            [plant.max_production_kg(e.days.actual).sum() for e in episodes]
        ),
        deliverable_kg=np.array([kg.clip(0, terms.max_daily_kg).sum() for kg in daily_kg]),
        upper_bound=bests[0].upper_bound,
    )
