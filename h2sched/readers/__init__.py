"""Read histories and market days from the files people have."""

from h2sched.readers.history_file import (
    read_day,
    read_days,
    read_forecasts,
    read_history,
    read_meters,
)
from h2sched.readers.limits import TooLargeError
from h2sched.readers.options import ReadOptions

__all__ = [
    "ReadOptions",
    "TooLargeError",
    "read_day",
    "read_days",
    "read_forecasts",
    "read_history",
    "read_meters",
]
