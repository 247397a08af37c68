"""What binds a plan and what that is worth, read off the programme's own prices."""

from typing import Literal

import numpy as np

from h2sched.base.quantities import GRAM_KG, BoolArray, FloatArray, Record
from h2sched.dispatch.commitments.stakes import Stakes
from h2sched.dispatch.flows import Dispatch
from h2sched.dispatch.limits import RENEWABLE_LIMIT, production_limit
from h2sched.dispatch.solver import Solution
from h2sched.market.conditions import Conditions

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
Unit = Literal["kg", "MWh", "stack"]
BEYOND_PRICES = "more than the markets could ask"
_NOTICEABLE = 0.005

_REASONS: dict[Name, tuple[Unit, str]] = {
    "guard": ("kg", "To the guard a kilogram is worth {worth}, since {cause}."),
    "volume": ("kg", "A kilogram that is left owing will cost {worth}."),
    "minimum_flow": (
        "kg",
        "The flow that is due binds for {hours:g} h. Beyond its worth to the volume, its dearest "
        "kilogram costs {worth}.",
    ),
    "maximum_flow": (
        "kg",
        "The buyer can take no more for {hours:g} h, in which a further kilogram would gain up to "
        "{worth}.",
    ),
    "daily_minimum": (
        "kg",
        "Beyond its worth to the volume, the daily minimum's last kilogram costs {worth}.",
    ),
    "daily_maximum": ("kg", "A kilogram beyond the daily maximum would gain {worth}."),
    "market_limit": ("kg", "A kilogram beyond the market's limit would gain {worth}."),
    "hourly_matching": (
        "MWh",
        "For {hours:g} h the plant may draw no more than it generates, and a further megawatt hour "
        "would gain up to {worth}.",
    ),
    "monthly_matching": (
        "MWh",
        "The month may not generate all that it needs to draw, so a megawatt hour of its balance "
        "is worth {worth}.",
    ),
    "tank": ("kg", "Tonight a kilogram in the tank is worth {worth}."),
    "battery": ("MWh", "Tonight a megawatt hour in the battery is worth {worth}."),
    "warm_stack": ("stack", "Tonight a warm stack is worth {worth}."),
}


class Binding(Record):
    """Something that shapes the plan, with its price at the margin."""

    name: Name
    worth: float | None
    """In the contract's currency. Null for what is kept whatever the market's prices."""
    per: Unit
    reason: str


def bindings(solution: Solution, currency: str) -> list[Binding]:
    """The commitments that cost the day anything, and then what it leaves to the days to come."""
    case = solution.case
    top_per_kg = Stakes.of(case.plant, case.timeline, False).top
    tops = {"kg": top_per_kg, "MWh": top_per_kg / case.plant.mwh_per_kg, "stack": np.inf}
    found = []
    for name, prices in _prices(solution).items():
        if (worth := float(np.max(prices, initial=0))) >= _NOTICEABLE:
            per, text = _REASONS[name]
            price = None if worth > tops[per] else round(worth, 6)
            reason = text.format(
                worth=BEYOND_PRICES if price is None else f"{price:,.2f} {currency}",
                hours=(case.intervals.hours * (prices >= _NOTICEABLE)).sum(),
                cause=guard_reason(solution) if name == "guard" else "",
            )
            found.append(Binding(name=name, worth=price, per=per, reason=reason))
    return found


def _prices(solution: Solution) -> dict[Name, FloatArray | float]:
    """For the day, or for each of its intervals."""
    flow = solution.prices("flow")[: solution.case.timeline.intervals]
    daily, market, volume, penalty = map(
        solution.price_today, ("daily", "market", "volume", "penalty")
    )
    return {
        "guard": solution.guard_price,
        "volume": volume + penalty,
        "minimum_flow": flow,
        "maximum_flow": -flow,
        "daily_minimum": daily,
        "daily_maximum": -daily,
        "market_limit": -market,
        "hourly_matching": _hourly_prices(solution),
        "monthly_matching": solution.months_worth,
        "tank": solution.worth_tonight("tank_kg"),
        "battery": solution.worth_tonight("battery_level_mwh"),
        "warm_stack": solution.worth_tonight("stacks_on_standby"),
    }


def _hourly_prices(solution: Solution) -> FloatArray:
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


def limit_on(
    flows: Dispatch, day: Conditions, solution: Solution | None, chosen: BoolArray, matched: bool
) -> str:
    """What keeps the plant from making more in the `chosen` intervals of a day, which is `matched`
    if certification restricts it."""
    plant = flows.plant
    at_most = flows.hydrogen_kg > plant.max_production_kg(day) - GRAM_KG
    causes = [production_limit(plant, day[chosen & at_most])] if (chosen & at_most).any() else []
    if matched and not at_most[chosen].all():
        price = max(_hourly_prices(solution).max(), solution.months_worth) if solution else np.inf
        causes += [RENEWABLE_LIMIT] * bool(price > _NOTICEABLE)
    if not causes and plant.min_mw:
        return "the stack's minimum load, whose surplus has nowhere to go"
    return " and ".join(causes) or production_limit(plant, day[chosen])
