"""Say in a sentence why a plan fills or drains the tank."""

from collections.abc import Mapping

from h2sched.planning.decision import Decision
from h2sched.planning.explaining.binding import Binding, Name, guard_reason

_NOTICEABLE_KG = 0.05


def tank_reason(
    decision: Decision, binding: Mapping[Name, Binding], opening_kg: float, currency: str
) -> str:
    flows, plant, tank = decision.dispatch, decision.terms.plant, binding.get("tank")
    closing_kg = float(flows.tank_kg[-1])
    levels = f"from {opening_kg:,.1f} to {closing_kg:,.1f} kg"
    if closing_kg > opening_kg + _NOTICEABLE_KG:
        move, why = (
            f"fills {levels}",
            "hydrogen costs less today than it is worth to the days to come",
        )
        if tank is None:
            why = "the stack has to make more than can be delivered today"
    elif closing_kg < opening_kg - _NOTICEABLE_KG:
        move, why = (
            f"drains {levels}",
            "its stock is worth less than making that hydrogen today would cost",
        )
        if flows.hydrogen_kg.sum() >= plant.max_production_kg(decision.day).sum() - _NOTICEABLE_KG:
            why = "the plant cannot make all that goes out today"
        elif flows.market_kg.sum() > _NOTICEABLE_KG:
            why = "its stock is worth more today, delivered or sold, than to the days to come"
    elif closing_kg > plant.storage_kg - _NOTICEABLE_KG:
        move, why = "stays full", "its stock is worth more to the days to come than today"
    else:
        move = f"stays at {closing_kg:,.1f} kg" if closing_kg > _NOTICEABLE_KG else "stays empty"
        why = "today has no hydrogen to spare for less than it is worth to the days to come"
    if "guard" in binding and decision.solution and closing_kg >= max(opening_kg, _NOTICEABLE_KG):
        why = guard_reason(decision.solution)
    worth = f"{0:.2f} {currency}"
    if tank:
        worth = "more than any price" if tank.worth is None else f"{tank.worth:,.2f} {currency}"
    return f"The tank {move}, because {why}; a kilogram in it is worth {worth} tonight."
