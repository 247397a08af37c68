"""Read a history, or one market day, from a table with the history file's columns."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from h2sched.errors import InputError
from h2sched.history import History
from h2sched.market_day import MarketDay
from h2sched.readers.options import ReadOptions

if TYPE_CHECKING:
    import pandas as pd


def read_history(
    source: str | Path | bytes | pd.DataFrame,
    timezone: str,
    *,
    name: str | None = None,
    options: ReadOptions | None = None,
    notify: Callable[[str], None] | None = None,
) -> History:
    """The whole market days in a file, its content or a data frame."""
    import pandas as pd

    if isinstance(source, bytes):
        packed = source.startswith(b"\x1f\x8b")
        source = pd.read_csv(io.BytesIO(source), compression="gzip" if packed else None)
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    if "time" in frame.columns:
        frame = frame.assign(time=pd.to_datetime(frame["time"], utc=True))
    return History.from_frame(frame, timezone)


def read_day(
    content: bytes, timezone: str, *, name: str | None = None, options: ReadOptions | None = None
) -> MarketDay:
    """The one market day in a table with timestamps."""
    history = read_history(content, timezone, name=name, options=options)
    if len(history) != 1:
        raise InputError(f"holds {len(history)} market days; send one", name)
    return history.day(history.start)
