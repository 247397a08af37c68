"""The way from a controller's wish to the day's target, limits that did not act included."""

from dataclasses import dataclass

from h2sched.quantities import GRAM_KG
from h2sched.reports.wording import amount
from h2sched.targets import LIMITS, Limit
from service.schedule.documents import Plan

_NAMES: dict[Limit, str] = {
    "lower_bound": "Hull, lower bound",
    "upper_bound": "Hull, upper bound",
    "daily_minimum": "Daily minimum",
    "guard": "Delivery guard",
    "daily_maximum": "Daily maximum",
    "remaining": "Volume still owed",
    "production": "Production",
    "minimum_load": "Minimum load",
}


@dataclass(frozen=True)
class Stage:
    name: str
    hpa_kg: float
    """The target after it."""
    change_kg: float = 0.0
    remark: str = ""


def target_path(plan: Plan) -> list[Stage]:
    raw, *moves = plan.explanation.steps
    stages = [Stage(f"Raw target of {plan.controller}", raw.hpa_kg)]
    for limit in LIMITS[1:]:
        # The dispatch can fall short of a target that is final, which is one more step at the end.
        if moves and moves[0].limit == limit:
            step = moves.pop(0)
            stages.append(_moved(stages[-1], limit, step.hpa_kg, step.reason))
        elif remark := _idle_remark(plan, limit, stages[-1].hpa_kg):
            stages.append(Stage(_NAMES[limit], stages[-1].hpa_kg, remark=remark))
    for step in moves:
        stages.append(_moved(stages[-1], step.limit, step.hpa_kg, step.reason))
    return [*stages, Stage("Final target", plan.target.hpa_kg)]


def _moved(before: Stage, limit: Limit, hpa_kg: float, reason: str) -> Stage:
    change_kg = hpa_kg - before.hpa_kg
    verb = "raised" if change_kg > 0 else "lowered"
    return Stage(_NAMES[limit], hpa_kg, change_kg, f"{verb}, because {reason}")


def _idle_remark(plan: Plan, limit: Limit, hpa_kg: float) -> str | None:
    target = plan.target
    unbound = "; it binds only bflc" * (plan.controller != "bflc")
    off = "; it was switched off" * (target.guard_kg > hpa_kg + GRAM_KG)
    remarks: dict[Limit, str] = {
        "lower_bound": f"at least {amount(target.lower_kg, 1)} kg{unbound}",
        "upper_bound": f"at most {amount(target.upper_kg, 1)} kg{unbound}",
        "guard": f"at least {amount(target.guard_kg, 1)} kg{off}",
        "production": f"the plant can make {amount(target.max_production_kg, 1)} kg",
    }
    return remarks.get(limit)
