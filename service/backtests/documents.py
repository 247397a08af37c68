"""A request for a backtest."""

from typing import Annotated

from pydantic import Field

from h2sched.backtesting.results import BacktestOptions
from h2sched.readers import ReadOptions
from service.history.columns import HistoryColumns
from service.identifiers import IDENTIFIER


class JobOptions(BacktestOptions):
    """All of a request but its history."""

    model_version: Annotated[str, Field(pattern=IDENTIFIER)] | None = None
    """Left out, the bundled model."""
    read: ReadOptions = ReadOptions()


class BacktestRequest(JobOptions):
    """Left out, the plant, the volume, the currency and the controllers are the model's.

    A period is a calendar year unless `period` or `start` says otherwise. The history must hold
    a whole one; the example's is cut to a day.
    """

    history: HistoryColumns
