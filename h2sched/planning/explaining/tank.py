"""Say in a sentence why a plan fills or drains the tank."""

from collections.abc import Mapping

import numpy as np

from h2sched.dispatch.binding import BEYOND_PRICES, Binding, Name, guard_reason
from h2sched.planning.decision import Decision

_NOTICEABLE_KG = 0.05


def tank_reason(
    decision: Decision, binding: Mapping[Name, Binding], opening_kg: float, currency: str
) -> str | None:
    flows, plant, tank = decision.dispatch, decision.terms.plant, binding.get("tank")
    if not plant.storage_kg:
        return None
    closing_kg, price = float(flows.tank_kg[-1]), tank.worth if tank else 0.0
    levels = f"from {opening_kg:,.1f} to {closing_kg:,.1f} kg"
    if closing_kg > opening_kg + _NOTICEABLE_KG:
        move, why = f"fills {levels}", "hydrogen costs less today than it is worth to later days"
        if tank is None:
            why = "the stack has to make more than can be delivered today"
    elif closing_kg < opening_kg - _NOTICEABLE_KG:
        move, why = f"drains {levels}", "making that hydrogen today would cost more than its worth"
        most_kg = plant.max_production_kg(decision.day)
        lacking_kg = np.maximum(flows.hpa_kg - most_kg, 0).sum()
        cannot_refill = lacking_kg > _NOTICEABLE_KG and not most_kg[-1]
        if flows.market_kg.sum() > _NOTICEABLE_KG:
            why = "its stock is worth more today, delivered or sold, than to the days to come"
        elif lacking_kg > (opening_kg - closing_kg) / 2 or cannot_refill or price is None:
            why = f"production is limited by {decision.limit_on()}"
    elif closing_kg > plant.storage_kg - _NOTICEABLE_KG:
        move, why = "stays full", "its stock is worth more to the days to come than today"
    else:
        move = f"stays at {closing_kg:,.1f} kg" if closing_kg > _NOTICEABLE_KG else "stays empty"
        why = "today has no hydrogen to spare for less than it is worth to the days to come"
    if "guard" in binding and decision.solution and closing_kg >= max(opening_kg, _NOTICEABLE_KG):
        why = guard_reason(decision.solution)
    worth = BEYOND_PRICES if price is None else f"{price:,.2f} {currency}"
    return f"The tank {move}, because {why}; a kilogram in it is worth {worth} tonight."
