"""Set each controller's periods beside the benchmark's."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from h2sched.backtesting.history_checks import UNKNOWN_CURRENCY, check_history, reported_currency
from h2sched.backtesting.periods import whole_periods, with_volumes
from h2sched.backtesting.replay import Episode, Run, episodes_of, replay
from h2sched.backtesting.results import Backtest, BacktestOptions, DailyPath, PeriodResult, share
from h2sched.backtesting.samples import in_sample
from h2sched.backtesting.stock import StockPrices, stock_prices, stock_value
from h2sched.base.quantities import GRAM_KG
from h2sched.contract import MONTHS, ControllerName, Period, Terms
from h2sched.controllers.registry import controller_for
from h2sched.dispatch.benchmark import Benchmark, benchmark
from h2sched.dispatch.flows import SolverSettings
from h2sched.market.history import History
from h2sched.model import Model, bundled_model
from h2sched.planning.climate import production
from h2sched.planning.outages import touches
from h2sched.planning.suitability import check_currency, model_warnings
from h2sched.planning.targets import LIMITS

UPPER_BOUND_WARNING = "The benchmark is an upper bound: it relaxes the plant's on/off decisions."

Progress = Callable[[float], None]
"""Told the share of the work that is done. It cancels the work by raising."""


def check_backtest(
    history: History, options: BacktestOptions, model: Model
) -> tuple[BacktestOptions, list[Period], list[str]]:
    """Refuse what cannot run; return the completed options, the periods and warnings."""
    if "plant" not in options.model_fields_set:
        options = options.model_copy(update={"plant": model.provenance.plant})
    currency = reported_currency(history, options, options.currency, model.currency)
    warnings = check_history(history, options, currency)
    names = tuple(dict.fromkeys(options.controllers or model.controllers))
    for name in names:
        controller_for(name, options.plant, options, model)
    if options.currency or currency != UNKNOWN_CURRENCY:
        check_currency(options, currency, model)
    periods, partial = whole_periods(history, options.period or "year", options.start, options.end)
    default_kg = _default_volume_kg(options, model, history)
    periods = with_volumes(periods, options, options.start, default_kg)
    warnings += partial + model_warnings(options, periods, model)
    warnings += _calm_warnings(history, options, model)
    if options.outages and not touches(options.outages, periods[0].start, periods[-1].end):
        warnings.append("No outage falls on a day of this history, so none is replayed.")
    return options.model_copy(update={"controllers": names}), periods, warnings


def _calm_warnings(history: History, terms: Terms, model: Model) -> list[str]:
    usual_kg = production(model.climate, terms.plant).usual_total_kg(history.start, len(history))
    made_kg = terms.plant.max_production_kg(history.actual).sum()
    if len(history) < 365 or made_kg >= 0.9 * usual_kg:
        return []
    return [
        f"This history allows {1 - made_kg / usual_kg:.0%} less production than the model's, so "
        "the guard trusts too much wind. Train a model for this site."
    ]


def _default_volume_kg(terms: Terms, model: Model, history: History) -> float:
    """The model's volume, in proportion to the period's length and the plant's production."""
    trained = model.provenance
    ours_kg, theirs_kg = (
        float(plant.max_production_kg(history.actual).sum())
        for plant in (terms.plant, trained.plant)
    )
    months = MONTHS[terms.period or "year"] / MONTHS[trained.period]
    return trained.volume_kg * months * (ours_kg / theirs_kg if theirs_kg else 1)


def backtest(
    history: History,
    options: BacktestOptions,
    model: Model | None = None,
    *,
    settings: SolverSettings | None = None,
    progress: Progress = lambda done: None,
) -> Backtest:
    """Replay every whole period of `history` under each controller and with perfect foresight."""
    model, settings = model or bundled_model(), settings or SolverSettings()
    options, periods, warnings = check_backtest(history, options, model)
    names = options.controllers or ()
    episodes = episodes_of(history, periods)
    total_days = sum(period.days for period in periods) * (1 + len(names))
    done_days = 0

    def advance(days: int) -> None:
        nonlocal done_days
        done_days += days
        progress(done_days / total_days)

    bests = []
    for episode in episodes:
        bests.append(
            benchmark(options, episode.actual(options), episode.period.volume_kg, settings)
        )
        advance(episode.period.days)
    runs = {name: replay(options, model, name, episodes, settings, advance) for name in names}
    results = []
    trained = [in_sample(model, period, history) for period in periods]
    for index, prices in enumerate(stock_prices(options, episodes)):
        outcomes = {name: runs[name][index] for name in names}
        results += _rows(
            options, episodes[index], bool(trained[index]), bests[index], outcomes, prices
        )
    if unsure := [p.label for p, known in zip(periods, trained, strict=True) if known is None]:
        warnings.append(
            f"The model was trained on the dates of {', '.join(unsure)}, but the history holds too "
            "little of that period to tell whether it is the same data; in_sample is false."
        )
    if any(best.upper_bound for best in bests):
        warnings.append(UPPER_BOUND_WARNING)
    if below := sum(row.days_below_minimum for row in results):
        warnings.append(
            f"On {below} days in all, a controller delivered less than min_daily_kg though the "
            "wind and the tank allowed it, which inflates its revenue; see days_below_minimum."
        )
    if unproven := sum(np.count_nonzero(run.gap) for name in names for run in runs[name]):
        warnings.append(f"{unproven} daily plans reached the time limit and may not be optimal.")
    currency = reported_currency(history, options, options.currency, model.currency)
    return Backtest(
        model_version=model.version, currency=currency, results=results, warnings=warnings
    )


def share_of(best: Benchmark, run: Run | Benchmark, prices: StockPrices) -> float | None:
    earned = float(run.revenue.total.sum()) + stock_value(run, prices)
    return share(earned, float(best.revenue.total.sum()))


def _rows(
    options: BacktestOptions,
    episode: Episode,
    trained_on: bool,
    best: Benchmark,
    runs: dict[ControllerName, Run],
    prices: StockPrices,
) -> list[PeriodResult]:
    period = episode.period
    max_production_kg = options.plant.max_production_kg(episode.actual(options)).sum(-1)
    rows = []
    outcomes: list[tuple[str, Run | Benchmark]] = [("benchmark", best), *runs.items()]
    for name, run in outcomes:
        delivered_kg = float(run.hpa_kg.sum())
        shortfall_kg = options.shortfall_kg(period.volume_kg, delivered_kg)
        limits = Counter(run.limited_by.astype(int).tolist() if isinstance(run, Run) else [])
        at_hand_kg = max_production_kg + (run.opening_tank_kg if isinstance(run, Run) else 0)
        minimum_kg = np.minimum(at_hand_kg, options.min_daily_kg * (period.volume_kg > 0))
        daily = None
        if options.daily_paths:
            daily = DailyPath(
                target_kg=(run.target_kg if isinstance(run, Run) else run.hpa_kg).tolist(),
                delivered_kg=run.hpa_kg.tolist(),
                revenue=run.revenue.total.tolist(),
            )
        rows.append(
            PeriodResult(
                period=period.label,
                start=period.start,
                end=period.end,
                controller=name,
                revenue=run.revenue.total.sum(),
                electricity_revenue=run.revenue.electricity.sum(),
                hydrogen_revenue=run.revenue.hydrogen.sum(),
                costs=run.revenue.costs.sum(),
                stock_value=stock_value(run, prices),
                share_of_benchmark=share_of(best, run, prices),
                volume_kg=period.volume_kg,
                delivered_kg=delivered_kg,
                shortfall_kg=shortfall_kg,
                missed_kg=run.missed_kg.sum(),
                max_production_kg=max_production_kg.sum(),
                hpa_income=options.income(period.volume_kg, delivered_kg),
                shortfall_penalty=shortfall_kg * options.shortfall_penalty_per_kg,
                days_limited_by={LIMITS[limit]: days for limit, days in sorted(limits.items())},
                days_below_minimum=int((run.hpa_kg < minimum_kg - GRAM_KG).sum()),
                in_sample=trained_on,
                upper_bound=run is best and best.upper_bound,
                daily=daily,
            )
        )
    return rows
