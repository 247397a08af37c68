"""Read one day's metered series: generation, what the site drew, and hydrogen."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from h2sched.readers.alignment import aligned
from h2sched.readers.areas import same_area
from h2sched.readers.numerals import is_numeric, read_numbers
from h2sched.readers.options import Notify, ReadOptions
from h2sched.readers.publishers import recognise
from h2sched.readers.selection import check_one_series, one_area, timing_columns, unused_area
from h2sched.readers.series import Readings, regular_series
from h2sched.readers.table import RawTable, key, listed, quoted
from h2sched.readers.time_axis import read_times

_ENERGY, _MASS = {"mwh": 1.0, "kwh": 1e-3}, {"kg": 1.0, "t": 1e3}
_UNITS = {"generated_mwh": _ENERGY, "drawn_mwh": _ENERGY, "hydrogen_kg": _MASS, "hpa_kg": _MASS}


def meter_frame(
    tables: Sequence[RawTable], name: str, timezone: str, options: ReadOptions, notify: Notify
) -> pd.DataFrame:
    """Each interval's amounts, in UTC."""
    parts: dict[str, list[Readings]] = {}
    for stacked in tables:
        table, area = one_area(stacked, options.area) if options.area else (stacked, None)
        check_one_series(table, options.area, area)
        if options.area and not (area and same_area(area, options.area)):
            notify(unused_area(table, options.area))
        publisher, values, used = recognise(table), {}, []
        for what, units in _UNITS.items():
            stem = what.partition("_")[0]
            columns = [
                c for c in table.columns if re.fullmatch(rf"{stem}(?:in)?[a-z]{{0,3}}", key(c.name))
            ]
            if len(columns) > 1:
                raise table.error(
                    f"has several columns for {what}, {listed(c.name for c in columns)}; keep one"
                )
            used += columns
            for column in columns:
                numbers, typed = read_numbers(table, column, options.decimal, publisher.decimal)
                named = key(column.name).removeprefix(stem).removeprefix("in")
                unit = "".join({named, key(column.unit), key(typed)})
                if unit not in units:
                    raise table.error(
                        f"{quoted(column.name)} must name one unit, {' or '.join(units)} in each "
                        f"interval, as in {what}"
                    )
                if (numbers < 0).any():
                    raise table.error(f"{what} must not be negative", int((numbers < 0).argmax()))
                values[what] = numbers * units[unit]
        if not values:
            names = listed(column.name for column in table.columns)
            raise table.error(f"has none of the columns {', '.join(_UNITS)}; it has {names}")
        if unused := [
            c.name
            for c in table.columns
            if c not in used and is_numeric(c) and c not in timing_columns(table)
        ]:
            notify(f"{table.name}: did not use the column(s) {listed(unused)}")
        stack = np.column_stack(list(values.values()))
        times = read_times(table, stack, publisher, timezone, options, notify)
        for what, numbers in values.items():
            parts.setdefault(what, []).append(Readings(table, times, numbers))
    series = {what: regular_series(found, what, options, notify) for what, found in parts.items()}
    frame = aligned(series, name, notify)
    # A finer step repeats a value, and amounts are shared out instead.
    step = min(each.step for each in series.values())
    return frame * pd.Series({what: step / each.step for what, each in series.items()})
