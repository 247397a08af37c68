"""Delivery periods, and the calendar that they are counted by."""

import calendar
import datetime as dt
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

PeriodLength = Literal["month", "quarter", "year"]
MONTHS: dict[PeriodLength, int] = {"month": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Period:
    """A stretch of days, `end` included, in which `volume_kg` is due."""

    start: dt.date
    end: dt.date
    volume_kg: float

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def uncertain_hours(self) -> int:
        """By how much its length depends on the year: a clock change, and perhaps a leap day."""
        ends_of_february = (dt.date(year, 2, 28) for year in (self.start.year, self.end.year))
        return 1 + 24 * any(self.start <= date <= self.end for date in ends_of_february)

    @property
    def label(self) -> str:
        """`2027`, `2027-Q2` or `2027-05` for a calendar period, else its first and last day."""
        year, month = self.start.year, self.start.month
        names = {
            1: f"{year}-{month:02}",
            3: f"{year}-Q{month // 3 + 1}",
            12: f"{year}",
        }
        for months, name in names.items():
            on_calendar = self.start.day == 1 and (month - 1) % months == 0
            if on_calendar and (add_months(self.start, months) - self.start).days == self.days:
                return name
        return f"{self.start}/{self.end}"


def add_months(date: dt.date, months: int) -> dt.date:
    """The same day of a later month, or that month's last day if it is shorter."""
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    return dt.date(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))


@lru_cache(maxsize=2048)
def whole_spans(
    start: dt.date, end: dt.date, length: PeriodLength
) -> tuple[tuple[dt.date, dt.date], ...]:
    """First and last day of each period counted from `start`; the last one may pass `end`."""
    spans: list[tuple[dt.date, dt.date]] = []
    while (first := add_months(start, MONTHS[length] * len(spans))) <= end:
        following = add_months(start, MONTHS[length] * (len(spans) + 1))
        spans.append((first, following - dt.timedelta(days=1)))
    return tuple(spans)
