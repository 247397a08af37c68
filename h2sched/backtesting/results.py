"""What a backtest is asked, and the document it answers with."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from h2sched.base.quantities import Record
from h2sched.contract import ControllerName, Currency, Date, Terms
from h2sched.planning.targets import Limit


def share(revenue: float, benchmark_revenue: float) -> float | None:
    """None where the benchmark earns less than a cent, and the ratio would be rounding noise."""
    return revenue / benchmark_revenue if benchmark_revenue >= 0.01 else None


class BacktestOptions(Terms):
    """Left out, the plant, the volume, the currency and the controllers are the model's.

    A period is a calendar year unless `period` or `start` says otherwise.
    """

    controllers: Annotated[tuple[ControllerName, ...], Field(min_length=1)] | None = None
    start: Date | None = None
    """First day of the first period. Earlier days still serve as the controllers' memory."""
    end: Date | None = None
    currency: Currency | None = None
    daily_paths: Annotated[bool, Field(strict=True)] = False


class DailyPath(Record):
    """One entry per day of the period, from its start."""

    target_kg: list[float]
    delivered_kg: list[float]
    revenue: list[float]


class PeriodResult(Record):
    period: str
    start: dt.date
    end: dt.date
    controller: ControllerName | Literal["benchmark"]
    revenue: float
    """From the spot markets, less costs. Read it with `shortfall_kg`, which inflates it."""
    electricity_revenue: float
    hydrogen_revenue: float
    costs: float
    stock_value: float = 0.0
    """What the period leaves in the tank, less what it found there. It is not in `revenue`."""
    share_of_benchmark: float | None
    """Of `revenue` and `stock_value` together. Null where the benchmark earns nothing."""
    volume_kg: float
    delivered_kg: float
    shortfall_kg: float
    """Missing beyond the tolerance."""
    missed_kg: float = 0.0
    """Of the minimum flow, nominations and the daily minimum."""
    max_production_kg: float
    hpa_income: float
    shortfall_penalty: float
    days_limited_by: dict[Limit, int]
    days_below_minimum: int
    """Days under `min_daily_kg` although the wind and the tank allowed it."""
    in_sample: bool
    """Whether the model was trained on these days of this history."""
    upper_bound: bool
    """True for a benchmark that is a relaxation."""
    daily: DailyPath | None


class Backtest(Record):
    model_version: str
    currency: str
    results: list[PeriodResult]
    """One row per period and controller, `benchmark` among them."""
    warnings: list[str]
