"""The calendar of planned outages, as the availability of each day."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.contract import Outage
from h2sched.market.conditions import Conditions


def daily_availability(outages: Sequence[Outage], first: dt.date, days: int) -> FloatArray:
    """Of the `days` days from `first` on. Where outages overlap, the lowest holds."""
    availability = np.ones(days)
    for outage in outages:
        begin, stop = (outage.start - first).days, (outage.end - first).days + 1
        out = availability[max(begin, 0) : max(stop, 0)]
        np.minimum(out, outage.availability, out=out)
    return availability


def with_outages(outages: Sequence[Outage], first: dt.date, days: Conditions) -> Conditions:
    """`days`, one to a row from `first` on, with no more availability than the calendar leaves."""
    if not outages:
        return days
    planned = daily_availability(outages, first, len(days))
    return replace(days, availability=np.minimum(days.availability, planned[:, None]))


def touches(outages: Sequence[Outage], first: dt.date, last: dt.date) -> bool:
    return any(outage.start <= last and first <= outage.end for outage in outages)
