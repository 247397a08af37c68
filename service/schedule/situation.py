"""What the ledger knows that bears on a day's plan."""

import datetime as dt
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, select

from h2sched.base.errors import InputError
from h2sched.contract import Period
from h2sched.controllers.registry import CONTROLLERS
from h2sched.market.conditions import Conditions
from h2sched.planning.price_checks import RECENT_DAYS
from h2sched.plant import PlantState
from service.contracts.lookup import Account
from service.database.tables import days, plans
from service.history.memory import remembered
from service.ledger.days import STANDING_PLANS, booked_days, missing_days, totals
from service.schedule.documents import PlanOptions

_LAST_PLAN_BEFORE = (
    select(days.c.date, plans.c.end_running_state, plans.c.end_tank_kg)
    .select_from(STANDING_PLANS)
    .where(days.c.contract == bindparam("number"), days.c.date < bindparam("day"))
    .order_by(days.c.date.desc())
    .limit(1)
)
_DAY = dt.timedelta(1)
_GAUGE_DRIFT = 0.1
"""Of the tank's size."""


@dataclass(frozen=True, eq=False)
class Situation:
    delivered_kg: float
    booked_later: dict[dt.date, float]
    state: PlantState
    past: Conditions
    warnings: list[str]


def read_situation(
    connection: Connection,
    account: Account,
    period: Period,
    date: dt.date,
    options: PlanOptions,
) -> Situation:
    contract, number = account.contract, account.number
    first = max(period.start, contract.first_ledger_day)
    earlier = totals(connection, number, first, date - _DAY)
    later = booked_days(connection, number, date + _DAY, period.end)
    state, warnings = _start_state(connection, account, date, options)
    if missing := missing_days(connection, number, first, date - _DAY, earlier.days):
        warnings.append(_missing_warning(missing))
    memory_days = CONTROLLERS[contract.controller].memory_days
    return Situation(
        delivered_kg=contract.opening_kg(period) + earlier.metered_kg + earlier.planned_kg,
        booked_later={day.date: day.hpa_kg for day in later},
        state=state,
        past=remembered(connection, account, date, max(memory_days, RECENT_DAYS)),
        warnings=warnings,
    )


def _start_state(
    connection: Connection, account: Account, date: dt.date, measured: PlanOptions
) -> tuple[PlantState, list[str]]:
    """Over a day with no plan the stack goes cold, and the tank keeps what it had."""
    storage_kg = account.contract.plant.storage_kg
    running_state, tank_kg, warnings = PlantState().running_state, 0.0, []
    last = connection.execute(_LAST_PLAN_BEFORE, {"number": account.number, "day": date}).first()
    if last is not None:
        tank_kg = last.end_tank_kg
        if last.date == date - _DAY:
            running_state = last.end_running_state
        elif storage_kg and measured.tank_kg is None:
            warnings.append(
                f"The day before has no plan, so the tank is taken to hold the {tank_kg:,.1f} kg "
                f"planned for the end of {last.date}; send tank_kg if it does not."
            )
    if measured.tank_kg is not None:
        tank_kg = _within_the_tank(measured.tank_kg, storage_kg)
        if tank_kg != measured.tank_kg:
            warnings.append(
                f"The measured tank level, {measured.tank_kg:,g} kg, is just outside 0 to "
                f"{storage_kg:,g} kg, so the plan starts from {tank_kg:,g} kg; check the gauge."
            )
    state = PlantState(running_state=measured.running_state or running_state, tank_kg=tank_kg)
    return state, warnings


def _within_the_tank(measured_kg: float, storage_kg: float) -> float:
    """A gauge may drift a little; a level that is further off is some other mistake."""
    level_kg = min(max(measured_kg, 0.0), storage_kg)
    if abs(measured_kg - level_kg) > max(_GAUGE_DRIFT * storage_kg, 1):
        raise InputError(
            f"is far outside 0 to the plant's storage_kg, {storage_kg:,g}; check its unit, or "
            "leave it out to start from the planned level",
            "tank_kg",
        )
    return level_kg


def _missing_warning(missing: list[dt.date]) -> str:
    named = ", ".join(map(str, missing)) if len(missing) <= 3 else f"{missing[0]} to {missing[-1]}"
    return (
        f"{len(missing)} earlier day(s) are missing from the ledger and count as zero ({named}); "
        "book what they delivered with PUT /deliveries/{date}."
    )
