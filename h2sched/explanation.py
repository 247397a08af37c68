"""Say in an operator's words why a day's target is what it is."""

from itertools import pairwise

from h2sched.conditions import Conditions
from h2sched.contract import Contract
from h2sched.controllers.bflc import Bflc
from h2sched.controllers.fuzzy import ANTECEDENTS, Term
from h2sched.controllers.position import Briefing, Controller
from h2sched.controllers.reservation import Reservation
from h2sched.market.series import SERIES
from h2sched.plant import Plant
from h2sched.quantities import FloatArray, Record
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
    """The target after this step. A step that raises it stops at what the day can deliver."""
    reason: str


class Explanation(Record):
    summary: str
    rules: list[FiredRule]
    """The fuzzy rules that fired, strongest first; empty for the other controllers."""
    steps: list[Step]
    """The raw target, then each limit that moved it."""


_REASONS: dict[Limit, str] = {
    "lower_bound": "delivery would otherwise fall behind the usual range",
    "upper_bound": "delivery would otherwise run ahead of the usual range",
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
    day: Conditions,
    briefing: Briefing,
    delivered_kg: float,
    stages_kg: dict[Limit, float],
    hpa_kg: float,
    most_kg: float,
) -> tuple[Explanation, float | None]:
    """The explanation, and the reservation price where the controller has one.

    `most_kg` is all that the day could deliver, which no figure is said to be raised beyond.
    """
    rules: list[FiredRule] = []
    price = None
    raw_kg = stages_kg["none"]
    if isinstance(controller, Bflc):
        rules = _fired_rules(controller, briefing.signals[0, 1:])
        wish = _fuzzy_wish(contract.plant, rules, raw_kg)
    elif isinstance(controller, Reservation):
        price = controller.price_per_kg(day, briefing, delivered_kg)
        wish = (
            f"a kilogram for the HPA is worth giving up {price:,.2f} {contract.currency} of market "
            f"revenue, and {raw_kg:,.1f} kg of the day's {briefing.max_production_kg[0]:,.1f} kg "
            "can be had within that cost limit"
        )
    elif raw_kg > most_kg:
        wish = f"the period is {raw_kg:,.1f} kg short of an even pace before this day"
    else:
        wish = f"{raw_kg:,.1f} kg keeps delivery on an even pace"

    steps = [Step(limit="none", hpa_kg=raw_kg, reason=wish)]
    for (_, before_kg), (limit, kg) in pairwise([*stages_kg.items(), ("production", hpa_kg)]):
        if abs(kg - before_kg) > NEGLIGIBLE_KG:
            shown_kg = min(kg, max(steps[-1].hpa_kg, most_kg))
            steps.append(Step(limit=limit, hpa_kg=shown_kg, reason=_REASONS[limit]))
    moves = [
        f"{_move(before.hpa_kg, step.hpa_kg)} because {step.reason}"
        for before, step in pairwise(steps)
        if step is steps[-1] or step.hpa_kg != before.hpa_kg
    ]
    summary = f"Deliver {hpa_kg:,.1f} kg to the HPA: {wish}."
    if moves:
        summary += f" That is {', then '.join(moves)}."
    return Explanation(summary=summary, rules=rules, steps=steps), price


def _move(before_kg: float, after_kg: float) -> str:
    if abs(after_kg - before_kg) <= NEGLIGIBLE_KG:
        return "held there"
    return f"{'raised' if after_kg > before_kg else 'lowered'} to {after_kg:,.1f} kg"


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


def _fuzzy_wish(plant: Plant, rules: list[FiredRule], raw_kg: float) -> str:
    if not rules:
        return f"no rule covers such a day, so the even pace of {raw_kg:,.1f} kg applies"
    top = rules[0]
    inputs = {
        "electricity_price": f"a {top.electricity_price} power price",
        "hydrogen_price": f"a {top.hydrogen_price} hydrogen price",
        "wind_capacity_factor": f"{top.wind_capacity_factor} wind",
    }
    *first, last = [words for name, words in inputs.items() if SERIES[name].needed_by(plant)]
    listed = f"{', '.join(first)} and {last}" if first else last
    return f"with {listed}, the rules suggest {raw_kg:,.1f} kg"
