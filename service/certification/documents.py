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
    "Whether a battery is new, as a store must be for its power to count.",
)
OUR_CHOICES = (
    "Power at a low price is matched only by generation of the same calendar month, although the "
    "Commission's guidance sets no such time.",
    "An hour's price is the mean of its quarters.",
    "Where a month generates too little for its hours of low prices, they get in turn what they "
    "need to pass.",
    "Standby is an auxiliary, which adds emissions and leaves the certified share alone.",
    "Ordinary grid power has no renewable part.",
    "A battery is well mixed, and what it holds without a known origin does not qualify.",
)
NOTICE = "This is a calculation from the ledger and the contract's settings, and not legal advice."


class MonthSummary(Record):
    month: str
    """Such as 2027-03."""
    state: MonthState
    passes: bool
    """Whether all hydrogen so far is within the emission limit of its averaging period. Hydrogen
    that the account does not cover is not known to be."""
    certified_fraction: float | None
    """Of all that is made or `uncovered_kg`. Null where there is none; so is `kg_co2e_per_kg`."""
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
    uncovered_kg: float = 0.0
    """Delivered on `missing_dates`, or beyond what the account and a full tank can explain."""
    generated_mwh: float
    drawn_mwh: float
    renewable_mwh: float
    unmatched_mwh: float
    moved_mwh: float = 0.0
    """Further unmatched power that counts in `kg_co2e`: what the battery gave back and what no
    meter shows, less what went into the battery."""
    kg_co2e: float
    limit_kg_co2e_per_kg: float
    failed_hours: int
    """Those whose hydrogen is lost, because its averaging period is over the limit."""
    unmetered_dates: list[dt.date]
    """Days that rest on their plans, in whole or in part."""
    missing_dates: list[dt.date]
    """Days up to yesterday, or to the last one booked, with neither a plan nor metered series."""
    warnings: list[str]
    not_checked: tuple[str, ...] = NOT_CHECKED
    """What is the owner's to prove."""
    our_choices: tuple[str, ...] = OUR_CHOICES
    """Cautious readings where the regulations are silent. They are not the law."""
    notice: str = NOTICE

    def summary(self) -> MonthSummary:
        return MonthSummary(**{name: getattr(self, name) for name in MonthSummary.model_fields})
