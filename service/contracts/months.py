"""Which certification each calendar month is under. It is one account, whatever the periods."""

import calendar
import datetime as dt
from collections.abc import Callable, Iterator
from functools import lru_cache

from pydantic import TypeAdapter

from h2sched.base.quantities import Record
from h2sched.certification.rules import Certification

_DAY = dt.timedelta(1)


class EarlierCertification(Record):
    """What some calendar months kept through an amendment."""

    until: dt.date
    """The last day of the last such month."""
    certification: Certification | None


Months = tuple[EarlierCertification, ...]
"""Oldest first. A month after them all has the certification of the terms of its last day."""
RulesOn = Callable[[dt.date], Certification | None]

_STORED = TypeAdapter(Months)
months_from_json = lru_cache(maxsize=256)(_STORED.validate_json)


def months_to_json(months: Months) -> str:
    return _STORED.dump_json(months).decode()


def last_day_of(date: dt.date) -> dt.date:
    return date.replace(day=calendar.monthrange(date.year, date.month)[1])


def month_ends(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    """Of the months that hold the days from `first` to `last`."""
    while first <= last:
        yield (end := last_day_of(first))
        first = end + _DAY


def kept_months(had: RulesOn, would_get: RulesOn, first: dt.date, since: dt.date) -> Months:
    """What lets the months from that of `first` on keep the rules they `had`, up to that of
    `since`. They need nothing where their terms give the same."""
    ends = [end for end in month_ends(first, since) if end < since]
    while ends and had(ends[-1]) == would_get(ends[-1]):
        ends.pop()
    rules = list(map(had, ends))
    return tuple(
        EarlierCertification(until=end, certification=own)
        for number, (end, own) in enumerate(zip(ends, rules, strict=True))
        if rules[number + 1 : number + 2] != [own]
    )
