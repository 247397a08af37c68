"""A history as bytes, kept until its job ends so that any replica can take the job over."""

import datetime as dt
import io

import numpy as np

from h2sched.market.conditions import Conditions
from h2sched.market.history import History


def freeze(history: History) -> bytes:
    arrays = dict(vars(history.forecast))
    if history.actual_wind is not None:
        arrays["actual_wind"] = history.actual_wind
    content = io.BytesIO()
    np.savez_compressed(
        content,
        timezone=history.timezone,
        start=str(history.start),
        left_out=np.array(sorted(history.left_out), str),
        currency=history.currency or "",
        **arrays,
    )
    return content.getvalue()


def thaw(content: bytes) -> History:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        arrays = dict(archive)
    timezone, start = str(arrays.pop("timezone")), dt.date.fromisoformat(str(arrays.pop("start")))
    actual_wind = arrays.pop("actual_wind", None)
    # A job that an earlier version queued has neither of these.
    left_out = frozenset(map(str, arrays.pop("left_out", ())))
    currency = str(arrays.pop("currency", "")) or None
    return History(timezone, start, Conditions(**arrays), actual_wind, left_out, currency)
