"""What the ledger knows that bears on a day's plan."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection

from h2sched.base.errors import InputError
from h2sched.contract import Period
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState
from service.contracts.lookup import Account
from service.history.memory import remembered
from service.ledger.days import missing_days
from service.schedule.documents import PlanOptions
from service.schedule.ledger_view import LedgerView

_DAY = dt.timedelta(1)
_GAUGE_DRIFT = 0.1
"""Of the store's size."""


class _Stock(NamedTuple):
    """A field of `PlantState` that is the level of a store."""

    field: str
    store: str
    unit: str
    size_field: str
    """The field of `Plant` that gives the store's size."""
    least_drift: float
    """What a gauge may be off by however small the store is."""


_STOCKS = (_Stock("tank_kg", "tank", "kg", "storage_kg", 1.0),)


@dataclass(frozen=True, eq=False)
class Situation:
    delivered_kg: float
    booked_later: dict[dt.date, float]
    state: PlantState
    past: Conditions
    warnings: list[str]


def measured_state(options: PlanOptions) -> dict[str, Any]:
    """The fields of `PlantState` that the request gives."""
    values = {name: getattr(options, name, None) for name in PlantState.model_fields}
    return {name: value for name, value in values.items() if value is not None}


def read_situation(
    connection: Connection,
    account: Account,
    period: Period,
    date: dt.date,
    ledger: LedgerView,
    measured: Mapping[str, Any],
) -> Situation:
    contract = account.contract
    first = max(period.start, contract.first_ledger_day)
    state, warnings = _start_state(contract.plant, date, ledger, measured)
    if missing := missing_days(connection, account.number, first, date - _DAY, ledger.earlier_days):
        warnings.append(_missing_warning(missing))
    opening_kg = contract.opening_kg(period)
    return Situation(
        delivered_kg=opening_kg + ledger.earlier_metered_kg + ledger.earlier_planned_kg,
        booked_later=ledger.booked_later,
        state=state,
        past=remembered(connection, account, ledger.kept, ledger.fresh),
        warnings=warnings,
    )


def _start_state(
    plant: Plant, date: dt.date, ledger: LedgerView, measured: Mapping[str, Any]
) -> tuple[PlantState, list[str]]:
    """Over a day with no plan the stores keep what they had, and all else takes its default."""
    planned_on, planned = ledger.last_plan or (date - _DAY, PlantState())
    unbroken = planned_on == date - _DAY
    values, warnings = {**(vars(planned) if unbroken else {}), **measured}, []
    for stock in _STOCKS:
        field, store, unit = stock.field, stock.store, stock.unit
        size = getattr(plant, stock.size_field)
        if field in measured:
            values[field] = level = _within_the_store(stock, measured[field], size)
            if level != measured[field]:
                warnings.append(
                    f"The measured {store} level, {measured[field]:,g} {unit}, is just outside 0 "
                    f"to {size:,g} {unit}, so the plan starts from {level:,g} {unit}; check the "
                    "gauge."
                )
        elif not unbroken:
            values[field] = level = getattr(planned, field)
            if size:
                warnings.append(
                    f"The day before has no plan, so the {store} is taken to hold the {level:,.1f} "
                    f"{unit} planned for the end of {planned_on}; send {field} if it does not."
                )
    return PlantState(**values), warnings


def _within_the_store(stock: _Stock, measured: float, size: float) -> float:
    """A gauge may drift a little; a level that is further off is some other mistake."""
    level = min(max(measured, 0.0), size)
    if abs(measured - level) > max(_GAUGE_DRIFT * size, stock.least_drift):
        raise InputError(
            f"is far outside 0 to the plant's {stock.size_field}, {size:,g}; check its unit, or "
            "leave it out to start from the planned level",
            stock.field,
        )
    return level


BOOKING_ADVICE = "; book what they delivered with PUT /deliveries/{date}."
"""Stored plans hold these very words, and a page leaves them out."""


def _missing_warning(missing: list[dt.date]) -> str:
    named = ", ".join(map(str, missing)) if len(missing) <= 3 else f"{missing[0]} to {missing[-1]}"
    return (
        f"{len(missing)} earlier day(s) are missing from the ledger and count as zero ({named})"
        + BOOKING_ADVICE
    )
