"""Say in a sentence why a plan fills or drains the tank."""

from h2sched.dispatch.flows import Dispatch
from h2sched.dispatch.midnight import Midnight

_NOTICEABLE_KG = 0.05


def tank_reason(
    flows: Dispatch, midnight: Midnight, opening_kg: float, max_production_kg: float, currency: str
) -> str:
    closing = midnight.closing
    closing_kg = float(flows.tank_kg[-1])
    value = float(closing.tank_value_at(closing_kg - _NOTICEABLE_KG))
    levels = f"from {opening_kg:,.1f} to {closing_kg:,.1f} kg"
    held = 0 < midnight.reserve_kg >= closing_kg - _NOTICEABLE_KG and closing_kg > _NOTICEABLE_KG
    if closing_kg > opening_kg + _NOTICEABLE_KG:
        move, why = (
            f"fills {levels}",
            "hydrogen costs less today than it is worth to the days to come",
        )
        if not value:
            why = "the stack has to make more than can be delivered today"
    elif closing_kg < opening_kg - _NOTICEABLE_KG:
        move, why = (
            f"drains {levels}",
            "its stock is worth less than making that hydrogen today would cost",
        )
        if flows.hydrogen_kg.sum() >= max_production_kg - _NOTICEABLE_KG:
            why = "the plant cannot make all that goes out today"
        elif flows.market_kg.sum() > _NOTICEABLE_KG:
            why = "its stock is worth more today, delivered or sold, than to the days to come"
    elif closing_kg > flows.plant.storage_kg - _NOTICEABLE_KG:
        move, why = "stays full", "its stock is worth more to the days to come than today"
    else:
        move = f"stays at {closing_kg:,.1f} kg" if closing_kg > _NOTICEABLE_KG else "stays empty"
        why = "today has no hydrogen to spare for less than it is worth to the days to come"
    if held and closing_kg >= opening_kg - _NOTICEABLE_KG:
        why = "a calm spell could otherwise leave the contract short"
    worth = f"a kilogram in it is worth {value:,.2f} {currency} tonight"
    return f"The tank {move}, because {why}; {worth}."
