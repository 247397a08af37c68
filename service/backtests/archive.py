"""A history as bytes, kept until its job ends so that any replica can take the job over."""

import datetime as dt
import io

import numpy as np

from h2sched.conditions import Conditions
from h2sched.history import History


def freeze(history: History) -> bytes:
    arrays = dict(vars(history.forecast))
    if history.actual_wind is not None:
        arrays["actual_wind"] = history.actual_wind
    content = io.BytesIO()
    np.savez_compressed(content, timezone=history.timezone, start=str(history.start), **arrays)
    return content.getvalue()


def thaw(content: bytes) -> History:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        arrays = dict(archive)
    timezone, start = str(arrays.pop("timezone")), dt.date.fromisoformat(str(arrays.pop("start")))
    actual_wind = arrays.pop("actual_wind", None)
    return History(timezone, start, Conditions(**arrays), actual_wind)
