"""What a controller remembers of each earlier day: its standing plan's forecast, or its history."""

import datetime as dt
from dataclasses import dataclass

from sqlalchemy import Connection, Date, bindparam, select

from h2sched.market.conditions import Conditions
from h2sched.planning.price_checks import RECENT_DAYS
from service.contracts.lookup import Account
from service.database.tables import days, history_days, plans
from service.history.forecasts import unpack
from service.ledger.days import STANDING_PLANS, first_changed

_SPAN = bindparam("first", type_=Date), bindparam("last", type_=Date)
_PLANNED = (
    select(days.c.date, plans.c.forecast)
    .select_from(STANDING_PLANS)
    .where(days.c.contract == bindparam("number"), days.c.date.between(*_SPAN))
)
_GIVEN = select(history_days.c.date, history_days.c.forecast).where(
    history_days.c.contract == bindparam("number"), history_days.c.date.between(*_SPAN)
)
_CONTRACTS_KEPT = 16


@dataclass(frozen=True)
class _Window:
    """Consecutive days as they were when `account` was read."""

    account: Account
    first: dt.date
    packed: list[bytes]


def remembered(connection: Connection, account: Account, date: dt.date, count: int) -> Conditions:
    """The `count` days before `date`, with zeros for those that are unknown.

    Fetching a year takes longer than planning the day, so the last window is kept and only what
    has changed since is fetched. It is kept on the connection, and so cannot outlast a failover
    or a restore, after which the ledger's numbering could repeat.
    """
    first = date - dt.timedelta(count)
    if count <= RECENT_DAYS:
        return unpack(_fetch(connection, account, first, count))
    windows: dict[int, _Window] = connection.info.setdefault(__name__, {})
    packed = _still_true(connection, windows.pop(account.number, None), account, first)[:count]
    packed += _fetch(connection, account, first + dt.timedelta(len(packed)), count - len(packed))
    windows[account.number] = _Window(account, first, packed)
    if len(windows) > _CONTRACTS_KEPT:
        del windows[next(iter(windows))]
    return unpack(packed)


def _still_true(
    connection: Connection, window: _Window | None, account: Account, first: dt.date
) -> list[bytes]:
    """The window's days from `first` up to the earliest that has been written to since."""
    if not window or window.first > first or window.account.sequence < account.terms_sequence:
        return []
    changed = first_changed(connection, account.number, first, window.account.sequence)
    stop = (changed - window.first).days if changed else None
    return window.packed[(first - window.first).days : stop]


def _fetch(connection: Connection, account: Account, first: dt.date, count: int) -> list[bytes]:
    span = {"number": account.number, "first": first, "last": first + dt.timedelta(count - 1)}
    rows = connection.execute(_PLANNED, span).all()
    if len(rows) < count:
        rows = [*connection.execute(_GIVEN, span).all(), *rows]
    packed = [b""] * count
    for date, forecast in rows:
        packed[(date - first).days] = forecast
    return packed
