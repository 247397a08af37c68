"""What a calendar month's booked days leave for its other days to draw on."""

import datetime as dt
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from h2sched.base.quantities import LARGEST, NonNegative, Record
from h2sched.certification.accounting import Usage
from h2sched.certification.hours import Hours
from h2sched.certification.rules import Certification


class MonthBalance(Record):
    """The sum of some days of one calendar month."""

    month: Annotated[str, Field(pattern=r"^\d{4}-\d\d$")]
    """Such as 2027-03."""
    balance_mwh: Annotated[float, Field(ge=-LARGEST, le=LARGEST)] = 0.0
    """Generation that is not yet matched. Below 0, it is power that later generation must match."""
    tolerated_mwh: NonNegative = 0.0
    """How far below 0 the month could end before those days' hydrogen fails."""
    later_days: Annotated[int, Field(ge=0, le=30)] = 0
    """How many of the days come after the one being planned."""

    def on(self, date: dt.date) -> Self:
        """This balance if it is of that day's month, and else an empty one that is."""
        return self if self.month == month_of(date) else type(self)(month=month_of(date))

    def plus(self, rules: Certification, hours: Hours, usage: Usage) -> Self:
        """With further days of the same month, whose `usage` is by interval."""
        used = usage.map(hours.sum)
        spare_mwh = used.generated_mwh - used.drawn_mwh
        tolerated_mwh = rules.tolerated_mwh_per_kg * used.hydrogen_kg
        # An hour that is judged alone can bear no other hour's power.
        own_mwh = np.clip(-spare_mwh, 0, tolerated_mwh) * ~hours.strict
        sums = {
            "balance_mwh": np.where(hours.strict, np.maximum(spare_mwh, 0), spare_mwh).sum(),
            "tolerated_mwh": np.where(hours.hourly, own_mwh, tolerated_mwh).sum(),
        }
        return self.model_copy(
            update={name: getattr(self, name) + float(mwh) for name, mwh in sums.items()}
        )


def month_of(date: dt.date) -> str:
    return date.isoformat()[:7]
