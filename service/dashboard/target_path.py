"""The way from a controller's wish to the day's target, limits that did not act included."""

from dataclasses import dataclass

from h2sched.base.quantities import GRAM_KG
from h2sched.controllers.registry import CONTROLLERS
from h2sched.planning.explaining.explanation import Step
from h2sched.planning.targets import LIMITS, Limit
from h2sched.reports.wording import amount
from service.schedule.documents import Plan

_NAMES: dict[Limit, str] = {
    "none": "First proposal",
    "lower_bound": "Usual range, low end",
    "upper_bound": "Usual range, high end",
    "daily_minimum": "Daily minimum",
    "guard": "Shortfall protection",
    "shortfall_price": "Price of falling short",
    "daily_maximum": "Daily maximum",
    "remaining": "Volume still owed",
    "flow": "Flow limits",
    "production": "Production",
    "minimum_load": "Minimum load",
    "position": "Traded position",
}


@dataclass(frozen=True)
class Stage:
    name: str
    hpa_kg: float
    """The target after it, but no more than the day could deliver."""
    change_kg: float = 0.0
    remark: str = ""


def has_fixed_flow(plan: Plan) -> bool:
    """Whether the flow was the day's only reason. The contract may have changed since."""
    first, *moves = plan.explanation.steps
    return any(step.limit == "flow" and first.reason.startswith(step.reason) for step in moves)


def target_path(plan: Plan) -> list[Stage]:
    """Empty where a firm flow or a nomination left nothing to decide."""
    if has_fixed_flow(plan):
        return []
    raw, *moves = plan.explanation.steps
    most_kg = _most_kg(plan)
    beyond = "all that the day can deliver; the period is further behind" * (raw.hpa_kg > most_kg)
    stages = [Stage(_NAMES["none"], min(raw.hpa_kg, most_kg), remark=beyond)]
    idle = [limit for limit in LIMITS[1:] if all(step.limit != limit for step in moves)]
    # A stored plan's steps keep the order in which they acted, whatever today's is.
    for step in (*moves, None):
        while idle and (step is None or LIMITS.index(idle[0]) < LIMITS.index(step.limit)):
            limit = idle.pop(0)
            if remark := _idle_remark(plan, limit, stages[-1].hpa_kg):
                stages.append(Stage(_NAMES[limit], stages[-1].hpa_kg, remark=remark))
        if step:
            stages.append(_moved(stages[-1], step, most_kg))
    return [*stages, Stage("Final target", plan.target.hpa_kg)]


def _most_kg(plan: Plan) -> float:
    return max(plan.target.max_production_kg + plan.start_state.tank_kg, plan.target.hpa_kg)


def _moved(before: Stage, step: Step, most_kg: float) -> Stage:
    hpa_kg = min(step.hpa_kg, most_kg)
    change_kg = round(hpa_kg - before.hpa_kg, 3)
    verb = "raised" if change_kg > 0 else "lowered" if change_kg else "held there"
    return Stage(_NAMES[step.limit], hpa_kg, change_kg, f"{verb}, because {step.reason}")


def _idle_remark(plan: Plan, limit: Limit, hpa_kg: float) -> str | None:
    target, most_kg = plan.target, _most_kg(plan)

    def at_least(kg: float) -> str:
        if kg > most_kg:
            return "asks for all that the day can deliver"
        return f"asks for at least {amount(kg, 1)} kg" if kg else "asks for nothing on this day"

    off = "; it was switched off" * (min(target.guard_kg, most_kg) > hpa_kg + GRAM_KG)
    remarks: dict[Limit, str] = {
        "guard": at_least(target.guard_kg) + off,
        "production": f"the plant can make {amount(target.max_production_kg, 1)} kg",
    }
    if CONTROLLERS[plan.controller].keeps_to_hull:
        remarks["lower_bound"] = at_least(target.lower_kg)
        remarks["upper_bound"] = (
            "allows all that the day can deliver"
            if target.upper_kg > most_kg
            else f"allows at most {amount(target.upper_kg, 1)} kg"
        )
    return remarks.get(limit)
