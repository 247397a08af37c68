"""Bring tables that are laid out like a calendar to one row for each time."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from h2sched.readers import limits
from h2sched.readers.numerals import is_numeric
from h2sched.readers.selection import label_columns
from h2sched.readers.table import RawColumn, RawTable, listed
from h2sched.readers.time_columns import has_times_of_day, time_columns
from h2sched.readers.time_of_day import CLOCK, NUMBER, within_day_columns
from h2sched.readers.timestamps import is_timestamp

YEAR = r"year|yyyy|yr|jahr|a[nñ][ni]?o|ann[ée]e|[åa]r|jaar"
_MONTH = r"month|mo?|mon|mm|monat|mes|mois|mese|m[åa]ned|maand"
_DAY = r"day|dy|dd?|tag|d[íi]a|jour|giorno|dag"
_QUARTER = r"(?i)(.*?)[ _]?(?:q([1-4]))?(?: \(\d\))?"
"""`H3Q2` is a quarter of an hour, and `3 (2)` the second of two equal headings."""
FEWEST_HOURS = 23


def plain_table(table: RawTable) -> RawTable:
    return _with_hours_down(_with_one_date(table))


def begins_a_date(row: list[str], at: int) -> bool:
    """Whether that cell is a year with a month or a day beside it."""
    beside = [*row[at + 1 : at + 2], *row[max(at - 1, 0) : at]]
    return bool(re.fullmatch(r"(?:19|20)\d\d", row[at])) and any(
        re.fullmatch(r"[0-3]?\d{1,2}|[A-Z][a-z]{2,8}", cell) for cell in beside
    )


def _with_one_date(table: RawTable) -> RawTable:
    """From a year, a month and a day. With no headings they come first, and then the period."""
    parts = [table.named(name)[:1] for name in (YEAR, _MONTH, _DAY, "doy|dayofyear")]
    columns, unnamed = table.columns, len(table.named(r"column[1-5]")) == 5
    if unnamed and begins_a_date([cell for c in columns[:2] for cell in c.sample[:1]], 0):
        parts = [*([column] for column in columns[:3]), []]
        columns = [*columns[:3], replace(columns[3], name="period"), *columns[4:]]
    if not (parts[0] and (parts[1] or parts[3])) or time_columns(table):
        return table
    year, month, day, day_of_year = ([each.categories for each in part] for part in parts)
    if not month:
        days = pd.to_datetime(year[0] + " " + day_of_year[0], format="%Y %j", errors="coerce")
        dates = days.dt.strftime("%Y-%m-%d").fillna("")
    else:
        number = day[0] if day else pd.Series("1", month[0].index, dtype="str")
        by_number = month[0].str.isdigit()
        named = number + " " + month[0] + " " + year[0]
        dates = (year[0] + "-" + month[0] + "-" + number).where(by_number, named)
    others = [column for column in columns if not any(column in part for part in parts)]
    return replace(table, columns=[RawColumn("date", dates), *others])


def hours_across(headings: list[str]) -> dict[int, tuple[str, str]]:
    """By position, each period or clock time and any quarter, if a whole day is there."""
    if len(headings) < FEWEST_HOURS:
        return {}
    split = {at: re.fullmatch(_QUARTER, heading[:40], re.S) for at, heading in enumerate(headings)}
    parts = {at: (each[1], each[2] or "") for at, each in split.items() if each}
    for pattern in (CLOCK, NUMBER):
        found = {at: hour for at, part in parts.items() if (hour := re.fullmatch(pattern, part[0]))}
        numbers = [int(re.split(r"\D", hour[1])[0]) for hour in found.values()]
        in_turn = np.isin(np.diff(numbers), (0, 1, 2)).mean() > 0.9 if len(numbers) > 1 else False
        if in_turn and min(numbers) <= 1 and len({parts[at] for at in found}) >= FEWEST_HOURS:
            return {at: parts[at] for at in found}
    # Any other words around the number are the same for every hour, as in `TP1` or `0h`.
    around = [re.sub(r"\d+", "#", heading[:40]) for heading in headings]
    common, count = Counter(around).most_common(1)[0]
    if count < FEWEST_HOURS or common.count("#") != 1 or common == "#" or "column" in common:
        return {}
    return hours_across(
        [
            re.sub(r"\D", "", heading[:40]) if shape == common else ""
            for heading, shape in zip(headings, around, strict=True)
        ]
    )


def _with_hours_down(table: RawTable) -> RawTable:
    """Other numbers in a day's row are its summaries, and are left out."""
    hours = hours_across([column.name for column in table.columns])
    if not hours or not len(table):
        return table
    rest = replace(table, columns=[c for at, c in enumerate(table.columns) if at not in hours])
    dates, labels = time_columns(rest), label_columns(rest)
    # Beside times of day, the numbered columns are turbines or nodes.
    if any(map(has_times_of_day, dates)) or any(
        column.cells.nunique() >= FEWEST_HOURS for column in within_day_columns(rest)
    ):
        return table
    kept = [c for c in rest.columns if c in dates or c in labels or not is_numeric(c)]
    kept += [] if dates else [_date_of_the_title(table)]
    limits.check_shape(len(table) * len(hours), len(kept) + 3, table.name)
    rows, across = np.divmod(np.arange(len(table) * len(hours)), len(hours))
    cells = pd.concat([table.columns[at].cells for at in hours], ignore_index=True)
    values = RawColumn("value", cells.take(across * len(table) + rows).reset_index(drop=True))
    # Under an unknown word, the reader says that it took the numbers for periods.
    first = table.columns[min(hours)].name
    title = "hour" if re.match(NUMBER, first) else re.sub(r"\d+", "#", first)
    timing = [
        RawColumn(name, pd.Series(part, dtype="str").take(across).reset_index(drop=True))
        for name, part in zip((title, "quarter"), zip(*hours.values(), strict=True), strict=True)
        if any(part)
    ]
    down = replace(table, columns=kept).at(rows)
    return replace(down, columns=[*down.columns, *timing, values]).take(values.filled())


def _date_of_the_title(table: RawTable) -> RawColumn:
    dates = list({cell: None for row in table.preamble for cell in row if is_timestamp(cell)})
    days = [date for date in dates if ":" not in date] or dates
    if len(days) != 1:
        cause = f"its title has several, {listed(days)}" if days else "its title has none"
        raise table.error(f"has hours across the page, but no column of dates and {cause}; add one")
    return RawColumn("date", pd.Series([days[0]] * len(table), dtype="str"))
