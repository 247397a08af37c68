"""What binds a plan and what that is worth, read off the programme's own prices."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from h2sched.base.quantities import GRAM_KG, BoolArray, Record
from h2sched.dispatch.commitments.stakes import Stakes
from h2sched.dispatch.limits import RENEWABLE_LIMIT, production_limit
from h2sched.dispatch.solver import Solution
from h2sched.planning.decision import Decision

Name = Literal[
    "guard",
    "volume",
    "minimum_flow",
    "maximum_flow",
    "daily_minimum",
    "daily_maximum",
    "market_limit",
    "hourly_matching",
    "monthly_matching",
    "tank",
    "battery",
    "warm_stack",
]
_NOTICEABLE = 0.005


class Binding(Record):
    """Something that shapes the plan, with its price at the margin."""

    name: Name
    worth: float | None
    """In the contract's currency. Null for what is kept whatever the market's prices."""
    per: Literal["kg", "MWh", "stack"]
    reason: str


def bindings(solution: Solution, currency: str) -> list[Binding]:
    """The commitments that cost the day anything, and then what it leaves to the days to come."""
    case = solution.case
    top_per_kg = Stakes.of(case.plant, case.timeline, False).top
    tops = {"kg": top_per_kg, "MWh": top_per_kg / case.plant.mwh_per_kg, "stack": np.inf}
    found = []
    for name, worth, per, text in _prices(solution):
        if worth >= _NOTICEABLE:
            at_any = worth > tops[per]
            amount = "more than any price today" if at_any else f"{worth:,.2f} {currency}"
            price = None if at_any else round(worth, 6)
            found.append(Binding(name=name, worth=price, per=per, reason=text.format(amount)))
    return found


def _prices(solution: Solution) -> Iterator[tuple[Name, float, Literal["kg", "MWh", "stack"], str]]:
    count, plant = solution.case.timeline.intervals, solution.case.plant
    hours = solution.case.intervals.hours
    guard = f"The guard adds {{}} to a kilogram's worth, since {guard_reason(solution)}."
    yield "guard", solution.guard_price, "kg", guard
    owed = float(solution.prices("volume")[:1].sum() + solution.prices("penalty")[:1].sum())
    yield "volume", owed, "kg", "A kilogram that is left owing will cost {}."
    if len(flow := solution.prices("flow")[:count]):
        for name, prices, text in (
            (
                "minimum_flow",
                flow,
                "The flow that is due binds for {} hours, in which its dearest kilogram costs {{}} beyond its worth to the volume.",
            ),
            (
                "maximum_flow",
                -flow,
                "The buyer can take no more for {} hours, in which a further kilogram would gain up to {{}}.",
            ),
        ):
            bound = f"{hours[prices >= _NOTICEABLE].sum():g}"
            yield name, float(prices.max()), "kg", text.format(bound)  # type: ignore[misc]
    daily, market = (float(solution.prices(name)[:1].sum()) for name in ("daily", "market"))
    yield (
        "daily_minimum",
        daily,
        "kg",
        "The daily minimum's last kilogram costs {} beyond its worth to the volume.",
    )
    yield "daily_maximum", -daily, "kg", "A kilogram beyond the daily maximum would gain {}."
    yield "market_limit", -market, "kg", "A kilogram beyond the market's limit would gain {}."
    hourly = _hourly_prices(solution)
    yield (
        "hourly_matching",
        float(hourly.max(initial=0)),
        "MWh",
        f"For {hours[hourly >= _NOTICEABLE].sum():g} hours the plant may draw no more than it "
        "generates, and a further megawatt hour would gain up to {}.",
    )
    yield (
        "monthly_matching",
        solution.months_worth,
        "MWh",
        "The month may not generate all that it needs to draw, so a megawatt hour of its balance "
        "is worth {}.",
    )
    yield (
        "tank",
        solution.worth_tonight("tank_kg"),
        "kg",
        "A kilogram in the tank is worth {} tonight.",
    )
    battery = solution.worth_tonight("battery_level_mwh")
    yield "battery", battery, "MWh", "A megawatt hour in the battery is worth {} tonight."
    warm = solution.worth_tonight("stacks_on_standby") if plant.start_cost else 0.0
    yield "warm_stack", warm, "stack", "A stack that is warm tonight is worth {}."


def _hourly_prices(solution: Solution) -> np.ndarray:
    """Of each decided interval's hour."""
    timeline, prices = solution.case.timeline, solution.prices("hourly_matching")
    return (
        prices[timeline.hour[: timeline.intervals]] if len(prices) else np.zeros(timeline.intervals)
    )


def guard_reason(solution: Solution) -> str:
    """What keeps the guard's future from delivering more."""
    case, timeline = solution.case, solution.case.timeline
    own = timeline.span_is_guard[timeline.step_span]
    steps, plant, level = timeline.steps[own], case.plant, solution.guard_price / 2
    for name in ("monthly_matching", "hourly_matching"):
        if commitment := case.commitment(name):
            prices = solution.prices(name)[timeline.span_is_guard[commitment.windows.span]]
            if prices.max(initial=0) * plant.mwh_per_kg > level:
                return f"a calm spell could otherwise leave too little of {RENEWABLE_LIMIT}"
    lacking = plant.supply_mw(steps) < plant.electrolyser_mw * steps.availability
    if plant.generation_on_site and plant.wind_mw + plant.solar_mw and lacking.any():
        spell = "calm" if plant.wind_mw else "dull"
        return f"a {spell} spell could otherwise leave the contract short"
    outage = ", with their outage," if (steps.availability < 1).any() else ""
    return f"the days that remain{outage} could not otherwise deliver the rest"


def limit_on(decision: Decision, chosen: BoolArray) -> str:
    """What keeps the plant from making more by the last of the `chosen` intervals of the day."""
    plant, flows, day, solution = (
        decision.terms.plant,
        decision.dispatch,
        decision.day,
        decision.solution,
    )
    at_most = flows.hydrogen_kg > plant.max_production_kg(day) - GRAM_KG
    causes = [production_limit(plant, day[chosen & at_most])] if (chosen & at_most).any() else []
    if decision.hours and not at_most[chosen].all():
        top = np.inf
        if solution:
            top = max(_hourly_prices(solution).max(initial=0), solution.months_worth)
        causes += [RENEWABLE_LIMIT] * bool(top > _NOTICEABLE)
    if not causes and plant.min_mw:
        return "the stack's minimum load, whose surplus has nowhere to go"
    return " and ".join(causes) or production_limit(plant, day[chosen])
