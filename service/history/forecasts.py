"""Forecasts as stored: unrounded, and quick to lay side by side for a controller's memory."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

import numpy as np
from sqlalchemy import Connection, Date, and_, bindparam, select

from h2sched.conditions import Conditions
from h2sched.quantities import FloatArray
from service.database.tables import days, history_days, plans

_STORED = (
    "hours",
    "electricity_price",
    "hydrogen_price",
    "wind_capacity_factor",
    "solar_capacity_factor",
    "availability",
)
"""The little-endian doubles of one stored interval. Databases depend on this order."""

STANDING_PLANS = days.join(
    plans,
    and_(
        plans.c.contract == days.c.contract,
        plans.c.date == days.c.date,
        plans.c.revision == days.c.revision,
        days.c.planned_kg.is_not(None),
    ),
)
_SPAN = bindparam("first", type_=Date), bindparam("last", type_=Date)
_PLANNED = (
    select(days.c.date, plans.c.forecast)
    .select_from(STANDING_PLANS)
    .where(days.c.contract == bindparam("number"), days.c.date.between(*_SPAN))
)
_GIVEN = select(history_days.c.date, history_days.c.forecast).where(
    history_days.c.contract == bindparam("number"), history_days.c.date.between(*_SPAN)
)


def pack(day: Conditions) -> bytes:
    # Adding zero turns -0.0 into 0.0, so that equal forecasts are equal bytes.
    table: FloatArray = np.array([getattr(day, name) for name in _STORED]).T + 0.0
    return table.astype("<f8").tobytes()


def unpack(rows: Iterable[Any], first: dt.date, count: int) -> Conditions:
    """`count` days from `first` on, out of (date, forecast) rows; a later row of a date wins."""
    packed, origin = [b""] * count, first.toordinal()
    for date, forecast in rows:
        packed[date.toordinal() - origin] = forecast
    width = max(max(map(len, packed)), 8 * len(_STORED))
    padded = b"".join([forecast.ljust(width, b"\0") for forecast in packed])
    table = np.frombuffer(padded, "<f8").reshape(count, -1, len(_STORED))
    return Conditions(**dict(zip(_STORED, table.transpose(2, 0, 1).copy(), strict=True)))


def remembered(connection: Connection, number: int, date: dt.date, count: int) -> Conditions:
    """The `count` days before `date`: each one's standing plan, else its history, else zeros."""
    first = date - dt.timedelta(count)
    span = {"number": number, "first": first, "last": date - dt.timedelta(1)}
    rows = connection.execute(_PLANNED, span).all()
    if len(rows) < count:
        rows = [*connection.execute(_GIVEN, span).all(), *rows]
    return unpack(rows, first, count)
