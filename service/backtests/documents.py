"""A request for a backtest, and the job that it becomes."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from h2sched.backtesting.results import BacktestOptions, PeriodResult
from h2sched.quantities import Record
from h2sched.readers import ReadOptions
from service.history.uploads import HistoryColumns
from service.identifiers import IDENTIFIER

JobState = Literal["running", "done", "failed", "cancelled"]


class JobOptions(BacktestOptions):
    """All of a request but its history."""

    model_version: Annotated[str, Field(pattern=IDENTIFIER)] | None = None
    """Left out, the bundled model."""
    read: ReadOptions = ReadOptions()


class BacktestRequest(JobOptions):
    """Left out, the plant, the volume, the currency and the controllers are the model's.

    A period is a calendar year unless `period` or `start` says otherwise.
    """

    history: HistoryColumns


class JobSummary(Record):
    id: str
    state: JobState
    """A job that waits its turn is `running` too, with no `started_at` yet."""
    progress: float
    """From 0 to 1."""
    model_version: str
    error: str | None
    """Why it failed."""
    created_at: dt.datetime
    created_by: str
    started_at: dt.datetime | None
    finished_at: dt.datetime | None


class Job(JobSummary):
    options: dict[str, object]
    """The options that the request gave."""
    currency: str | None
    results: list[PeriodResult]
    """One row per period and controller, `benchmark` among them; empty until it is done."""
    warnings: list[str]
