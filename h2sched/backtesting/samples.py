"""Recognise the data that a model was trained on."""

import datetime as dt

from h2sched.base.periods import Period
from h2sched.market.history import History
from h2sched.model import Model, TrainedPeriod

_BLOCK_DAYS = 14
"""Any month holds a whole block, so a history that has only part of a period is recognised too."""


def fingerprint(days: History) -> TrainedPeriod:
    price, wind = _means(days)
    blocks = [_means(days.between(*span)) for span in _blocks(days.start, days.end)]
    return TrainedPeriod(
        start=days.start,
        end=days.end,
        mean_electricity_price=price,
        mean_wind_capacity_factor=wind,
        fortnights=tuple(blocks),
    )


def in_sample(model: Model, period: Period, history: History) -> bool | None:
    """Whether the model was trained on some of these days, with the same prices or wind.

    None where it was trained on those dates, and there is too little to compare.
    """
    verdicts = {
        _same_data(trained, history)
        for trained in model.provenance.periods
        if trained.start <= period.end and period.start <= trained.end
    }
    return True in verdicts or (None if None in verdicts else False)


def _same_data(trained: TrainedPeriod, history: History) -> bool | None:
    whole = trained.mean_electricity_price, trained.mean_wind_capacity_factor
    spans = [(trained.start, trained.end), *_blocks(trained.start, trained.end)]
    for (first, last), (price, wind) in zip(spans, [whole, *trained.fortnights], strict=False):
        if history.start <= first and last <= history.end:
            our_price, our_wind = _means(history.between(first, last))
            return abs(our_price - price) < 1e-3 or (wind > 0 and abs(our_wind - wind) < 1e-5)
    return None


def _blocks(first: dt.date, last: dt.date) -> list[tuple[dt.date, dt.date]]:
    starts = range(0, (last - first).days + 2 - _BLOCK_DAYS, _BLOCK_DAYS)
    return [(first + dt.timedelta(n), first + dt.timedelta(n + _BLOCK_DAYS - 1)) for n in starts]


def _means(days: History) -> tuple[float, float]:
    known = days.forecast.unpadded()
    price, wind = known.electricity_price.mean(), known.wind_capacity_factor.mean()
    return round(float(price), 4), round(float(wind), 6)
