"""A history as bytes, kept until its job ends so that any replica can take the job over."""

import datetime as dt
import io

import numpy as np

from h2sched.market.conditions import Conditions
from h2sched.market.history import History
from h2sched.market.series import DEFAULTS, OUTCOMES


def freeze(history: History) -> bytes:
    arrays = {"hours": history.forecast.hours, **history.forecast.given()}
    arrays |= {
        name: history.outcomes[of] for name, of in OUTCOMES.items() if of in history.outcomes
    }
    content = io.BytesIO()
    np.savez_compressed(
        content,
        allow_pickle=False,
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
    outcomes = {of: arrays.pop(name) for name, of in OUTCOMES.items() if name in arrays}
    # A job that an earlier version queued names the wind apart, and may lack all that follows.
    if "actual_wind" in arrays:
        outcomes["wind_capacity_factor"] = arrays.pop("actual_wind")
    lacking = DEFAULTS.keys() - arrays.keys()
    arrays |= {name: np.full_like(arrays["hours"], DEFAULTS[name]) for name in lacking}
    left_out = frozenset(map(str, arrays.pop("left_out", ()))) | lacking
    currency = str(arrays.pop("currency", "")) or None
    forecast = Conditions(**arrays)
    return History(
        timezone, start, forecast, left_out=left_out, currency=currency, outcomes=outcomes
    )
