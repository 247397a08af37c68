"""Plan one market day of a contract: the target, its reasons and the dispatch."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from h2sched.base.periods import Period
from h2sched.certification.balance import MonthBalance, month_of
from h2sched.certification.hours import hours_of
from h2sched.contract import Agreement, Contract
from h2sched.controllers.registry import controller_for
from h2sched.dispatch.calendar import Calendar, Due
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.outages import with_outages
from h2sched.dispatch.revenue import Revenue, revenue
from h2sched.market.conditions import Conditions
from h2sched.market.day import MarketDay
from h2sched.model import Model
from h2sched.planning.checks.day import check_day
from h2sched.planning.decision import Decision
from h2sched.planning.engines import decide
from h2sched.planning.explaining.explanation import Explanation, explain
from h2sched.planning.explaining.target import Target, target_of
from h2sched.planning.explaining.warnings import warnings_of
from h2sched.planning.morning import Kept, Morning, Position
from h2sched.planning.pace.briefs import Known, brief
from h2sched.plant import PlantState

IMBALANCE_COST_PER_MWH = 20.0


@dataclass(frozen=True, eq=False)
class DayPlan:
    target: Target
    explanation: Explanation
    dispatch: Dispatch
    revenue: Revenue
    warnings: list[str]
    month: MonthBalance | None = None
    """Under certification: the calendar month with this day, for the next day's plan."""
    decision: Decision | None = field(default=None, repr=False)
    """What bids are made from."""


def plan_day(
    contract: Contract,
    model: Model,
    day: MarketDay,
    delivered_kg: float,
    *,
    booked_later: Mapping[dt.date, float] | None = None,
    booked_later_kg: float = 0.0,
    past: Conditions | None = None,
    later_days: Sequence[MarketDay] = (),
    later_periods: Iterable[tuple[Period, Agreement]] | None = None,
    state: PlantState | None = None,
    month: MonthBalance | None = None,
    battery_unmatched_fraction: float = 0.0,
    kept: Kept | None = None,
    imbalance_cost_per_mwh: float = IMBALANCE_COST_PER_MWH,
    settings: SolverSettings | None = None,
) -> DayPlan:
    """Plan `day`, given what its period's earlier days delivered and its later ones have booked.

    `booked_later` gives the mass of each such day, which then counts for that and no more.
    `booked_later_kg` is any further mass whose days are not named, and so still count as open.
    `past` holds the forecasts of the days up to the one before: they give the level of prices and
    the site's own wind and sun. `later_days` are forecasts of the days that follow, which steer
    the plan. `later_periods` are those after the day's, where an amendment gives them other terms.
    Under certification, `month` is that of the plan of the day before, and
    `battery_unmatched_fraction` the part of the battery's level that does not qualify. A day with
    `position_mw` deviates from it only where that is worth `imbalance_cost_per_mwh`.
    """
    period, booked = contract.period_of(day.date), booked_later or {}
    check_day(contract, model, day, later_days, [delivered_kg, booked_later_kg, *booked.values()])
    booked = {date: kg for date, kg in booked.items() if day.date < date <= period.end}
    if later_periods is None:
        later_periods = ((each, contract) for each in contract.periods_after(period.end))
    due = Due(period, contract, delivered_kg + booked_later_kg + sum(booked.values()))
    controller = controller_for(contract.controller, contract.plant, contract, model)
    days = day.conditions[None]
    shown = Conditions.stack([each.conditions for each in later_days]) if later_days else None
    known = Known(period, day.date, days, past, booked, [shown] if shown else [])
    morning = Morning(
        terms=contract,
        model=model,
        controller=controller,
        briefing=brief(contract, model, controller, known),
        calendar=Calendar.ahead(day.date, due, later_periods, booked),
        day=with_outages(contract.outages, day.date, days)[0],
        past=past,
        later_days=shown,
        delivered_kg=delivered_kg,
        state=state or PlantState(),
        month=(month or MonthBalance(month=month_of(day.date))).on(day.date),
        settings=settings or SolverSettings(),
        kept=kept,
        position=Position.of(day.conditions, imbalance_cost_per_mwh),
        battery_unmatched_fraction=battery_unmatched_fraction if contract.plant.battery_mwh else 0,
    )
    return _described(contract, day, morning, decide(morning))


def _described(contract: Contract, day: MarketDay, morning: Morning, decision: Decision) -> DayPlan:
    flows, month = decision.dispatch, None
    if rules := contract.certification:
        month = morning.month.plus(rules, hours_of(rules, day.date, morning.day[None]), flows.usage)
    explanation, price_per_kg = explain(morning, decision, contract.currency)
    target = target_of(morning, decision, price_per_kg)
    warnings = warnings_of(contract, day, morning, decision, target, month)
    cash = revenue(contract.plant, morning.day, flows)
    return DayPlan(target, explanation, flows, cash, warnings, month, decision)
