"""Warn of a meter reading that is probably a mistake. The meter has the last word all the same."""

import datetime as dt

from h2sched.base.quantities import GRAM_KG
from h2sched.contract import Contract
from h2sched.market.day import day_minutes

_UNIT_ERROR = 250
"""A factor of 1,000, on a day that may also have missed its plan by a factor of four."""
_LEAST_PLAN_KG = 1.0
"""A plan of less is a day off, and any delivery is many times that."""
_METER_ERROR = 0.05
"""A firm flow runs at its maximum, so its readings scatter on both sides of that."""


def reading_warnings(
    contract: Contract, date: dt.date, today: dt.date, metered_kg: float, planned_kg: float | None
) -> list[str]:
    reading, warnings = f"The reading of {_kg(metered_kg)}", []
    plant, hours = contract.plant, day_minutes(date, contract.timezone) / 60
    most_kg = plant.full_load_kg_per_h * hours + plant.storage_kg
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
    if date > today:
        warnings.append(
            f"{reading} is dated in the future: {date} is {(date - today).days} day(s) after "
            f"today in {contract.timezone}. Check the date, and void the reading if it is wrong."
        )
    return warnings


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
