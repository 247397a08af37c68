"""Put series side by side."""

import numpy as np
import pandas as pd

from h2sched.base.errors import InputError
from h2sched.market.day import STEPS_MINUTES
from h2sched.readers.options import Notify
from h2sched.readers.series import Series, utc_text


def aligned(named: dict[str, Series], name: str | None, notify: Notify) -> pd.DataFrame:
    """The series side by side in UTC, over their common span and at their finest step."""
    start = max(series.start for series in named.values())
    end = min(series.end for series in named.values())
    spans = "; ".join(
        f"{what} runs from {utc_text(s.start)} to {utc_text(s.end)}" for what, s in named.items()
    )
    if start >= end:
        raise InputError(f"the series have no time in common: {spans}", name)
    step = int(np.gcd.reduce([n for s in named.values() for n in (s.step, s.start - start)]))
    if step / 60 not in STEPS_MINUTES:
        raise InputError(f"the series' intervals do not line up on quarter-hours: {spans}", name)
    if any((series.start, series.end) != (start, end) for series in named.values()):
        notify(f"{f'{name}: ' if name else ''}kept only the span that all have in common: {spans}")
    grid = np.arange(start, end, step)
    columns = {what: s.values[(grid - s.start) // s.step] for what, s in named.items()}
    return pd.DataFrame(columns, index=pd.DatetimeIndex(grid.astype("datetime64[s]"), tz="UTC"))
