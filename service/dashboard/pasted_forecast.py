"""Turn pasted columns into a forecast file, so that both ways in meet the same checks."""

import csv
import datetime as dt
import io
import re
from collections.abc import Mapping

from h2sched.base.errors import InputError
from h2sched.contract import Contract
from h2sched.market.day import STEPS_MINUTES, day_minutes
from service.dashboard.forecast_sheet import (
    LABELS,
    capacities_mw,
    interval_starts,
    needed_series,
    stamp,
)
from service.dashboard.pasted_columns import Column, check_times, split_columns, unit_in_cell
from service.dashboard.typed_numbers import marks_shown, numbers

UNITS = {"MW": "MW", "fraction": "a factor from 0 to 1", "percent": "percent of capacity"}
"""Those that can be chosen for wind and solar. A heading may also say kW, kWh or MWh."""


def unit_field(series: str) -> str:
    return f"{LABELS[series]}_in"


def pasted_file(text: str, date: dt.date, contract: Contract, chosen: Mapping[str, str]) -> bytes:
    """`chosen` has what the form says of each `unit_field`, and perhaps `read.decimal`."""
    columns, times = split_columns(text, needed_series(contract.plant))
    minutes = day_minutes(date, contract.timezone)
    steps = {minutes // step: step for step in STEPS_MINUTES if minutes and not minutes % step}
    count = max(len(column.cells) for column in (*columns.values(), *times))
    for name, column in columns.items():
        # Beside times, 24 prices in 96 rows are six hours and not a day.
        if (size := len(column.cells)) != 1 and (size not in steps or (times and size != count)):
            sizes = [count] if times and count in steps else list(steps)
            raise InputError(
                f"the {LABELS[name]} has {size} rows, but {date} has {minutes / 60:g} hours; paste "
                f"{' or '.join(map(str, sizes))} rows, or one for a flat day"
            )
    starts = interval_starts(date, contract.timezone, steps.get(count, STEPS_MINUTES[0]))
    check_times(times, starts)

    bare = {
        name: [unit_in_cell().sub("", cell).strip() for cell in column.cells]
        for name, column in columns.items()
    }
    mark = {"point": ".", "comma": ","}.get(chosen.get("read.decimal", ""))
    marks = mark or marks_shown([cell for cells in bare.values() for cell in cells])
    table: dict[str, list[str]] = {"time": list(map(stamp, starts))}
    for name, column in columns.items():
        values, label = _values(name, bare[name], set(marks)), _label(name, column)
        if capacity_mw := capacities_mw(contract.plant).get(name):
            unit = _unit(name, label, values, chosen.get(unit_field(name), ""))
            values, label = _factors(name, values, unit, capacity_mw, minutes / 60), ""
        repeats = len(starts) // len(values)
        heading = f"{name} ({label})" if label else name
        table[heading] = [repr(value) for value in values for _ in range(repeats)]
    file = io.StringIO()
    csv.writer(file).writerows([table, *zip(*table.values(), strict=True)])
    return file.getvalue().encode()


def _values(name: str, cells: list[str], marks: set[str]) -> list[float]:
    if "" in cells:
        raise InputError(f"the {LABELS[name]} has no number in row {cells.index('') + 1}; add it")
    try:
        return numbers(cells, marks=marks)
    except InputError as error:
        raise InputError(f"in the {LABELS[name]}, {error.message}") from None


def _label(name: str, column: Column) -> str:
    """What the heading and the cells say, which may name a unit and a currency."""
    units = {"".join(unit_in_cell().findall(cell)) for cell in column.cells}
    if len(units) > 1:
        raise InputError(f"the {LABELS[name]} changes its unit; write one throughout")
    return " ".join(re.findall(r"[\w/%€£$]+", f"{column.heading[:80]} {units.pop()}"))


def _unit(name: str, label: str, values: list[float], chosen: str) -> str:
    """A calm day in MW looks like a windy one as a factor, so the figures never decide."""
    # The readers load pandas, which a service that only plans days never needs.
    from h2sched.readers.units import unit_in

    stated: str | None = unit_in(label)
    # The template's heading says factor, but nobody means one by figures above 1.
    if not stated and "factor" in label.lower() and max(values) <= 1:
        stated = "fraction"
    if not any(values):
        return "fraction"
    if stated and chosen and stated != chosen:
        raise InputError(
            f"the pasted {LABELS[name]} says that it is in {UNITS.get(stated, stated)}; choose "
            "that here, or correct its heading",
            unit_field(name),
        )
    if not (unit := stated or chosen):
        raise InputError(
            f"choose what the {LABELS[name]} is in; it reaches {max(values):g}, and no heading "
            "settles whether that is MW, a factor or percent",
            unit_field(name),
        )
    return unit


def _factors(
    name: str, values: list[float], unit: str, capacity_mw: float, day_hours: float
) -> list[float]:
    full = {"fraction": 1.0, "percent": 100.0, "MW": capacity_mw, "kW": 1000 * capacity_mw}
    if len(values) > 1:
        full |= {f"{power}h": full[power] * day_hours / len(values) for power in ("MW", "kW")}
    if unit not in full:
        raise InputError(f"the {LABELS[name]} is in {unit}; paste it in MW, or as a factor")
    for row, value in enumerate(values, 1):
        if not 0 <= value <= full[unit]:
            raise InputError(
                f"the {LABELS[name]} is {value:g} in row {row}, but in {UNITS.get(unit, unit)} "
                f"this plant gives 0 to {full[unit]:g}; correct the figure or its unit"
            )
    return [value / full[unit] for value in values]
