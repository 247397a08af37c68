"""Plan one market day of a contract: the target, its reasons and the dispatch."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from h2sched.base.errors import InputError
from h2sched.base.quantities import GRAM_KG, LARGEST, FloatArray, Record
from h2sched.certification.balance import MonthBalance, month_of
from h2sched.certification.hours import hours_of
from h2sched.contract import Contract
from h2sched.controllers.protocol import Proposal
from h2sched.controllers.registry import controller_for
from h2sched.dispatch import settings_for
from h2sched.dispatch.flow_band import flow_band, missed_duty_kg
from h2sched.dispatch.flows import Dispatch, SolverSettings
from h2sched.dispatch.revenue import Revenue, revenue
from h2sched.market.conditions import Conditions
from h2sched.market.currency import check_price_currency
from h2sched.market.day import MOST_LATER_DAYS, MarketDay, midnight_utc
from h2sched.market.series import check_series
from h2sched.model import Model
from h2sched.planning.briefs import Known, brief
from h2sched.planning.certification_warnings import certification_warnings
from h2sched.planning.decision import Decision, Kept, decide
from h2sched.planning.explanation import Explanation, explain, explain_fixed_flow
from h2sched.planning.month import Month
from h2sched.planning.outages import with_outages
from h2sched.planning.site import calm_site_warnings, site_scales
from h2sched.planning.suitability import check_currency
from h2sched.planning.tank_reasons import tank_reason
from h2sched.planning.targets import LIMITS, Limit
from h2sched.planning.warnings import (
    dear_delivery_warnings,
    flow_warnings,
    forecast_warnings,
    later_day_warnings,
    outage_warnings,
    position_warnings,
    shortfall_warnings,
)
from h2sched.plant import PlantState

IMBALANCE_COST_PER_MWH = 20.0


class Target(Record):
    hpa_kg: float
    """What the dispatch sends to the HPA."""
    raw_kg: float
    """What the controller asked for, before any limit."""
    lower_kg: float
    """Least that keeps cumulative delivery inside the hull. Only `bflc` is held to it."""
    upper_kg: float
    """Most that keeps cumulative delivery inside the hull."""
    guard_kg: float
    """Least that leaves no more than the later days and the tank are trusted to supply."""
    max_production_kg: float
    missing_kg: float
    """What this day had to deliver to stay on course, and the plant cannot."""
    missed_kg: float = 0.0
    """What the plan misses of the minimum flow, the nomination or the daily minimum."""
    limited_by: Limit
    """The last limit that moved the target."""
    reservation_price_per_kg: float | None = None
    """Most market revenue that `reservation` gives up today for one kilogram."""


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
    state: PlantState | None = None,
    month: MonthBalance | None = None,
    kept: Kept | None = None,
    imbalance_cost_per_mwh: float = IMBALANCE_COST_PER_MWH,
    settings: SolverSettings | None = None,
) -> DayPlan:
    """Plan `day`, given what its period's earlier days delivered and its later ones have booked.

    `booked_later` gives the mass of each such day, which then counts for that and no more.
    `booked_later_kg` is any further mass whose days are not named; it only caps the target.
    `past` holds the forecasts of the days up to the one before: they give the level of prices and
    the site's own wind. `later_days` are forecasts of the days that follow, which steer the plan.
    Under certification, `month` is that of the plan of the day before. A day with `position_mw`
    deviates from it only where that is worth `imbalance_cost_per_mwh`.
    """
    plant, period = contract.plant, contract.period_of(day.date)
    _check(contract, model, day, [delivered_kg, booked_later_kg, *(booked_later or {}).values()])
    _check_later_days(contract, day, later_days)
    state = state or PlantState()
    later = {date: kg for date, kg in (booked_later or {}).items() if day.date < date <= period.end}
    controller = controller_for(contract.controller, contract.plant, contract, model)
    days = day.conditions[None]
    shown = [Conditions.stack([each.conditions for each in later_days])] if later_days else []
    known = Known(period, day.date, days, past, contract.sequel(period), later, shown)
    briefing = brief(contract, model, controller, known)
    conditions = with_outages(contract.outages, day.date, days)[0]
    band = flow_band(contract, conditions, period.volume_kg)
    balance = (month or MonthBalance(month=month_of(day.date))).on(day.date)
    decision = decide(
        contract,
        controller,
        briefing,
        conditions,
        band,
        np.array([delivered_kg]),
        state,
        settings_for(contract, settings or SolverSettings()),
        Month(day.date, balance, model.climate),
        booked_later_kg,
    )
    traded_mwh = (
        None if conditions.position_mw is None else conditions.position_mw * conditions.hours
    )
    if kept or traded_mwh is not None:
        decision = decision.again(conditions, state, kept, traded_mwh, imbalance_cost_per_mwh)
    targets, flows, wanted_kg = decision.targets, decision.dispatch, decision.targets.hpa_kg[0]
    tank_kg = min(state.tank_kg, plant.storage_kg)

    stages_kg = {limit: float(kg[0]) for limit, kg in targets.stages_kg.items()}
    hpa_kg = float(decision.hpa_kg)
    hpa_kg = wanted_kg if abs(hpa_kg - wanted_kg) < GRAM_KG else hpa_kg
    # A controller may wish for more than the wind gives; only a duty unmet counts as missing.
    duty_kg = max(
        contract.min_daily_kg,
        float(targets.guard_kg[0]) * contract.guard,
        float(targets.lower_kg[0]) * controller.keeps_to_hull,
        stages_kg["none"] * controller.target_is_due,
        wanted_kg,
    )
    if stages_kg["shortfall_price"] < stages_kg["guard"]:
        duty_kg = max(contract.min_daily_kg, wanted_kg)
    if traded_mwh is not None:
        duty_kg = max(float(targets.guard_kg[0]) * contract.guard, float(targets.due_kg[0]))
    missing_kg = min(max(duty_kg, briefing.flow_least_kg[0]), stages_kg["flow"]) - hpa_kg
    limits_kg = briefing.max_production_kg[0] + tank_kg, briefing.flow_most_kg[0]
    most_kg = max(min(*limits_kg, contract.max_daily_kg or np.inf), hpa_kg)
    fixed = targets.fixed[0]
    reasons = controller.explain(
        Proposal(
            conditions,
            briefing,
            delivered_kg,
            tank_kg,
            stages_kg["none"],
            most_kg,
            contract.currency,
        )
    )
    explanation = explain(reasons, stages_kg, hpa_kg, most_kg)
    if fixed:
        nominated = conditions.nomination_kg_per_h is not None
        explanation = explain_fixed_flow(stages_kg["flow"], hpa_kg, nominated=nominated)
    if plant.storage_kg and decision.midnight:
        made_kg = briefing.max_production_kg[0]
        reason = tank_reason(flows, decision.midnight, tank_kg, made_kg, contract.currency)
        explanation = explanation.with_tank(reason)
    min_daily_kg = contract.min_daily_kg * (period.volume_kg > 0)
    target = Target(
        hpa_kg=hpa_kg,
        raw_kg=stages_kg["none"],
        lower_kg=targets.lower_kg[0],
        upper_kg=targets.upper_kg[0],
        guard_kg=targets.guard_kg[0],
        max_production_kg=briefing.max_production_kg[0],
        missing_kg=missing_kg if missing_kg >= GRAM_KG else 0.0,
        missed_kg=missed_duty_kg(min_daily_kg, band, _as_delivered(flows.hpa_kg, kept)),
        limited_by=LIMITS[decision.limited_by[0]],
        reservation_price_per_kg=None if fixed else reasons.price_per_kg,
    )
    # A model of format 1 plans as if the wind were its own, so its briefing cannot tell.
    scale = (
        briefing.site_scale if model.day_types else site_scales(plant, model, day.date, days, past)
    )[0]
    warnings = [
        *forecast_warnings(contract, model, day.conditions, past),
        *calm_site_warnings(model, scale),
        *later_day_warnings(len(later_days), briefing),
        *outage_warnings(day.conditions, conditions),
        *flow_warnings(contract, replace(day, conditions=conditions), band, flows),
        *shortfall_warnings(
            contract, hpa_kg, target.missing_kg, stages_kg, float(briefing.open_days_after[0])
        ),
        *dear_delivery_warnings(contract, conditions, band, flows),
        *position_warnings(plant, conditions, flows),
        *flows.notes,
    ]
    cash, after = revenue(plant, conditions, flows), None
    if rules := contract.certification:
        hours = hours_of(rules, day.date, conditions[None])
        after = balance.plus(rules, hours, flows.usage)
        warnings += certification_warnings(decision, after, hours)
    return DayPlan(target, explanation, flows, cash, warnings, after, decision)


def _as_delivered(hpa_kg: FloatArray, kept: Kept | None) -> FloatArray:
    """With what the kept intervals really delivered, spread as their plan was."""
    if kept is None or not (count := len(kept.flows.hpa_kg)):
        return hpa_kg
    weights = kept.flows.hpa_kg + 1e-12
    return np.append(kept.delivered_kg * weights / weights.sum(), hpa_kg[count:])


def _check(contract: Contract, model: Model, day: MarketDay, booked_kg: list[float]) -> None:
    """Refuse what the service would never have let through."""
    check_currency(contract, contract.currency, model)
    _check_day(contract, day)
    if day.date < contract.first_ledger_day:
        raise InputError(f"{day.date} is before ledger_start, {contract.first_ledger_day}", "date")
    if not all(0 <= kg <= LARGEST for kg in booked_kg):
        raise InputError("every booked mass must be a number from 0 up", "delivered_kg")


def _check_day(contract: Contract, day: MarketDay) -> None:
    check_price_currency(day.currency, contract.currency)
    check_series(contract.plant, day.left_out)
    dates = day.date, day.date + dt.timedelta(1)
    if any(midnight_utc(d, day.timezone) != midnight_utc(d, contract.timezone) for d in dates):
        raise InputError(
            f"the day is in {day.timezone}, but the contract's days are in {contract.timezone}; "
            "make the day in that zone",
            "timezone",
        )


def _check_later_days(contract: Contract, day: MarketDay, later_days: Sequence[MarketDay]) -> None:
    if len(later_days) > MOST_LATER_DAYS:
        raise InputError(
            f"has {len(later_days)} days; give at most {MOST_LATER_DAYS}", "later_days"
        )
    for index, later in enumerate(later_days):
        where, date = f"later_days[{index}]", day.date + dt.timedelta(index + 1)
        if later.date != date:
            raise InputError(f"is for {later.date}, but the next day in turn is {date}", where)
        try:
            _check_day(contract, later)
        except InputError as error:
            raise InputError(error.message, f"{where}.{error.field}") from None
