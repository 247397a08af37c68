"""Say in an operator's words why a day's target is what it is, and what looks wrong."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from h2sched.conditions import Conditions
from h2sched.contract import Contract
from h2sched.controllers.bflc import Bflc
from h2sched.controllers.fuzzy import ANTECEDENTS, INPUTS, Term
from h2sched.controllers.position import Briefing, Controller
from h2sched.controllers.reservation import Reservation
from h2sched.market_day import MarketDay
from h2sched.model import Model
from h2sched.quantities import GRAM_KG, FloatArray, Record
from h2sched.targets import NEGLIGIBLE_KG, Limit


class FiredRule(Record):
    electricity_price: Term
    hydrogen_price: Term
    wind_capacity_factor: Term
    delivery: Term
    strength: float
    """From 0 to 1: the least of the three memberships."""
    text: str


class Step(Record):
    limit: Limit
    """`none` is the controller's own target."""
    hpa_kg: float
    """The target after this step."""
    reason: str


class Explanation(Record):
    summary: str
    rules: list[FiredRule]
    """The fuzzy rules that fired, strongest first; empty for the other controllers."""
    steps: list[Step]
    """The raw target, then each limit that moved it."""


_REASONS: dict[Limit, str] = {
    "lower_bound": "delivery would otherwise fall behind the band that past years stayed in",
    "upper_bound": "delivery would otherwise run ahead of the band that past years stayed in",
    "daily_minimum": "the contract has a minimum for this day and for each one after it",
    "guard": "a calm spell could otherwise leave the contract short",
    "daily_maximum": "the contract takes no more in one day",
    "remaining": "no more is owed in this period",
    "production": "the plant can deliver no more on this forecast",
    "minimum_load": "the minimum load allows only certain amounts, today and for the rest",
}


def explain(
    contract: Contract,
    controller: Controller,
    day: MarketDay,
    briefing: Briefing,
    delivered_kg: float,
    stages_kg: dict[Limit, float],
    hpa_kg: float,
) -> tuple[Explanation, float | None]:
    """The explanation, and the reservation price where the controller has one."""
    rules: list[FiredRule] = []
    price = None
    raw_kg = stages_kg["none"]
    if isinstance(controller, Bflc):
        rules = _fired_rules(controller, briefing.signals[0, 1:])
        wish = _fuzzy_wish(rules, raw_kg)
    elif isinstance(controller, Reservation):
        price = controller.price_per_kg(day.conditions, briefing, delivered_kg)
        wish = (
            f"a kilogram for the HPA is worth giving up {price:,.2f} {contract.currency} of market "
            f"revenue, and {raw_kg:,.1f} kg of the day's {briefing.max_production_kg[0]:,.1f} kg "
            "can be had within that reservation price"
        )
    else:
        wish = f"{raw_kg:,.1f} kg keeps delivery on an even pace"

    steps = [Step(limit="none", hpa_kg=raw_kg, reason=wish)]
    for (_, before_kg), (limit, kg) in pairwise([*stages_kg.items(), ("production", hpa_kg)]):
        if abs(kg - before_kg) > NEGLIGIBLE_KG:
            steps.append(Step(limit=limit, hpa_kg=kg, reason=_REASONS[limit]))
    moves = [
        f"{'raised' if step.hpa_kg > before.hpa_kg else 'lowered'} to {step.hpa_kg:,.1f} kg "
        f"because {step.reason}"
        for before, step in pairwise(steps)
    ]
    summary = f"Deliver {hpa_kg:,.1f} kg to the HPA: {wish}."
    if moves:
        summary += f" That is {', then '.join(moves)}."
    return Explanation(summary=summary, rules=rules, steps=steps), price


def _fired_rules(controller: Bflc, strengths: FloatArray) -> list[FiredRule]:
    fired = [
        FiredRule(
            electricity_price=e,
            hydrogen_price=h,
            wind_capacity_factor=w,
            delivery=delivery,
            strength=strength,
            text=f"If the power price is {e}, the hydrogen price {h} and the wind {w}, "
            f"delivery is {delivery}.",
        )
        for (e, h, w), delivery, strength in zip(
            ANTECEDENTS, controller.fuzzy.rules, strengths.tolist(), strict=True
        )
        if strength > 0
    ]
    return sorted(fired, key=lambda rule: -rule.strength)


def _fuzzy_wish(rules: list[FiredRule], raw_kg: float) -> str:
    if not rules:
        return f"no rule covers such a day, so the even pace of {raw_kg:,.1f} kg applies"
    top = rules[0]
    return (
        f"with a {top.electricity_price} power price, a {top.hydrogen_price} hydrogen price and "
        f"{top.wind_capacity_factor} wind, the rules suggest {raw_kg:,.1f} kg"
    )


def forecast_warnings(contract: Contract, model: Model, day: Conditions) -> Iterator[str]:
    """Signs of a broken feed or a wrong unit. The day is planned all the same."""
    rate = contract.model_exchange_rate or 1.0
    prices = INPUTS[: 1 if contract.plant.market_limit_kg_per_day == 0 else 2]
    for name in prices:
        values = getattr(day, name)
        low, *_, high = np.array(getattr(model.fuzzy, name)) * rate
        reach = max(high - low, abs(high)) / 2
        if not values.any():
            yield f"{name} is zero all day; check that the forecast arrived."
        elif not low - reach <= values.mean() <= high + reach:
            yield (
                f"The mean {name}, {values.mean():,.2f}, is far outside the training range of "
                f"{low:,.2f} to {high:,.2f} {contract.currency}; check its unit and currency."
            )
    if contract.plant.solar_mw and not day.solar_capacity_factor.any():
        yield "The plant has solar_mw, but solar_capacity_factor is missing or zero all day."
    if day.solar_capacity_factor.any() and not contract.plant.solar_mw:
        yield "solar_capacity_factor has no effect, since the plant has no solar_mw."


def shortfall_warnings(
    contract: Contract,
    hpa_kg: float,
    missing_kg: float,
    stages_kg: dict[Limit, float],
    days_after: float,
) -> Iterator[str]:
    if stages_kg["remaining"] < contract.min_daily_kg - GRAM_KG:
        yield (
            f"The day is below min_daily_kg, since only {stages_kg['remaining']:,.1f} kg of the "
            "period's volume is left. A tolerance_fraction lets the guard leave more for last."
        )
    outcome = "later days must make it up" if days_after else "this is the period's last day"
    if missing_kg:
        yield (
            f"Shortfall of {missing_kg:,.1f} kg: staying on course takes "
            f"{hpa_kg + missing_kg:,.1f} kg on this day and the plant can deliver "
            f"{hpa_kg:,.1f} kg; {outcome}."
        )
    elif stages_kg["remaining"] > NEGLIGIBLE_KG >= stages_kg["production"]:
        yield (
            f"The plant can make nothing on this forecast, a shortfall of "
            f"{stages_kg['remaining']:,.1f} kg against the controller's target; {outcome}."
        )
