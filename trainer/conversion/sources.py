"""One series from the files of one kind, and the account of what was recognised in them."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from h2sched.market.currency import SHARED_SIGNS, fits
from h2sched.readers.areas import area_in_heading, find_area, same_area
from h2sched.readers.numerals import read_numbers
from h2sched.readers.publishers import Publisher, recognise
from h2sched.readers.selection import day_ahead_auction, one_area
from h2sched.readers.series import Readings, Series, utc_text
from h2sched.readers.table import RawTable, quoted
from h2sched.readers.time_axis import read_times
from trainer.conversion.columns import Candidate, ColumnRequests, Role, choose, only
from trainer.conversion.settings import ConversionSettings

_SPLIT_IN_2018 = {"DE-AT-LU", "DE-LU", "AT"}


@dataclass(frozen=True, eq=False)
class Source:
    """The chosen column of one file, in the file's own unit."""

    readings: Readings
    publisher: Publisher
    name: str
    label: str
    """The heading, with any unit that the file gives elsewhere."""
    area: str | None

    @property
    def table(self) -> RawTable:
        return self.readings.table

    @property
    def origin(self) -> tuple[str, str]:
        return self.table.name, self.name

    def describe(self, unit: str) -> str:
        zone = self.readings.times.zone
        parts = [
            self.publisher.name or "a plain table",
            f"column {quoted(self.name)}",
            f"area {quoted(self.area)}" if self.area else "",
            f"times in {zone}" if zone else "times with their offsets",
            unit,
        ]
        return f"{self.table.name}: {', '.join(filter(None, parts))}"


@dataclass(frozen=True, eq=False)
class Converted:
    series: Series
    origin: tuple[str, str] | None = None
    """The first file and its column."""
    currency: str | None = None
    zone: dt.tzinfo | None = None
    """The market's time zone, where the files give it away."""


def read_sources(
    tables: Sequence[RawTable],
    role: Role,
    requests: ColumnRequests,
    settings: ConversionSettings,
    narrow: Callable[[list[Candidate]], list[Candidate]] = list,
) -> Iterator[Source]:
    """The column for `role` in each table. `narrow` may settle a choice between several."""
    first: tuple[Source, bool] | None = None
    for stacked in tables:
        table, area = one_area(stacked, settings.read.area)
        table = day_ahead_auction(table, settings.warn)
        publisher = recognise(table)
        found, asked = choose(table, publisher, role, settings.read.area, requests)
        candidate = only(table, role, found if asked else narrow(found))
        in_headings = (area_in_heading(c.name) for c in table.named("(?:bzn|cta|cty).*"))
        area = area or area_in_heading(candidate.name) or next(in_headings, publisher.area)
        source = _read(table, publisher, candidate, area, settings)
        _check_area(source, role, settings)
        first = first or (source, asked)
        _check_alike(source, first[0], same_choice=asked == first[1])
        yield source


def _read(
    table: RawTable,
    publisher: Publisher,
    candidate: Candidate,
    area: str | None,
    settings: ConversionSettings,
) -> Source:
    table, column = candidate.cut(table)
    values, typed_unit = read_numbers(table, column, settings.read.decimal, publisher.decimal)
    units = [candidate.label, typed_unit, table.fact("unit") or ""]
    for stated in table.named("units?|currency|einheit"):
        text = stated.categories()[~np.isnan(values) & stated.filled()]
        if text.nunique() > 1:
            cause = f"{quoted(stated.name)} changes from {quoted(text.iloc[0])}; keep one"
            raise table.error(cause, int(text.index[text != text.iloc[0]][0]))
        units += list(text.iloc[:1])
    times = read_times(
        table, values[:, None], publisher, settings.timezone, settings.read, settings.warn
    )
    label = " ".join(filter(None, units))
    return Source(Readings(table, times, values), publisher, candidate.name, label, area)


def _check_area(source: Source, role: Role, settings: ConversionSettings) -> None:
    wanted = settings.read.area
    if wanted and source.area and not _one_market(source.area, wanted):
        cause = f"holds {quoted(source.area)}, not the --area {quoted(wanted)}"
        if role == "prices":
            raise source.table.error(f"{cause}; give that area's file, or leave the flag out")
        settings.warn(f"{source.table.name}: {cause}")


def _check_alike(source: Source, first: Source, *, same_choice: bool) -> None:
    if source.area and first.area and not _one_market(source.area, first.area):
        cause = f"holds {quoted(source.area)}, but {first.table.name} holds {quoted(first.area)}"
        raise source.table.error(f"{cause}; give the files of one area")
    shores = [
        {s for s in ("onshore", "offshore") if s in each.name.lower()} for each in (source, first)
    ]
    if not same_choice or (all(shores) and shores[0] != shores[1]):
        cause = f"gives {quoted(source.name)}, but {first.table.name} gives {quoted(first.name)}"
        raise source.table.error(f"{cause}; give --column with words that both headings share")


def _one_market(one: str, other: str) -> bool:
    names = {area.name if (area := find_area(name)) else name for name in (one, other)}
    return same_area(one, other) or ("DE-AT-LU" in names and names <= _SPLIT_IN_2018)


def one_currency(sources: Sequence[Source], currencies: Sequence[str | None]) -> str | None:
    stated = {
        currency: source for source, currency in zip(sources, currencies, strict=True) if currency
    }
    exact = min(stated, key=lambda currency: currency in SHARED_SIGNS, default=None)
    for other, source in stated.items():
        if exact and not fits(other, exact):
            cause = f"is in {other}, but {stated[exact].table.name} is in {exact}"
            raise source.table.error(f"{cause}; give --column for the same currency in each")
    return exact


def describe_series(series: Series) -> str:
    values = series.values
    return (
        f"{len(values):,} intervals of {series.step // 60} minutes from {utc_text(series.start)} "
        f"to {utc_text(series.end)}; mean {values.mean():.4g}, from {values.min():.4g} to "
        f"{values.max():.4g}"
    )
