"""Say in an operator's words why a day's target is what it is."""

from itertools import pairwise

import numpy as np
from pydantic import Field

from h2sched.base.quantities import Record
from h2sched.controllers.fuzzy import FiredRule
from h2sched.controllers.protocol import Reasons
from h2sched.dispatch.binding import Binding, bindings, guard_reason
from h2sched.dispatch.limits import RENEWABLE_LIMIT
from h2sched.planning.decision import Decision
from h2sched.planning.explaining.tank import tank_reason
from h2sched.planning.morning import Morning
from h2sched.planning.targets import NEGLIGIBLE_KG, Limit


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
    tank: str | None = None
    """Why the tank fills or drains, and what a kilogram is worth tonight. `summary` ends in it."""
    binding: list[Binding] = Field(default_factory=list)
    """What shapes the plan and what that is worth. Empty for a plant that the merit order runs."""


_REASONS: dict[Limit, str] = {
    "lower_bound": "delivery would otherwise fall behind the usual range",
    "upper_bound": "delivery would otherwise run ahead of the usual range",
    "daily_minimum": "the contract has a minimum for this day and for each one after it",
    "guard": "a calm spell could otherwise leave the contract short",
    "shortfall_price": "any more would cost more than the contract's price and penalty together",
    "daily_maximum": "the contract takes no more in one day",
    "remaining": "no more is owed in this period",
    "flow": "the buyer's flow has its limits",
    "production": "the plant can deliver no more on this forecast",
    "minimum_load": "the minimum load allows only certain amounts, today and for the rest",
    "position": "that is nearer to the traded position, and deviating would cost more",
}


_TOLD = "guard", "hourly_matching", "monthly_matching", "minimum_flow", "daily_minimum"
"""What makes a plant run in dear hours or rest in cheap ones, and so belongs in the summary."""


def explain(
    morning: Morning, decision: Decision, currency: str
) -> tuple[Explanation, float | None]:
    """With the price that the controller names for a kilogram, if it does."""
    briefing, solution, hpa_kg = morning.briefing, decision.solution, decision.delivered_kg
    if decision.targets.fixed[0]:
        nominated = morning.day.nomination_kg_per_h is not None
        found, price = _explain_fixed_flow(decision.stages_kg["flow"], hpa_kg, nominated), None
    else:
        limits_kg = briefing.max_production_kg[0] + morning.tank_kg, briefing.flow_most_kg[0]
        most_kg = max(min(*limits_kg, morning.terms.max_daily_kg or np.inf), hpa_kg)
        reasons = decision.reasons(most_kg, currency)
        found, price = _explain_target(reasons, decision, most_kg), reasons.price_per_kg
    if solution is None:
        return found, price
    binding = {each.name: each for each in bindings(solution, currency)}
    said: set[str] = {step.limit for step in found.steps}
    said |= {"minimum_flow"} if decision.targets.fixed[0] else set()
    told = [each.reason for name, each in binding.items() if name in _TOLD and name not in said]
    tank = tank_reason(decision, binding, morning.tank_kg, currency)
    summary = " ".join(filter(None, [found.summary, *told, tank]))
    more = {"summary": summary, "tank": tank, "binding": [*binding.values()]}
    return found.model_copy(update=more), price


def _explain_target(reasons: Reasons, decision: Decision, most_kg: float) -> Explanation:
    """`most_kg` is all that the day could deliver, which no figure is said to be raised beyond."""
    stages_kg, hpa_kg, texts = decision.stages_kg, decision.delivered_kg, dict(_REASONS)
    if solution := decision.solution:
        texts["guard"] = "no later day can deliver what is still owed"
        if decision.terms.may_fall_short:
            texts["guard"] = "a kilogram costs less today than it will on the days to come"
        elif solution.guard_price:
            texts["guard"] = guard_reason(solution)
        if decision.hours and RENEWABLE_LIMIT in decision.limit_on():
            texts["production"] = f"the plant can deliver no more on {RENEWABLE_LIMIT}"
    steps = [Step(limit="none", hpa_kg=stages_kg["none"], reason=reasons.text)]
    for (_, before_kg), (limit, kg) in pairwise([*stages_kg.items(), ("production", hpa_kg)]):
        if abs(kg - before_kg) > NEGLIGIBLE_KG:
            reason = texts[limit]
            if limit == "production" and kg > before_kg:
                reason = "the day's earlier hours have delivered more already"
            shown_kg = min(kg, max(steps[-1].hpa_kg, most_kg))
            steps.append(Step(limit=limit, hpa_kg=shown_kg, reason=reason))
    summary = f"Deliver {hpa_kg:,.1f} kg to the HPA: {in_words(steps)}"
    return Explanation(summary=summary, rules=list(reasons.rules), steps=steps)


def in_words(steps: list[Step]) -> str:
    """The controller's reason, and how the limits moved its target."""
    moves = [
        f"{_move(before.hpa_kg, step.hpa_kg)} because {step.reason}"
        for before, step in pairwise(steps)
        if step is steps[-1] or step.hpa_kg != before.hpa_kg
    ]
    return f"{steps[0].reason}." + (f" That is {', then '.join(moves)}." if moves else "")


def _explain_fixed_flow(due_kg: float, hpa_kg: float, nominated: bool) -> Explanation:
    """No controller has a say in a day whose flow is given."""
    reason = "the buyer has nominated the flow" if nominated else "the contract has a firm flow"
    steps = [
        Step(limit="none", hpa_kg=due_kg, reason=f"{reason}, which comes to {due_kg:,.1f} kg"),
        Step(limit="flow", hpa_kg=due_kg, reason=reason),
    ]
    summary = f"Deliver {hpa_kg:,.1f} kg to the HPA: {steps[0].reason}."
    if due_kg - hpa_kg > NEGLIGIBLE_KG:
        steps.append(Step(limit="production", hpa_kg=hpa_kg, reason=_REASONS["production"]))
        summary += f" That is {_move(due_kg, hpa_kg)} because {steps[-1].reason}."
    return Explanation(summary=summary, rules=[], steps=steps)


def _move(before_kg: float, after_kg: float) -> str:
    if abs(after_kg - before_kg) <= NEGLIGIBLE_KG:
        return "held there"
    return f"{'raised' if after_kg > before_kg else 'lowered'} to {after_kg:,.1f} kg"
