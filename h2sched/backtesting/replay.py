"""Step a controller through periods day by day, as the service would."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from h2sched.backtesting.settlement import settle
from h2sched.conditions import Conditions
from h2sched.contract import ControllerName, Period, Terms
from h2sched.controllers.position import Briefing, Controller
from h2sched.dispatch import dispatch_day, needs_solver
from h2sched.dispatch.flows import Revenue, SolverSettings, revenue
from h2sched.history import History
from h2sched.model import Model
from h2sched.plant import PlantState
from h2sched.quantities import FloatArray, IntArray
from h2sched.targets import brief, choose_targets, controller_for

_SIDE_BY_SIDE = 48
"""Periods stepped together: enough to hide NumPy's overhead, few enough to bound memory."""


@dataclass(frozen=True, eq=False)
class Episode:
    """A period with its days, and whatever is known of the time before it."""

    period: Period
    days: History
    past: Conditions
    continues: bool = False
    """Whether the plant enters it as it left the episode before, rather than cold and empty."""


def episodes_of(history: History, periods: Sequence[Period]) -> list[Episode]:
    episodes: list[Episode] = []
    for period in periods:
        eve = period.start - dt.timedelta(days=1)
        days, past = history.between(period.start, period.end), history.between(history.start, eve)
        continues = bool(episodes) and episodes[-1].period.end == eve
        episodes.append(Episode(period, days, past.forecast, continues))
    return episodes


@dataclass(frozen=True, eq=False)
class Run:
    """One controller's period, day by day."""

    target_kg: FloatArray
    hpa_kg: FloatArray
    revenue: Revenue
    limited_by: IntArray
    unproven_days: int
    """Days whose solve ran out of time."""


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
    controller = controller_for(name, terms, model)
    width = 1 if needs_solver(terms.plant, settings) else _SIDE_BY_SIDE
    runs: list[Run] = []
    stepper = _Stepper(terms, controller, settings, advance)
    for first in range(0, len(episodes), width):
        if not episodes[first].continues:
            stepper = _Stepper(terms, controller, settings, advance)
        runs += stepper.run(model, episodes[first : first + width])
    return runs


@dataclass
class _Stepper:
    terms: Terms
    controller: Controller
    settings: SolverSettings
    advance: Callable[[int], None]
    expected: PlantState = PlantState()  # noqa: RUF009 (immutable)
    """The state that the planner expects at midnight, before the day is metered."""
    tank_kg: float = 0.0
    """The real level."""

    def run(self, model: Model, episodes: Sequence[Episode]) -> list[Run]:
        briefings = Briefing.stack([self._brief(model, episode) for episode in episodes])
        forecast = Conditions.stack([episode.days.forecast for episode in episodes])
        actual = None
        if episodes[0].days.actual_wind is not None:
            actual = Conditions.stack([episode.days.actual for episode in episodes])
        lengths = np.array([episode.period.days for episode in episodes])
        record = np.zeros((7, len(episodes), lengths.max()))
        metered_kg, unmetered_plan_kg = np.zeros((2, len(episodes)))
        for day in range(lengths.max()):
            briefing = briefings[:, day]
            known_kg = metered_kg + unmetered_plan_kg
            targets = choose_targets(
                self.terms,
                self.controller,
                briefing,
                known_kg,
                briefing.volume_kg - known_kg,
                self.expected.tank_kg,
            )
            planned_kg, *outcome = self._operate(
                targets.hpa_kg, forecast[:, day], None if actual is None else actual[:, day]
            )
            record[:, :, day] = targets.hpa_kg, targets.limited_by, *outcome
            # Tomorrow is planned before today is metered.
            metered_kg = metered_kg + (record[2, :, day - 1] if day else 0)
            unmetered_plan_kg = planned_kg
            self.advance(int((day < lengths).sum()))
        return [_run(*record[:, lane, :length]) for lane, length in enumerate(lengths)]

    def _brief(self, model: Model, episode: Episode) -> Briefing:
        period, days = episode.period, episode.days.forecast
        return brief(self.terms, model, self.controller, period, period.start, days, episode.past)

    def _operate(
        self, target_kg: FloatArray, forecast: Conditions, actual: Conditions | None
    ) -> FloatArray:
        """Rows of planned and delivered mass, the three revenue streams and the solver's gap."""
        plant = self.terms.plant
        one_day = needs_solver(plant, self.settings)
        if one_day:
            target_kg, forecast = target_kg[0], forecast.unpadded()
            actual = None if actual is None else actual.unpadded()
        plan = dispatch_day(plant, forecast, target_kg, self.expected, self.settings)
        flows = plan if actual is None else settle(plant, actual, plan, self.tank_kg)
        if one_day:
            end = plan.end_state
            level_kg = end.tank_kg + (self.tank_kg - self.expected.tank_kg)
            level_kg = min(max(level_kg, 0.0), plant.storage_kg)
            self.expected = PlantState(running_state=end.running_state, tank_kg=level_kg)
            self.tank_kg = flows.end_state.tank_kg
        cash = revenue(plant, forecast, flows)
        masses = plan.hpa_kg.sum(-1), flows.hpa_kg.sum(-1)
        gap = np.full_like(cash.costs, plan.gap)
        return np.array([*masses, cash.electricity, cash.hydrogen, cash.costs, gap]).reshape(6, -1)


def _run(
    target_kg: FloatArray, limited_by: FloatArray, hpa_kg: FloatArray, *rest: FloatArray
) -> Run:
    *streams, gap = rest
    return Run(target_kg, hpa_kg, Revenue(*streams), limited_by.astype(int), int((gap > 0).sum()))
