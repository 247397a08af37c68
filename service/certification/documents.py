"""A month's certification as the API shows it."""

import datetime as dt
from typing import Literal

from h2sched.base.quantities import Record
from h2sched.planning.outlook.month import MonthState

NOT_CHECKED = (
    "The age of the generators, and whether they receive subsidies.",
    "Whether the generators lie in a bidding zone that counts.",
    "Guarantees of origin, and power purchase agreements.",
    "The share of the year's hours for which a zone above 90 % renewable counts.",
    "The meters, and whether the prices in the plans are those that cleared.",
)
NOTICE = "This is a calculation from the ledger and the contract's settings, and not legal advice."


class MonthSummary(Record):
    month: str
    """Such as 2027-03."""
    state: MonthState
    passes: bool
    """Whether all hydrogen so far is within the emission limit of its averaging period."""
    certified_fraction: float | None
    """Null where no hydrogen is made; so is `kg_co2e_per_kg`."""
    kg_co2e_per_kg: float | None
    margin_kg_co2e: float
    """What could still be emitted within the limit. Under hourly matching it is that of the
    closest hour."""
    balance_mwh: float
    """Generation that is not yet matched. Below 0, later generation must make it up."""


class CertificationReport(MonthSummary):
    """A calendar month. Its masses and energies are the sums of the CSV's hours."""

    contract_id: str
    matching: Literal["month", "hour", "both"]
    hydrogen_kg: float
    certified_kg: float
    generated_mwh: float
    drawn_mwh: float
    renewable_mwh: float
    unmatched_mwh: float
    kg_co2e: float
    limit_kg_co2e_per_kg: float
    failed_hours: int
    """Those whose hydrogen is lost, because its averaging period is over the limit."""
    unmetered_dates: list[dt.date]
    """Days that rest on their plans, in whole or in part."""
    missing_dates: list[dt.date]
    """Days up to the last one booked that have neither a plan nor metered series."""
    warnings: list[str]
    not_checked: tuple[str, ...] = NOT_CHECKED
    """What is the owner's to prove."""
    notice: str = NOTICE

    def summary(self) -> MonthSummary:
        return MonthSummary(**{name: getattr(self, name) for name in MonthSummary.model_fields})
