"""Find the lists of times and values in parsed JSON, at any depth."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from h2sched.base.errors import InputError
from h2sched.readers import limits
from h2sched.readers.formats.calendar_grids import FEWEST_HOURS, YEAR
from h2sched.readers.table import key, listed, quoted
from h2sched.readers.timestamps import is_time_number, is_timestamp

Columns = dict[str, list[Any]]
Path = tuple[str, ...]
T = TypeVar("T")

_DEPTH = 8
_PERIODS_OF_A_DAY = range(FEWEST_HOURS, 301)


class TimedList(NamedTuple):
    path: Path
    labels: dict[str, str]
    """What the records that it lies within say of it."""
    columns: Columns

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def times(self) -> list[Any]:
        return next(values for name, values in self.columns.items() if _tells_time(name, values))


def scalars(node: dict[str, Any], path: Path = ()) -> Iterator[tuple[Path, Any]]:
    for heading, value in node.items():
        if isinstance(value, dict):
            if len(path) < 3 and not _keyed_by_time(value):
                yield from scalars(value, (*path, heading))
        elif not isinstance(value, list):
            yield (*path, heading), value


def by_name(found: Mapping[Path, T]) -> dict[str, T]:
    """Each under its own key, or under its whole path where another has that key too."""
    counts = Counter(path[-1] for path in found)
    return {".".join(p if counts[p[-1]] > 1 else p[-1:]): value for p, value in found.items()}


def timed_lists(
    node: Any, name: str, path: Path = (), labels: dict[str, str] | None = None
) -> Iterator[TimedList]:
    labels = labels or {}
    if len(path) < _DEPTH and _wraps_lists(node, name, path):
        limits.check_limit(len(node), limits.MAX_MEMBERS * 20, "lists", name)
        for number, item in enumerate(filter(lambda item: isinstance(item, dict), node), 1):
            said = by_name(dict(scalars(item))).items()
            own = {k: text for k, text in said if isinstance(text, str) and not _is_time(text)}
            inner = (*path, f"#{number}") if len(node) > 1 else path
            yield from timed_lists(item, name, inner, labels | own)
        return
    columns = _columns(node, name)
    if any(_tells_time(*column) for column in columns.items()):
        yield TimedList(path, labels, columns)
    elif isinstance(node, dict) and len(path) < _DEPTH:
        for heading, child in node.items():
            yield from timed_lists(child, name, (*path, heading), labels)


def _wraps_lists(node: Any, name: str, path: Path) -> bool:
    """Whether these records each hold a series, as one for each area would."""
    if not (isinstance(node, list) and node and isinstance(node[0], dict)):
        return False
    inner = timed_lists(node[0], name, (*path, "#"))
    return any(each.rows > 2 and len(each.columns) > 1 for each in inner)


def _tells_time(heading: str, values: list[Any]) -> bool:
    return _are_times(values) or bool(re.fullmatch(YEAR, key(heading)))


def _are_times(values: list[Any]) -> bool:
    return _is_time(next((value for value in values[:5] if value not in (None, "")), None))


def _is_time(value: Any) -> bool:
    return isinstance(value, str | int | float) and (
        is_timestamp(text := str(value).strip()) or is_time_number(text)
    )


def _keyed_by_time(node: Any) -> bool:
    return isinstance(node, dict) and _is_time(next(iter(node), None))


def _columns(node: Any, name: str) -> Columns:
    if isinstance(node, list):
        return _with_periods(node, _records(node, name), name)
    if not isinstance(node, dict) or not node:
        return {}
    if _keyed_by_time(node) and _is_a_day(next(iter(node.values())), name):
        return _columns([{"date": date, "value": day} for date, day in node.items()], name)
    if _keyed_by_time(node) and not isinstance(next(iter(node.values())), list):
        rows = [value if isinstance(value, dict) else {"value": value} for value in node.values()]
        return {"time": list(node), **_records(rows, name)}
    if all(isinstance(node.get(part), list) for part in ("columns", "data")):
        rows = [dict(zip(map(str, node["columns"]), _row(r), strict=False)) for r in node["data"]]
        index = node.get("index")
        dated = isinstance(index, list) and len(index) == len(rows) > 0 and _is_time(index[0])
        return ({"time": node["index"]} if dated else {}) | _records(rows, name)
    first = next(iter(node.values()))
    if isinstance(first, dict) and first and all(_same_keys(v, first) for v in node.values()):
        times = {"time": list(first)} if _keyed_by_time(first) else {}
        return times | {heading: [cells[at] for at in first] for heading, cells in node.items()}
    return _parallel_arrays(node, name)


def _is_a_day(node: Any, name: str) -> bool:
    """Whether this lists a day's periods, and leaves the date to whatever holds it."""
    if not isinstance(node, list) or len(node) not in _PERIODS_OF_A_DAY:
        return False
    return not any(_tells_time(*column) for column in _records(node[:5], name).items())


def _with_periods(days: list[Any], columns: Columns, name: str) -> Columns:
    """A row for each period, where each record is a day that lists them."""
    first = days[0] if days and isinstance(days[0], dict) else {}
    fields = [field for field, value in first.items() if _is_a_day(value, name)]
    if not fields or not any(_tells_time(*column) for column in columns.items()):
        return columns
    lists = [[_row(day.get(f)) if isinstance(day, dict) else [] for f in fields] for day in days]
    lengths = [len(day[0]) for day in lists]
    limits.check_shape(sum(lengths), len(columns) + len(fields), name)
    for number, day in enumerate(lists, 1):
        if any(len(each) != len(day[0]) for each in day):
            raise InputError(f"record {number}: {listed(fields)} differ in length", name)
    rows = [number for number, length in enumerate(lengths) for _ in range(length)]
    found = {heading: [cells[row] for row in rows] for heading, cells in columns.items()}
    inner: dict[Path, list[Any]] = {}
    for at, field in enumerate(fields):
        cells = [cell for day in lists for cell in day[at]]
        own = _records(cells, name) if isinstance(cells[0], dict) else {field: cells}
        inner |= {(field, k): v for k, v in own.items() if v != inner.get((fields[0], k))}
    found |= by_name(inner)
    if not any(isinstance(first[field][0], dict) for field in fields):
        found.setdefault("period", [n + 1 for length in lengths for n in range(length)])
    return found


def _same_keys(node: Any, other: dict[str, Any]) -> bool:
    return isinstance(node, dict) and node.keys() == other.keys()


def _row(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _records(rows: list[Any], name: str) -> Columns:
    limits.check_shape(len(rows), 1, name)
    columns: dict[Path, list[Any]] = {}
    for number, row in enumerate(rows):
        if isinstance(row, dict):
            cells = scalars(row)
        else:
            cells = (((f"column {at + 1}",), cell) for at, cell in enumerate(_row(row)))
        for heading, cell in cells:
            if heading not in columns:
                limits.check_shape(len(rows), len(columns) + 1, name)
                columns[heading] = [None] * len(rows)
            columns[heading][number] = cell
    return by_name(columns)


def _parallel_arrays(node: dict[str, Any], name: str) -> Columns:
    columns: Columns = {}
    for heading, values in node.items():
        if not isinstance(values, list) or not values:
            continue
        if not all(isinstance(value, dict | list) for value in values):
            columns[heading] = values
            continue
        for series in values:
            if isinstance(series, dict) and isinstance(series.get("data"), list) and series["data"]:
                columns[str(series.get("name"))] = series["data"]
    times = next((values for values in columns.values() if _are_times(values)), None)
    if times is None:
        return {}
    for heading, values in columns.items():
        if len(values) != len(times) and not isinstance(values[0], str):
            cause = f"{quoted(heading)} has {len(values)} values for {len(times)} times"
            raise InputError(f"{cause}; give one for each", name)
    return {heading: values for heading, values in columns.items() if len(values) == len(times)}
