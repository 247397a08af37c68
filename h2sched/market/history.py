"""Years of prices and weather, cut into market days."""

from __future__ import annotations

import datetime as dt
import hashlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray, IntArray
from h2sched.market.conditions import Conditions
from h2sched.market.day import STEPS_MINUTES, MarketDay, midnight_utc, time_zone
from h2sched.market.series import DEFAULTS, SERIES

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class History:
    """Consecutive whole market days, one to a row."""

    timezone: str
    start: dt.date
    forecast: Conditions
    """What was known when each day was planned."""
    actual_wind: FloatArray | None = None
    """The wind capacity factor that came, where it is known apart from the forecast."""
    left_out: frozenset[str] = frozenset()
    """The series that were not given, and hold their defaults."""
    currency: str | None = None
    """As the history's file names it: an ISO code, or a sign that several share, such as kr."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, timezone: str) -> History:
        """Cut a clean table into market days, leaving out a partial first or last day.

        `frame` has zone-aware, evenly spaced times, in its index or in a `time` column.
        """
        import pandas as pd

        missing = [name for name, series in SERIES.items() if series.required and name not in frame]
        if missing:
            raise InputError(f"lacks the column {', '.join(missing)}", "history")
        times = pd.Index(frame["time"]) if "time" in frame.columns else frame.index
        if not isinstance(times, pd.DatetimeIndex) or times.tz is None or times.hasnans:
            raise InputError("needs a zone-aware time in every row", "history.time")
        seconds = times.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
        step_seconds = _even_step(seconds)
        columns = {}
        for name, series in SERIES.items():
            if name in frame.columns:
                columns[name] = pd.to_numeric(frame[name], errors="coerce").to_numpy(np.float64)
                if fault := series.first_fault(columns[name]):
                    raise InputError(f"at {times[fault[0]]}, {fault[1]}", f"history.{name}")
        return _cut_into_days(int(seconds[0]), step_seconds, columns, timezone)

    def __len__(self) -> int:
        return len(self.forecast)

    @property
    def end(self) -> dt.date:
        """The last day."""
        return self.start + dt.timedelta(days=len(self) - 1)

    @property
    def actual(self) -> Conditions:
        """The days as they turned out."""
        if self.actual_wind is None:
            return self.forecast
        return replace(self.forecast, wind_capacity_factor=self.actual_wind)

    def between(self, first: dt.date, last: dt.date) -> History:
        """The days from `first` to `last` inclusive, as far as the history has them."""
        begin = max((first - self.start).days, 0)
        rows = slice(begin, max((last - self.start).days + 1, begin))
        actual_wind = None if self.actual_wind is None else self.actual_wind[rows]
        start = max(first, self.start)
        return replace(self, start=start, forecast=self.forecast[rows], actual_wind=actual_wind)

    def day(self, date: dt.date) -> MarketDay:
        if not self.start <= date <= self.end:
            raise InputError(f"{date} is outside the history, {self.start} to {self.end}", "date")
        conditions = self.forecast[(date - self.start).days].unpadded()
        return MarketDay(date, self.timezone, conditions, self.left_out, self.currency)

    def digest(self) -> str:
        """SHA-256 of the values, the same whatever file they were read from."""
        digest = hashlib.sha256(f"{self.timezone} {self.start}".encode())
        exists = self.forecast.hours > 0
        for values in (*vars(self.forecast).values(), self.actual.wind_capacity_factor):
            digest.update((values[exists].round(9) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()


def _even_step(seconds: IntArray) -> int:
    if len(seconds) < 2:
        raise InputError("holds no whole day", "history")
    steps = np.diff(seconds)
    step = int(np.median(steps))
    if step / 60 not in STEPS_MINUTES:
        raise InputError("times must rise in steps of 60, 30 or 15 minutes", "history.time")
    if (steps != step).any():
        after = dt.datetime.fromtimestamp(int(seconds[(steps != step).argmax()]), dt.UTC)
        raise InputError(f"a hole or a repeated time follows {after.isoformat()}", "history.time")
    return step


def _cut_into_days(
    first_second: int, step_seconds: int, columns: dict[str, FloatArray], timezone: str
) -> History:
    zone = time_zone(timezone)
    length = len(columns["electricity_price"])
    end_second = first_second + length * step_seconds
    first_date = dt.datetime.fromtimestamp(first_second, zone).date()
    dates = [first_date + dt.timedelta(days=n) for n in range(length * step_seconds // 86400 + 3)]
    midnights = np.array([int(midnight_utc(date, timezone).timestamp()) for date in dates])
    inside = (midnights >= first_second) & (midnights <= end_second)
    offsets = midnights[inside] - first_second
    if len(offsets) < 2:
        raise InputError(f"holds no whole day in {timezone}", "history")
    # Where midnight falls inside an interval, as with hourly UTC data in India, split them all.
    fitting = [60 * m for m in STEPS_MINUTES if 60 * m <= step_seconds]
    fitting = [step for step in fitting if not (offsets % step).any()]
    if not fitting:
        raise InputError("intervals must start on a quarter of an hour", "history.time")
    edges = offsets // fitting[0]
    index = edges[:-1, None] + np.arange(np.diff(edges).max())
    exists = index < edges[1:, None]
    source = np.minimum(index * fitting[0] // step_seconds, length - 1)
    days = {name: np.where(exists, values[source], 0.0) for name, values in columns.items()}
    actual_wind = days.pop("wind_capacity_factor_actual", None)
    left_out = frozenset(DEFAULTS.keys() - days.keys())
    days |= {name: np.broadcast_to(DEFAULTS[name], exists.shape) for name in left_out}
    forecast = Conditions(hours=exists * (fitting[0] / 3600), **days)
    return History(zone.key, dates[int(inside.argmax())], forecast, actual_wind, left_out)
