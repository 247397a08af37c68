"""Lay a study out as tasks, and put their outcomes together."""

from dataclasses import replace

import numpy as np

from h2sched.backtesting.comparison import UPPER_BOUND_WARNING
from h2sched.backtesting.history_checks import check_history
from h2sched.backtesting.periods import whole_periods
from h2sched.base.errors import InputError
from h2sched.base.periods import Period
from h2sched.contract import Terms
from h2sched.controllers.registry import CONTROLLERS
from h2sched.dispatch import needs_solver
from h2sched.dispatch.flows import SolverSettings
from h2sched.market.history import History
from h2sched.plant import Plant
from trainer.fitting.model import FEW_YEARS, Task, TrainOptions, unwatched
from trainer.study import statistics, tasks
from trainer.study.documents import Study, StudyOptions
from trainer.study.tasks import Batch, CandidateContract
from trainer.study.workers import start_workers

FOLDS = 3
_BATCH_YEARS = 42


def study(
    history: History,
    options: StudyOptions,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    settings: SolverSettings | None = None,
    task: Task = unwatched,
) -> Study:
    """The figures depend on the history and the options alone, not on where the work runs.

    The real years are dealt into folds. Each fold's drawn years are made of its own days, and
    are run under controllers fitted on the other folds.
    """
    settings = settings or SolverSettings()
    if options.period not in (None, "year"):
        raise InputError("a study sizes contracts with a yearly volume", "period")
    years, warnings = whole_periods(history, "year")
    warnings += check_history(history, options, options.currency)
    folds = [tuple(years[first::FOLDS]) for first in range(min(FOLDS, len(years)))]
    training = [tuple(y for y in years if y not in fold) or fold for fold in folds]
    plants = _plants(options)
    real_kg = {
        plant: np.array(
            [plant.max_production_kg(history.between(y.start, y.end).actual).sum() for y in years]
        )
        for plant in plants
    }
    candidates = {
        plant: _candidates(options, plant, real_kg[plant].mean(), years, settings)
        for plant in plants
    }
    batches = _batches(
        folds, options.scenarios, 1 if needs_solver(options.plant, settings) else _BATCH_YEARS
    )
    contracts = [candidate for of_plant in candidates.values() for candidate in of_plant]
    steps = len(contracts) * len(folds) + (len(contracts) + len(plants)) * len(batches)

    with start_workers(history, workers, scheduler, task("Fitting and running", steps)) as pool:
        models = {
            candidate: [pool.submit(tasks.fit, candidate, part) for part in training]
            for candidate in contracts
        }
        # With nothing owed every controller does the same, under any model.
        models |= {_no_contract(first): models[first] for first, *_ in candidates.values()}
        submitted = [
            pool.submit(tasks.run, candidate, fitted[folds.index(batch.pool)], batch)
            for candidate, fitted in models.items()
            for batch in batches
        ]
        gathered = iter(pool.gather(submitted))
    outcomes = {
        candidate: statistics.joined([next(gathered) for _ in batches]) for candidate in models
    }

    results, largest, spreads = [], [], []
    for plant, of_plant in candidates.items():
        free, mean_kg = outcomes[_no_contract(of_plant[0])], real_kg[plant].mean()
        rows = [
            row
            for candidate in of_plant
            for row in statistics.rows(candidate, outcomes[candidate], free, mean_kg)
        ]
        results += rows
        largest.append(statistics.largest_volume(options, rows, free, mean_kg))
        spreads.append(statistics.spread(plant, real_kg[plant], free))
    if any(outcome.upper_bound for outcome in outcomes.values()):
        warnings.append(UPPER_BOUND_WARNING)
    return Study(
        currency=options.currency,
        years=[year.label for year in years],
        scenarios=options.scenarios,
        seed=options.seed,
        confidence=options.confidence,
        results=results,
        largest_volumes=largest,
        production=spreads,
        warnings=warnings + _thin_evidence(options, len(years)),
    )


def _plants(options: StudyOptions) -> list[Plant]:
    """Standby power and the cost of a start grow with the stack."""
    plant = options.plant
    per_mw = {
        name: getattr(plant, name) / plant.electrolyser_mw for name in ("standby_mw", "start_cost")
    }
    return [
        Plant(
            **dict(plant)
            | {"electrolyser_mw": size_mw}
            | {k: v * size_mw for k, v in per_mw.items()}
        )
        for size_mw in sorted(set(options.electrolyser_sizes_mw or [plant.electrolyser_mw]))
    ]


def _candidates(
    options: StudyOptions,
    plant: Plant,
    mean_kg: float,
    years: list[Period],
    settings: SolverSettings,
) -> list[CandidateContract]:
    if not mean_kg:
        raise InputError(f"a {plant.electrolyser_mw:g} MW stack makes nothing on it", "history")
    volumes_kg = options.candidate_volumes_kg or [
        float(share * mean_kg) for share in options.volume_shares
    ]
    if min(volumes_kg) < max(1.0, options.min_daily_kg * max(year.days for year in years)):
        raise InputError(
            f"{min(volumes_kg):,.0f} kg is below a year of min_daily_kg, or 1 kg", "volumes"
        )
    fields = {name: getattr(options, name) for name in Terms.model_fields}
    fields |= {"plant": plant, "volume_kg": None, "volumes_kg": None, "model_exchange_rate": None}
    parts = {CONTROLLERS[name].model_part for name in options.controllers}
    training = TrainOptions(
        **fields,
        currency=options.currency,
        seed=options.seed,
        fuzzy=options.fuzzy if "fuzzy" in parts else "published",
        reservation="reservation" in parts,
    )
    controllers = tuple(dict.fromkeys(options.controllers))
    return [
        CandidateContract(training, kg, controllers, settings) for kg in sorted(set(volumes_kg))
    ]


def _no_contract(candidate: CandidateContract) -> CandidateContract:
    options = candidate.options.model_copy(update={"min_daily_kg": 0.0})
    return replace(candidate, options=options, volume_kg=0.0, controllers=("steady",))


def _batches(folds: list[tuple[Period, ...]], scenarios: int, size: int) -> list[Batch]:
    """Every real year stands for the same number of drawn ones, give or take one."""
    years = sum(map(len, folds))
    batches = []
    for first, fold in enumerate(folds):
        draws = [(n, n % years // FOLDS) for n in range(scenarios) if n % years % FOLDS == first]
        batches += [Batch(fold, tuple(draws[at : at + size])) for at in range(0, len(draws), size)]
    return batches


def _thin_evidence(options: StudyOptions, years: int) -> list[str]:
    warnings = []
    if years == 1:
        warnings.append("With one year, the controllers are fitted on the days they are run on.")
    if years <= FEW_YEARS:
        warnings.append(
            f"{years} real year(s) say little of how years differ; the risk is understated."
        )
    if options.scenarios * (1 - options.confidence) < 5:
        warnings.append(
            f"{options.scenarios} years are too few for {100 * options.confidence:g} % confidence; "
            f"draw {5 / (1 - options.confidence):.0f} or more with --scenarios."
        )
    return warnings
