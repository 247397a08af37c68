"""Write a history file."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from h2sched.base.atomic_write import write_atomically
from h2sched.readers.options import Notify

_DECIMALS = 9
"""As many as a history's digest sees, and too few to show the noise of a unit conversion."""


def write_history(frame: pd.DataFrame, path: Path | None, say: Notify) -> None:
    """To standard output without a path; gzipped if the path ends in `.gz`."""
    instants = pd.DatetimeIndex(frame.index).tz_convert(None).to_numpy("datetime64[s]")
    times = np.datetime_as_string(instants, timezone="UTC")
    table = (frame.round(_DECIMALS) + 0.0).set_axis(pd.Index(times, name="time"))
    text = table.to_csv(lineterminator="\n")
    if path is None:
        sys.stdout.write(text)
    else:
        packed = path.suffix.lower() == ".gz"
        write_atomically(
            path, gzip.compress(text.encode(), 6, mtime=0) if packed else text.encode()
        )
    say(
        f"Wrote {len(frame):,} rows of {', '.join(frame.columns)}, from {times[0]} to "
        f"{times[-1]}, to {path or 'standard output'}"
    )
