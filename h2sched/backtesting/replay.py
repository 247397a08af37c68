"""Step a controller through periods day by day, as the service would."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from h2sched.backtesting.episodes import Episode
from h2sched.backtesting.settlement import settle
from h2sched.backtesting.trading import Bidding, Trades, imbalance_cost, trade
from h2sched.base.quantities import Arrays, FloatArray
from h2sched.certification.accounting import Usage
from h2sched.certification.balance import MonthBalance
from h2sched.certification.days import Certified, certified_days
from h2sched.certification.rules import Certification
from h2sched.contract import ControllerName, Terms
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.protocol import Controller
from h2sched.controllers.registry import controller_for
from h2sched.dispatch import needs_solver, settings_for
from h2sched.dispatch.flow_band import flow_band, missed_duty_kg
from h2sched.dispatch.flows import SolverSettings
from h2sched.dispatch.revenue import Revenue, revenue
from h2sched.market.conditions import Conditions
from h2sched.model import Model
from h2sched.planning.briefs import brief
from h2sched.planning.decision import decide
from h2sched.planning.month import Month
from h2sched.plant import Plant, PlantState

_SIDE_BY_SIDE = 48
"""Periods stepped together: enough to hide NumPy's overhead, few enough to bound memory."""


@dataclass(frozen=True, eq=False)
class Run(Arrays):
    """One controller's period, day by day."""

    target_kg: FloatArray
    limited_by: FloatArray
    """Index into `LIMITS`."""
    planned_kg: FloatArray
    hpa_kg: FloatArray
    missed_kg: FloatArray
    opening_tank_kg: FloatArray
    closing_tank_kg: FloatArray
    electricity_revenue: FloatArray
    hydrogen_revenue: FloatArray
    costs: FloatArray
    gap: FloatArray
    """Above 0 where the solve ran out of time."""
    usage: Usage | None
    """By interval. Like `certified`, it is there only under certification."""
    trades: Trades | None
    """Only under bidding, as is `imbalance_cost`, which `electricity_revenue` has had taken off."""
    imbalance_cost: FloatArray | None = None
    certified: Certified | None = None

    @property
    def revenue(self) -> Revenue:
        return Revenue(self.electricity_revenue, self.hydrogen_revenue, self.costs)


def replay(
    terms: Terms,
    model: Model,
    name: ControllerName,
    episodes: Sequence[Episode],
    settings: SolverSettings,
    advance: Callable[[int], None] = lambda days: None,
) -> list[Run]:
    """Run each episode, calling `advance` with the number of days done since its last call.

    Under the merit order periods are independent and run side by side. Under the solver they
    run in turn, since the running state and the tank carry over.
    """
    controller, settings = (
        controller_for(name, terms.plant, terms, model),
        settings_for(terms, settings),
    )
    bids = any(episode.bidding for episode in episodes)
    width = 1 if bids or needs_solver(terms.plant, settings) else _SIDE_BY_SIDE
    runs: list[Run] = []
    stepper = _Stepper(terms, model, controller, settings, advance)
    for first in range(0, len(episodes), width):
        if not episodes[first].continues:
            state = PlantState(tank_kg=episodes[first].opening_tank_kg)
            stepper = _Stepper(terms, model, controller, settings, advance, state, state)
        runs += stepper.run(episodes[first : first + width])
    runs = list(map(_with_imbalance, episodes, runs))
    return _with_certified(terms.certification, episodes, runs) if terms.certification else runs


def _with_imbalance(episode: Episode, run: Run) -> Run:
    if run.trades is None:
        return run
    cost = imbalance_cost(run.trades, episode.days.forecast.electricity_price, episode.days.trading)
    return replace(run, imbalance_cost=cost, electricity_revenue=run.electricity_revenue - cost)


def _with_certified(
    rules: Certification, episodes: Sequence[Episode], runs: list[Run]
) -> list[Run]:
    """A calendar month is one account, also where two periods share it."""
    begins = [n for n, episode in enumerate(episodes) if not (n and episode.continues)]
    found = []
    for first, stop in pairwise([*begins, len(episodes)]):
        days = Conditions.join([episode.days.forecast for episode in episodes[first:stop]])
        usage = Usage.join([run.usage for run in runs[first:stop] if run.usage])
        usage = usage[days.hours[:, : usage.drawn_mwh.shape[1]] > 0]
        by_day = certified_days(rules, episodes[first].period.start, days, usage)
        edges = np.cumsum([0, *map(len, runs[first:stop])])
        found += [by_day[begin:end] for begin, end in pairwise(edges)]
    return [replace(run, certified=each) for run, each in zip(runs, found, strict=True)]


def replay_each(
    terms: Terms,
    model: Model,
    names: Sequence[ControllerName],
    episodes: Sequence[Episode],
    settings: SolverSettings,
    advance: Callable[[int], None] = lambda days: None,
) -> dict[ControllerName, list[Run]]:
    """No controller has a say under a firm flow, so the first one's runs then serve for all."""
    runs: dict[ControllerName, list[Run]] = {}
    for name in names:
        if terms.has_firm_flow and runs:
            runs[name] = runs[names[0]]
            advance(sum(episode.period.days for episode in episodes))
        else:
            runs[name] = replay(terms, model, name, episodes, settings, advance)
    return runs


@dataclass
class _Stepper:
    terms: Terms
    model: Model
    controller: Controller
    settings: SolverSettings
    advance: Callable[[int], None]
    expected: PlantState = PlantState()  # noqa: RUF009 (immutable)
    """The state that the planner expects at midnight, before the day is metered."""
    real: PlantState = PlantState()  # noqa: RUF009
    expected_month: MonthBalance = MonthBalance(month="0000-00")  # noqa: RUF009
    """Likewise, with the last day as it was planned."""
    real_month: MonthBalance = expected_month

    def run(self, episodes: Sequence[Episode]) -> list[Run]:
        briefings = Briefing.stack(
            [brief(self.terms, self.model, self.controller, each.known) for each in episodes]
        )
        forecast = Conditions.stack([episode.forecast(self.terms) for episode in episodes])
        actual = None
        if (bidding := episodes[0].bidding) or episodes[0].days.has_outcomes:
            actual = Conditions.stack([episode.actual(self.terms) for episode in episodes])
        lengths = np.array([episode.period.days for episode in episodes])
        volumes_kg = np.array([episode.period.volume_kg for episode in episodes])
        days: list[Run] = []
        metered_kg = known_kg = np.zeros(len(episodes))
        for day in range(lengths.max()):
            briefing, came = briefings[:, day], None if actual is None else actual[:, day]
            date = episodes[0].period.start + dt.timedelta(day)
            days.append(
                self._operate(date, briefing, volumes_kg, known_kg, forecast[:, day], came, bidding)
            )
            # Tomorrow is planned before today is metered.
            known_kg, metered_kg = metered_kg + days[-1].planned_kg, metered_kg + days[-1].hpa_kg
            self.advance(int((day < lengths).sum()))
        by_day = Run.stack(days)
        return [by_day[:length, lane] for lane, length in enumerate(lengths)]

    def _operate(
        self,
        date: dt.date,
        briefing: Briefing,
        volume_kg: FloatArray,
        known_kg: FloatArray,
        forecast: Conditions,
        actual: Conditions | None,
        bidding: Bidding | None,
    ) -> Run:
        """One day of each episode. `date` is the first one's."""
        terms, plant, opening = self.terms, self.terms.plant, self.real
        if one_day := bool(bidding) or needs_solver(plant, self.settings):
            forecast, volume_kg = forecast.unpadded(), volume_kg[0]
            actual = None if actual is None else actual.unpadded()
        band = flow_band(terms, forecast, volume_kg[..., None])
        month = Month(date, self.expected_month.on(date), self.model.climate)
        decision = decide(
            terms,
            self.controller,
            briefing,
            forecast,
            band,
            known_kg,
            self.expected,
            self.settings,
            month,
        )
        trades, priced = None, forecast
        if bidding and actual is not None:
            decision, trades = trade(bidding, decision, actual, opening, month)
            priced, actual = actual, None
        targets, plan = decision.targets, decision.dispatch
        flows = plan if actual is None else settle(plant, actual, plan, opening, decision.matching)
        if matching := decision.matching:
            before = self.real_month.on(date)
            self.expected_month = before.plus(matching.rules, matching.hours, plan.usage)
            self.real_month = before.plus(matching.rules, matching.hours, flows.usage)
        if one_day:
            self.expected = _corrected(plant, plan.end_state, self.expected, opening)
            self.real = flows.end_state
        min_daily_kg = np.where(volume_kg > 0, terms.min_daily_kg, 0.0)
        cash, lanes = revenue(plant, priced, flows), np.zeros_like(known_kg)
        return Run(
            target_kg=targets.hpa_kg,
            limited_by=lanes + decision.limited_by,
            planned_kg=lanes + plan.hpa_kg.sum(-1),
            hpa_kg=lanes + flows.hpa_kg.sum(-1),
            missed_kg=lanes + missed_duty_kg(min_daily_kg, band, flows.hpa_kg),
            opening_tank_kg=lanes + opening.tank_kg,
            closing_tank_kg=lanes + self.real.tank_kg,
            electricity_revenue=lanes + cash.electricity,
            hydrogen_revenue=lanes + cash.hydrogen,
            costs=lanes + cash.costs,
            gap=lanes + plan.gap,
            usage=flows.usage.map(np.atleast_2d) if terms.certification else None,
            trades=None if trades is None else trades.map(np.atleast_2d),
        )


def _corrected(plant: Plant, end: PlantState, expected: PlantState, real: PlantState) -> PlantState:
    """A plan's end, with each store as far off as it turned out to be when the day began."""
    levels = {}
    for name, size in (("tank_kg", plant.storage_kg), ("battery_level_mwh", plant.battery_mwh)):
        if size:
            error = (getattr(real, name) or 0.0) - (getattr(expected, name) or 0.0)
            levels[name] = min(max(getattr(end, name) + error, 0.0), size)
    return end.model_copy(update=levels)
