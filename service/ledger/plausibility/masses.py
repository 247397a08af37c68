"""A mass that is probably a mistake. A day's meter has the last word all the same."""

import datetime as dt

from h2sched.base.errors import InputError
from h2sched.base.quantities import GRAM_KG
from h2sched.contract import Contract
from h2sched.market.day import day_minutes
from service.ledger.plausibility.limits import YIELD_MARGIN, most_delivered_kg

_UNIT_ERROR = 250
"""A factor of 1,000, on a day that may also have missed its plan by a factor of four."""
_LEAST_PLAN_KG = 1.0
"""A plan of less is a day off, and any delivery is many times that."""
_METER_ERROR = 0.05
"""A firm flow runs at its maximum, so its readings scatter on both sides of that."""


def mass_warnings(
    contract: Contract, date: dt.date, metered_kg: float, planned_kg: float | None
) -> list[str]:
    reading, warnings = f"The reading of {_kg(metered_kg)}", []
    plant, hours = contract.plant, day_minutes(date, contract.timezone) / 60
    most_kg = most_delivered_kg(plant, hours)
    if metered_kg > most_kg * 1.001:
        warnings.append(
            f"{reading} is more than the {most_kg:,.1f} kg that the plant can deliver in this "
            "day; check its unit, and that it is not a running total."
        )
    # A plan passes the contract's limits only where the buyer has nominated more.
    daily_kg, flow = contract.max_daily_kg, contract.max_flow_kg_per_h
    if daily_kg and metered_kg > max(daily_kg, planned_kg or 0) + GRAM_KG:
        warnings.append(
            f"{reading} is above the daily maximum of {_kg(daily_kg)} "
            "(max_daily_kg); check that it covers this one day."
        )
    elif flow and metered_kg > max(flow * hours, planned_kg or 0) * (1 + _METER_ERROR):
        warnings.append(
            f"{reading} is above the {_kg(flow * hours)} that the buyer can take in {hours:g} "
            "hours (max_flow_kg_per_h); check that it covers this one day."
        )
    if cause := _unit_error(contract, date, metered_kg, planned_kg):
        warnings.append(f"{reading} is {cause}.")
    return warnings


def supply_warnings(
    contract: Contract, metered_kg: float, made_kg: list[float] | None
) -> list[str]:
    if made_kg is None:
        return []
    at_hand_kg = sum(made_kg) + contract.plant.storage_kg
    if metered_kg <= at_hand_kg * (1 + _METER_ERROR) + GRAM_KG:
        return []
    return [
        f"The reading of {_kg(metered_kg)} is more than the {_kg(at_hand_kg)} that hydrogen_kg and "
        "a full tank can give; check that both are of this day."
    ]


def date_warnings(
    contract: Contract, date: dt.date, today: dt.date, metered_kg: float
) -> list[str]:
    if date <= today:
        return []
    return [
        f"The reading of {_kg(metered_kg)} is dated in the future: {date} is {(date - today).days} "
        f"day(s) after today in {contract.timezone}. Check the date, and void the reading if it is "
        "wrong."
    ]


def check_delivered_so_far(
    contract: Contract, hours: float, delivered_kg: float, planned_kg: float
) -> list[str]:
    """Refuse what the day's first `hours` cannot have delivered, and warn of what is unlikely."""
    most_kg = most_delivered_kg(contract.plant, hours * (1 + YIELD_MARGIN))
    if delivered_kg > most_kg + GRAM_KG:
        raise InputError(
            f"is more than the {_kg(most_kg)} that the stacks and a full tank can give in "
            f"{hours:g} hours; check its unit, and that it is today's mass and not a running total",
            "delivered_today_kg",
        )
    flow, daily_kg = contract.max_flow_kg_per_h, contract.max_daily_kg
    taken_kg = min(most_kg if flow is None else flow * hours, daily_kg or most_kg)
    if delivered_kg <= max(taken_kg, planned_kg) * (1 + _METER_ERROR) + GRAM_KG:
        return []
    return [
        f"delivered_today_kg, {_kg(delivered_kg)}, is above the {_kg(taken_kg)} that the buyer can "
        f"take in {hours:g} hours; check that it covers this day alone."
    ]


def _unit_error(
    contract: Contract, date: dt.date, metered_kg: float, planned_kg: float | None
) -> str | None:
    if planned_kg is None:
        period = contract.period_of(date)
        expected_kg, expected = period.volume_kg / period.days, "the period's daily average"
    else:
        expected_kg, expected = planned_kg, "the day's plan"
    if expected_kg < _LEAST_PLAN_KG:
        return None
    if 0 < metered_kg * _UNIT_ERROR <= expected_kg:
        return (
            f"of the order of a thousandth of {expected}, {expected_kg:,.1f} kg; it may be in "
            "tonnes, or a thousands separator may have been taken for a decimal mark"
        )
    if metered_kg >= expected_kg * _UNIT_ERROR:
        return (
            f"of the order of a thousand times {expected}, {expected_kg:,.1f} kg; it may be in "
            "grams, or its decimal mark may have been lost"
        )
    return None


def _kg(mass_kg: float) -> str:
    """Tonnes sent as kilograms are small, and must not be shown as zero."""
    return f"{mass_kg:,.1f} kg" if mass_kg >= 10 else f"{mass_kg:.4g} kg"
