"""Read a history, or one market day, from a file or a data frame."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from h2sched.base.errors import InputError
from h2sched.market.day import MarketDay, midnight_utc, time_zone
from h2sched.market.history import History
from h2sched.readers.options import Notify, Omission, ReadOptions

if TYPE_CHECKING:
    import pandas as pd


def read_history(
    source: str | Path | bytes | pd.DataFrame,
    timezone: str,
    *,
    name: str | None = None,
    options: ReadOptions | None = None,
    notify: Notify | None = None,
    currency: str | None = None,
) -> History:
    """The whole market days in a file, given by its path or content, or in a data frame.

    Times without an offset are local to `timezone` unless the file says otherwise. `name`
    stands for the file in errors. `notify` receives each warning, such as a filled hole.
    Of a price that is given in several currencies, that in `currency` is taken.
    """
    name = name or (str(source) if isinstance(source, str | Path) else "history")
    notify = notify or _ignore
    frame, named = _clean_frame(source, timezone, name, options, notify, currency, one_day=False)
    frame = _from_local_new_year(frame, timezone, name, notify)
    first, end = _extent(frame, timezone)
    try:
        history = History.from_frame(frame, timezone)
    except InputError as error:
        raise InputError(f"{error.message}; it runs {_span(first, end)}", name) from None
    if first < midnight_utc(history.start, timezone):
        notify(f"{name}: left out {first.date()}, which it holds only from {first:%H:%M}")
    if end > midnight_utc(history.end + dt.timedelta(days=1), timezone):
        notify(f"{name}: left out {end.date()}, which it holds only until {end:%H:%M}")
    return replace(history, currency=named)


def read_day(
    content: bytes,
    timezone: str,
    *,
    name: str | None = None,
    options: ReadOptions | None = None,
    notify: Notify | None = None,
    currency: str | None = None,
) -> MarketDay:
    """The market day in a table with the columns of a history. It must hold that day alone."""
    name = name or "day"
    warnings: list[str] = []
    frame, named = _clean_frame(
        content, timezone, name, options, warnings.append, currency, one_day=True
    )
    first, end = _extent(frame, timezone)
    midnights = [midnight_utc(first.date() + dt.timedelta(days=n), timezone) for n in (0, 1)]
    if [first.timestamp(), end.timestamp()] != [midnight.timestamp() for midnight in midnights]:
        hours = (end.timestamp() - first.timestamp()) / 3600
        dropped = [w.text if w.source == name else w for w in warnings if isinstance(w, Omission)]
        why = f" ({dropped[0]})" if dropped else ""
        raise InputError(
            f"holds {hours:g} hours, {_span(first, end)}{why}; send one whole market day, from "
            f"midnight to midnight in {timezone}",
            name,
        )
    for warning in warnings:
        (notify or _ignore)(warning)
    return replace(History.from_frame(frame, timezone).day(first.date()), currency=named)


def _ignore(_warning: str) -> None:
    pass


def _clean_frame(
    source: str | Path | bytes | pd.DataFrame,
    timezone: str,
    name: str,
    options: ReadOptions | None,
    notify: Notify,
    currency: str | None,
    *,
    one_day: bool,
) -> tuple[pd.DataFrame, str | None]:
    # Imported here so that a command's --help need not wait for pandas.
    from h2sched.readers.formats.detection import file_content, read_tables
    from h2sched.readers.formats.frame import frame_table
    from h2sched.readers.history_table import history_frame

    time_zone(timezone)
    options = options or ReadOptions()
    if isinstance(source, str | Path):
        source = file_content(Path(source), name)
    if isinstance(source, bytes):
        tables = read_tables(source, name, options, notify)
    else:
        tables = [frame_table(source, name)]
    return history_frame(
        tables, name, timezone, options, notify, one_day=one_day, currency=currency
    )


def _from_local_new_year(
    frame: pd.DataFrame, timezone: str, name: str, notify: Notify
) -> pd.DataFrame:
    """Weather is published by the UTC year, which begins an hour or two after a European one.

    Without that first hour the whole year would be left out.
    """
    import pandas as pd

    first = frame.index[0]
    new_year = dt.date(first.year, 1, 1)
    local = midnight_utc(new_year, timezone)
    by_utc = len(frame) > 1 and first == midnight_utc(new_year, "UTC")
    if not (by_utc and dt.timedelta(0) < first - local <= dt.timedelta(hours=3)):
        return frame
    step = frame.index[1] - first
    if len(frame) * step < dt.timedelta(days=364):
        return frame
    notify(
        f"{name}: begins at New Year in UTC, so its first values were repeated over the "
        f"{(first - local) / dt.timedelta(hours=1):g} h that {first.year} lacks in {timezone}"
    )
    return frame.reindex(pd.date_range(local, frame.index[-1], freq=step), method="bfill")


def _extent(frame: pd.DataFrame, timezone: str) -> tuple[dt.datetime, dt.datetime]:
    """Local start of the first interval and end of the last."""
    times = frame.index
    end = times[-1] + (times[-1] - times[max(len(times) - 2, 0)])
    zone = time_zone(timezone)
    return times[0].to_pydatetime().astimezone(zone), end.to_pydatetime().astimezone(zone)


def _span(first: dt.datetime, end: dt.datetime) -> str:
    return f"from {first.isoformat('T', 'minutes')} to {end.isoformat('T', 'minutes')}"
