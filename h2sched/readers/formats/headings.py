"""The names and units of a table's columns, from however many rows of headings."""

import re
from collections import Counter
from typing import NamedTuple

from h2sched.readers.timestamps import names_a_time
from h2sched.readers.units import CELL_UNIT, unit_in
from h2sched.readers.zones import zone_in

_MOST_ROWS = 8
_QUALIFIER = re.compile(
    rf"(?i)[(\[].*[)\]]|[-\d.,]+ ?m?|{CELL_UNIT}|°.?|deg(?:rees?)? ?c?|[hk]?pa|k"
    r"|avg|average|mean|smp|std|min|max|tot|wvc|rn|ts|string|number|he"
)
"""A unit, a height, a type, or how a logger sums up its samples."""


class Headings(NamedTuple):
    top: int
    """The first row of headings, or the first of data if there is none."""
    names: list[str]
    units: list[str]


def find_headings(head: list[list[str]], first: int, time: int) -> Headings:
    """`first` is the first row of data, and `time` the position of its time."""
    blank = [""] * len(head[0])
    used = [any(cells) for cells in zip(*head[first:], strict=True)] or [True] * len(blank)
    top = first - 1
    # pandas names the times in a row of their own, below every level of the other headings.
    valued = [at for at, filled in enumerate(used) if filled and at != time]
    is_stub = top > 0 and bool(valued) and not any(head[top][at] for at in valued)
    while top > max(first - _MOST_ROWS, 0) and (
        (is_stub and all(head[top - 1][at] for at in valued))
        or _continues(head[top - 1], head[top], time, used)
    ):
        top -= 1
    if top < 0 or (top == first - 1 and not any(head[top][1:]) and any(used[1:])):
        return Headings(first, blank, blank)
    names, units = [], []
    for at, cells in enumerate(zip(*head[top:first], strict=True)):
        # A row of heights or the like says what they are where the time would be.
        stubs = [row[time] if at != time else "" for row in head[top:first]]
        said = [
            f"{stub} {cell}".strip() if cell[0].isdigit() and row else cell
            for row, (stub, cell) in enumerate(zip(stubs, cells, strict=True))
            if cell
        ]
        said = said[-1:] if is_stub and at == time and cells[-1] and top < first - 2 else said
        names.append(said[0] if said else "")
        units.append(" ".join(said[1:]))
    above = head[top - 1] if top and not head[top - 1][time] else blank
    return Headings(top, _distinct(names, units, above), units)


def _continues(upper: list[str], lower: list[str], time: int, used: list[bool]) -> bool:
    """Whether `lower` only adds to the headings above it, which are no title."""
    upper_count, lower_count = (sum(map(bool, row)) for row in (upper, lower))
    as_full = upper_count >= max(lower_count, 2)
    if names_a_time(upper[time]) and not names_a_time(lower[time]):
        return upper_count > 1 and upper[time] != lower[time] and (as_full or not lower[time])
    if not lower[time] and not upper[time]:
        return as_full
    others = [cell for at, cell in enumerate(lower) if cell and at != time]
    qualifies = 2 * sum(map(_is_qualifier, others)) > len(others) or not others
    fits = all(
        bool(cell) == filled or at == time or (cell and lower[at])
        for at, (cell, filled) in enumerate(zip(upper, used, strict=True))
    )
    if names_a_time(lower[time]) and others:
        fits &= names_a_time(upper[time]) and "zone" not in upper[time].lower()
    return qualifies and fits


def _is_qualifier(cell: str) -> bool:
    """A name with its unit, such as `Power (kW)`, is none."""
    is_one_word = not re.search(r"[\s_(\[]", cell)
    return bool(
        _QUALIFIER.fullmatch(cell)
        or (is_one_word and (zone_in(cell) or ("/" in cell and unit_in(cell))))
    )


def _distinct(names: list[str], units: list[str], above: list[str]) -> list[str]:
    """Equal names get what tells them apart: a lower row, a merged cell above, or a number."""
    counts, seen, group, found = Counter(names), Counter[str](), "", []
    for name, unit, cell in zip(names, units, above, strict=True):
        group = cell or group
        if name and counts[name] > 1 and (group or unit):
            name = f"{name} ({group or unit})"
        seen[name] += 1
        found.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return found
