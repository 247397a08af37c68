"""A study from its options to its document."""

import numpy as np

from h2sched.backtesting.comparison import UPPER_BOUND_WARNING
from h2sched.backtesting.history_checks import check_history
from h2sched.backtesting.periods import whole_periods
from h2sched.dispatch.flows import SolverSettings
from h2sched.market.history import History
from trainer.fitting.model import FEW_YEARS, Task, unwatched
from trainer.study import relaxation, statistics
from trainer.study.candidates import candidates_of, plants_of
from trainer.study.documents import Study, StudyOptions
from trainer.study.draws import RealYears
from trainer.study.running import Runner
from trainer.study.workers import start_workers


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
    years, warnings = whole_periods(history, "year")
    warnings += check_history(history, options, options.currency)
    real = RealYears(tuple(years))
    real_kg = {
        plant: np.array(
            [plant.max_production_kg(history.between(y.start, y.end).actual).sum() for y in years]
        )
        for plant in plants_of(options)
    }
    candidates = {
        plant: candidates_of(options, plant, kg.mean(), settings) for plant, kg in real_kg.items()
    }
    with start_workers(history, workers, scheduler, task) as pool:
        runner = Runner(pool, real, [each for of_plant in candidates.values() for each in of_plant])
        capacities = runner.capacities("Fitting", range(options.scenarios))
        checked = relaxation.check_years(history, real, options.scenarios)
        outcomes, relaxed = relaxation.outcomes(runner, options, checked, capacities)

    results, largest, spreads = [], [], {}
    for plant, of_plant in candidates.items():
        mean_kg, drawn = real_kg[plant].mean(), capacities[of_plant[0]]
        rows = [
            row
            for each in of_plant
            for row in statistics.rows(
                each, outcomes[each], outcomes[each.without_contract()], mean_kg
            )
        ]
        results += rows
        largest.append(statistics.largest_volume(options, of_plant[0], rows, drawn, mean_kg))
        spreads[plant.electrolyser_mw] = statistics.spread(plant, real_kg[plant], drawn)
    if any(outcome.upper_bound.any() for outcome in outcomes.values()):
        warnings.append(UPPER_BOUND_WARNING)
    if relaxed and not relaxation.is_close(relaxed):
        warnings.append("The simpler plant is not close to the real one; run without --relax.")
    return Study(
        currency=options.currency,
        period=options.period or "year",
        years=[year.label for year in years],
        scenarios=options.scenarios,
        seed=options.seed,
        confidence=options.confidence,
        results=results,
        largest_volumes=largest,
        production=list(spreads.values()),
        relaxation=relaxed,
        warnings=warnings + _thin_evidence(options, len(years)),
    )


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
