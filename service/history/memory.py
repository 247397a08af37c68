"""What is remembered of each earlier day: its standing plan's forecast, or else its history.

Fetching a year takes longer than planning the day, so the last window is kept as arrays, and only
what has changed since is fetched. It is kept on the connection, and so cannot outlast a failover
or a restore, after which the ledger's numbering could repeat.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import Connection, Date, bindparam, select

from h2sched.market.conditions import Conditions
from service.contracts.lookup import Account
from service.database.tables import history_days
from service.history.forecasts import unpack

_GIVEN = select(history_days.c.date, history_days.c.series).where(
    history_days.c.contract == bindparam("number"),
    history_days.c.date.between(bindparam("first", type_=Date), bindparam("last", type_=Date)),
)
_CONTRACTS_KEPT = 16


@dataclass(frozen=True, eq=False)
class Window:
    """Consecutive days from `first` on, as they were after the write numbered `sequence`."""

    sequence: int
    first: dt.date
    days: Conditions | None = None

    @property
    def stop(self) -> dt.date:
        """The day after the last."""
        return self.first + dt.timedelta(len(self.days or ()))


def kept_window(connection: Connection, account: Account, first: dt.date) -> Window:
    """The days from `first` on that need no fetching, unless the ledger has changed them since."""
    kept = _windows(connection).get(account.number)
    if (
        kept is None
        or kept.days is None
        or kept.first > first
        or not account.history_sequence <= kept.sequence <= account.sequence
    ):
        return Window(account.sequence, first)
    return Window(kept.sequence, first, kept.days[(first - kept.first).days :])


def remembered(
    connection: Connection,
    account: Account,
    kept: Window,
    fresh: Mapping[dt.date, bytes | None],
) -> Conditions:
    """The days of `kept` that precede those of `fresh`, and then those; zeros where unknown.

    `fresh` gives consecutive days up to the last one wanted, each with its plan's forecast if any.
    """
    first, last = min(fresh), max(fresh)
    given: dict[dt.date, bytes] = {}
    if not all(fresh.values()):
        span = {"number": account.number, "first": first, "last": last}
        given = {row.date: row.series for row in connection.execute(_GIVEN, span)}
    packed = [planned or given.get(date, b"") for date, planned in fresh.items()]
    days = unpack(packed, after=kept.days and kept.days[: (first - kept.first).days])
    windows = _windows(connection)
    windows.pop(account.number, None)
    windows[account.number] = Window(account.sequence, kept.first, days)
    if len(windows) > _CONTRACTS_KEPT:
        del windows[next(iter(windows))]
    return days


def _windows(connection: Connection) -> dict[int, Window]:
    """By contract, the one used last at the end."""
    windows: dict[int, Window] = connection.info.setdefault(__name__, {})
    return windows
