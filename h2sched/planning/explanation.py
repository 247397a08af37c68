"""Say in an operator's words why a day's target is what it is."""

from itertools import pairwise
from typing import Self

from h2sched.base.quantities import Record
from h2sched.controllers.fuzzy import FiredRule
from h2sched.controllers.protocol import Reasons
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

    def with_tank(self, reason: str) -> Self:
        return self.model_copy(update={"summary": f"{self.summary} {reason}", "tank": reason})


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


def explain(
    reasons: Reasons, stages_kg: dict[Limit, float], hpa_kg: float, most_kg: float
) -> Explanation:
    """`most_kg` is all that the day could deliver, which no figure is said to be raised beyond."""
    steps = [Step(limit="none", hpa_kg=stages_kg["none"], reason=reasons.text)]
    for (_, before_kg), (limit, kg) in pairwise([*stages_kg.items(), ("production", hpa_kg)]):
        if abs(kg - before_kg) > NEGLIGIBLE_KG:
            reason = _REASONS[limit]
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


def explain_fixed_flow(due_kg: float, hpa_kg: float, *, nominated: bool) -> Explanation:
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
