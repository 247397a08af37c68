"""The stretch of time to download."""

import datetime as dt
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

from h2sched.base.errors import InputError
from h2sched.market.day import midnight_utc, time_zone
from h2sched.readers.options import Notify

_FIRST_YEAR = 1999
"""When Denmark joined the Nordic day-ahead market; no service has earlier prices."""


@dataclass(frozen=True)
class DateRange:
    """Market days from `first` up to, but not including, `end`."""

    first: dt.date
    end: dt.date
    timezone: str

    @classmethod
    def of_years(cls, first: int, last: int, timezone: str) -> "DateRange":
        """Those years, as far as they lie before today."""
        today = dt.datetime.now(time_zone(timezone)).date()
        latest = (today - dt.timedelta(days=1)).year
        if not _FIRST_YEAR <= first <= last <= latest:
            cure = f"give years from {_FIRST_YEAR} to {latest}, the earlier one first"
            raise InputError(cure, "--years")
        return cls(dt.date(first, 1, 1), min(dt.date(last + 1, 1, 1), today), timezone)

    @property
    def start_utc(self) -> dt.datetime:
        return midnight_utc(self.first, self.timezone)

    @property
    def end_utc(self) -> dt.datetime:
        return midnight_utc(self.end, self.timezone)

    def __str__(self) -> str:
        return f"{self.first} to {self.end - dt.timedelta(days=1)}"

    def split(self, *dates: dt.date) -> list["DateRange"]:
        edges = sorted({self.first, self.end, *(d for d in dates if self.first < d < self.end)})
        return [replace(self, first=first, end=end) for first, end in pairwise(edges)]

    def new_years(self) -> list[dt.date]:
        return [dt.date(year, 1, 1) for year in range(self.first.year, self.end.year + 1)]

    def cut(self, frame: pd.DataFrame, warn: Notify) -> pd.DataFrame:
        """The rows within the range, with a warning if they do not fill it."""
        frame = frame[(frame.index >= self.start_utc) & (frame.index < self.end_utc)]
        if frame.empty:
            raise InputError(f"the services have no prices with wind for {self}", "--years")
        first, last = frame.index[0], frame.index[-1]
        if first > self.start_utc or last < self.end_utc - dt.timedelta(hours=1):
            warn(f"of {self}, the services have only {first.isoformat()} to {last.isoformat()}")
        return frame
