"""Choose the column of a table that holds the prices, the wind or the hydrogen price."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from h2sched.base.errors import InputError
from h2sched.readers.areas import area_in_heading, same_area
from h2sched.readers.currencies import currency_in
from h2sched.readers.history_table import heading_is
from h2sched.readers.numerals import is_numeric
from h2sched.readers.publishers import Publisher
from h2sched.readers.selection import area_column
from h2sched.readers.table import RawColumn, RawTable, key, listed, quoted, words
from h2sched.readers.time_columns import time_columns
from h2sched.readers.time_of_day import within_day_columns
from h2sched.readers.units import wind_unit_in

Role = Literal["prices", "wind", "hydrogen"]

HISTORY_NAMES: dict[Role, str] = {
    "prices": "electricity_price",
    "hydrogen": "hydrogen_price",
    "wind": "wind_capacity_factor",
}
_KIND = "(?:production|forecast|psr|fuel|generation)type|technology|fuel|variable"
_BOOKKEEPING = "sequence|id|index|unnamed\\d*|year|month|day|week|lat(?:itude)?|lon(?:gitude)?"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column, or in a table that stacks kinds of production, its rows of one kind."""

    column: RawColumn
    kinds: RawColumn | None = None
    kind: str = ""

    @property
    def name(self) -> str:
        return f"{self.kind} {self.column.name}".strip()

    @property
    def label(self) -> str:
        return f"{self.kind} {self.column.label}".strip()

    @property
    def role(self) -> Role | Literal["other"] | None:
        """What the heading says the values are."""
        heading = words(self.label)
        if re.search(r"hydrogen|\bh2\b|wasserstoff|\bbrint|hydrix|\bkg\b", heading):
            return "hydrogen"
        if re.search(r"co2|carbon|\bgas\b", words(self.name)):
            return "other"
        if re.search(
            r"pri[cs]|preis|prix|precio|prezzo|prijs|\bspot|auction|imrp|\blmp\b", heading
        ):
            return "prices"
        if currency_in(self.label):
            return "prices"
        if re.search(
            r"solar|\bpv\b|photovolt|direction|gust|\bload\b(?! factor)|temperat", heading
        ):
            return "other"
        if re.search(r"wind|\bvind|capacity ?factor|load factor|\bcf\b|o(?:n|ff)shore", heading):
            return "wind"
        return "other" if self.kind else None

    def cut(self, table: RawTable) -> tuple[RawTable, RawColumn]:
        """The rows of `table` that belong to this candidate, and its column in them."""
        if self.kinds is None:
            return table, self.column
        rows = table.take((self.kinds.categories() == self.kind).to_numpy())
        return rows, rows.columns[table.columns.index(self.column)]


@dataclass
class ColumnRequests:
    """The `--column` flags. Each goes to the kind of file that has such a column."""

    names: Sequence[str] = ()
    roles: Sequence[Role] = ()
    used: set[str] = field(default_factory=set)

    def matches(self, role: Role, candidates: list[Candidate]) -> list[Candidate]:
        found = []
        for request in self.names:
            target, _, name = request.partition("=")
            if target not in HISTORY_NAMES:
                target, name = "", request
            matching = _matching(name, candidates) if target in ("", role) else []
            if not target and len(self.roles) > 1:
                matching = [c for c in matching if c.role == role or c.role not in self.roles]
            if matching:
                self.used.add(request)
            elif target == role or (not target and len(self.roles) == 1):
                raise LookupError(name)
            found += [candidate for candidate in matching if candidate not in found]
        return found

    def check_all_used(self) -> None:
        if unused := [name for name in self.names if name not in self.used]:
            raise InputError(f"no file has a column {listed(unused)} with values", "--column")


def _matching(name: str, candidates: list[Candidate]) -> list[Candidate]:
    """The columns of that name, or else those whose heading has all of its words."""
    wanted = set(words(name).split())
    return (
        [c for c in candidates if name in (c.name, c.column.name)]
        or [c for c in candidates if key(name) in (key(c.name), key(c.label), key(c.column.name))]
        or [c for c in candidates if wanted and wanted <= set(words(c.label).split())]
    )


def candidates_in(table: RawTable) -> list[Candidate]:
    others = [*time_columns(table), *within_day_columns(table), *table.named(_BOOKKEEPING)]
    others += filter(None, [area_column(table)])
    numeric = [column for column in table.columns if column not in others and is_numeric(column)]
    for kinds in table.named(_KIND):
        if 0 < len(names := kinds.distinct()) <= 50:
            filled = {column: kinds.categories()[column.filled()].unique() for column in numeric}
            return [
                Candidate(c, kinds, kind) for kind in names for c in numeric if kind in filled[c]
            ]
    return [Candidate(column) for column in numeric]


def choose(
    table: RawTable, publisher: Publisher, role: Role, area: str | None, requests: ColumnRequests
) -> tuple[list[Candidate], bool]:
    """The best candidates for `role`, and whether the user named them."""
    everything = candidates_in(table)
    if not everything:
        names = listed(column.name for column in table.columns)
        raise table.error(f"has no column with numbers among {names}")
    names = listed(candidate.name for candidate in everything)
    try:
        asked = requests.matches(role, everything)
    except LookupError as missing:
        cause = f"has no column {quoted(missing.args[0])} with values"
        raise table.error(f"{cause}; give --column with one of {names}") from None
    found = asked or _by_heading(everything, publisher, role)
    if not found:
        raise table.error(
            f"has no column that looks like {role}; give --column with one of {names}"
        )
    found = _in_area(table, found, area) if len(found) > 1 else found
    return (found if asked else _preferred(found, role)), bool(asked)


def _by_heading(candidates: list[Candidate], publisher: Publisher, role: Role) -> list[Candidate]:
    own = publisher.wind_column if role == "wind" else None
    unnamed = [c for c in candidates if c.role is None]
    if role == "hydrogen":
        # A hydrogen file may well call its one column "price"; an electricity price says more.
        unnamed += [c for c in candidates if c.role == "prices" and not _is_electricity(c)]
    elif role == "prices":
        unnamed = [c for c in unnamed if not wind_unit_in(c.label)]
    by_area = [c for c in unnamed if area_in_heading(c.name)]
    return (
        [c for c in candidates if heading_is(c.column, HISTORY_NAMES[role])]
        or [c for c in candidates if own and re.fullmatch(own, key(c.name))]
        or [c for c in candidates if c.role == role]
        or by_area
        or unnamed
    )


def _is_electricity(candidate: Candidate) -> bool:
    return bool(re.search("electric|ahead|auction|elspot|strom", words(candidate.label)))


def _in_area(table: RawTable, found: list[Candidate], wanted: str | None) -> list[Candidate]:
    areas = {candidate: area_in_heading(candidate.name) for candidate in found}
    if len(set(areas.values()) - {None}) < 2:
        return found
    chosen = [c for c, area in areas.items() if wanted and area and same_area(area, wanted)]
    chosen = chosen or (_matching(wanted, [c for c in found if not areas[c]]) if wanted else [])
    if not chosen:
        cause = f"has no values for the area {quoted(wanted)}" if wanted else "holds several areas"
        titles = {area: c.name.partition("[")[0].strip() for c, area in areas.items() if area}
        names = [f"{t} ({area})" if area not in t else area for area, t in sorted(titles.items())]
        raise table.error(f"{cause}; give --area with one of {listed(names)}")
    return chosen


def _preferred(found: list[Candidate], role: Role) -> list[Candidate]:
    """Of one price in several currencies, that in euros; the day-ahead price before others."""
    if role != "prices":
        return found
    found = [c for c in found if "dayahead" in key(c.label)] or found
    bare = {key(c.label).replace((currency_in(c.label) or "").lower(), "") for c in found}
    in_euros = [c for c in found if currency_in(c.label) == "EUR"]
    return in_euros if len(bare) == 1 and in_euros else found


def only(table: RawTable, role: Role, found: list[Candidate]) -> Candidate:
    if len(found) > 1:
        raise table.error(
            f"has several columns that could be the {role}; give --column NAME, or --column "
            f"{role}=NAME, with one of {listed(candidate.name for candidate in found)}"
        )
    return found[0]
