"""The ledger as the API shows it."""

import datetime as dt
from typing import Literal

from h2sched.base.quantities import NonNegative, Record


class MeterReading(Record):
    hpa_kg: NonNegative
    """What the meter says went to the HPA on that market day."""


class Delivery(Record):
    """A day in the ledger."""

    contract_id: str
    date: dt.date
    hpa_kg: float
    """What the day counts for: `metered_kg`, or else `planned_kg`, or else 0."""
    source: Literal["metered", "planned", "none"]
    planned_kg: float | None
    metered_kg: float | None
    revision: int | None
    """That of the plan which stands."""


class Booking(Record):
    """A mass that was once booked."""

    hpa_kg: float
    created_at: dt.datetime
    created_by: str
    voided_at: dt.datetime | None
    voided_by: str | None


class PlanBooking(Booking):
    revision: int
    model_version: str


class DayRecord(Delivery):
    """A day with all that was ever booked for it, oldest first."""

    plans: list[PlanBooking]
    readings: list[Booking]
    warnings: list[str]
    """Why the reading that stands is probably a mistake. It counts all the same."""
