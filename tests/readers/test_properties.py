"""Seeded random histories, written in random ways and damaged at random."""

import contextlib
import datetime as dt
import gzip
import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from h2sched.base.errors import InputError
from tests.readers.made_up import csv, digest, frame, local, read, xlsx, zipped
from tests.readers.publishers_files import PRICE_FILES, WIND_FILES, converted

ZONES = ["Europe/Copenhagen", "Europe/Dublin", "America/Chicago", "Australia/Adelaide", "UTC"]
BEFORE_CHANGES = [
    "2024-03-09",
    "2024-03-30",
    "2024-04-06",
    "2024-10-05",
    "2024-10-26",
    "2024-11-02",
]
PATTERNS = ["%Y-%m-%dT%H:%M%z", "%Y/%m/%d %H:%M:%S", "%d.%m.%Y %H:%M", "%d %b %Y %I:%M %p"]
UNORDERED_PATTERNS = ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M", "%y-%m-%d %H:%M"]
JUNK = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"9" * 30,
    b"e9",
    b"[",
    b"}",
    b"<",
    b"null",
    b" ",
]


@st.composite
def histories(draw):
    first = draw(
        st.sampled_from(BEFORE_CHANGES) | st.dates(dt.date(2000, 1, 1), dt.date(2040, 1, 1))
    )
    zone, minutes = draw(st.sampled_from(ZONES)), draw(st.sampled_from([60, 30, 15]))
    clean = frame(str(first), draw(st.integers(1, 3)), minutes, zone, draw(st.integers(0, 99)))
    return clean, zone


@given(histories(), st.data())
def test_any_mix_of_forms_gives_the_clean_values_or_asks_for_the_date_order(history, data):
    clean, zone = history

    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    pattern = pick(*PATTERNS, *UNORDERED_PATTERNS)
    table = local(clean, pattern)[data.draw(st.permutations(list(clean.columns)))]
    repeats = data.draw(st.lists(st.sampled_from(list(table.index)), max_size=5))
    table = table.loc[sorted([*table.index, *repeats])][:: pick(1, -1)]
    table = table.rename(columns=pick(str, str.upper, lambda name: name.replace("_", " ").title()))
    text = pick("", "Prices og vind på øen\n\n") + csv(
        table, sep=pick(*",;\t|"), decimal=pick(*".,")
    )
    content = text.replace("\n", pick("\n", "\r\n", "\n\n")).encode(
        pick("utf-8-sig", "utf-16", "cp1252")
    )
    try:
        found = read(content, zone).digest()
    except InputError as error:
        found = str(error)
    asks = pattern in UNORDERED_PATTERNS and "may have the day or the month first" in found
    assert asks or found == digest(clean, zone)


@settings(max_examples=30)
@given(histories(), st.data())
def test_losing_rows_in_the_middle_is_never_read_as_a_whole_history(history, data):
    clean, zone = history
    start = data.draw(st.integers(1, len(clean) - 8))
    table = local(clean).drop(range(start, start + data.draw(st.integers(1, 6))))
    try:
        found = read(csv(table), zone).digest()
    except InputError as error:
        found = str(error)
    assert "has a hole" in found


def damaged(content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        junk = data.draw(st.sampled_from(JUNK) | st.binary(max_size=3))
        content = content[:at] + junk + content[at + data.draw(st.sampled_from([0, 1, 7, 10**6])) :]
    return content


DAY = frame("2024-10-27", 1)
HISTORY_FILES = [
    csv(DAY).encode(),
    csv(local(DAY, "%d.%m.%Y %H:%M"), sep=";", decimal=",").encode("utf-16"),
    json.dumps(local(DAY).to_dict("list")).encode(),
    json.dumps(local(DAY).to_dict("records")).encode(),
    gzip.compress(csv(DAY).encode(), mtime=0),
    zipped(day=csv(DAY)),
    xlsx(Day=local(DAY)),
    DAY.to_parquet(),
]


@settings(max_examples=100)
@given(st.sampled_from(HISTORY_FILES), st.data())
def test_a_damaged_history_is_read_within_range_or_refused_without_a_traceback(content, data):
    with contextlib.suppress(InputError):
        days = read(damaged(content, data)).forecast
        assert np.isfinite([v for v in vars(days).values() if v is not None]).all()
        assert ((days.wind_capacity_factor >= 0) & (days.wind_capacity_factor <= 1)).all()


@settings(max_examples=70)
@given(st.sampled_from([*PRICE_FILES.values(), *WIND_FILES.values()]), st.data())
def test_a_damaged_download_is_converted_evenly_or_refused_without_a_traceback(file, data):
    with contextlib.suppress(InputError):
        table = converted(file, damaged(file.text.encode(), data))
        assert np.isfinite(table.to_numpy()).all()
        assert len(set(np.diff(table.index))) <= 1


CELLS = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=12)


@given(
    st.integers(0, len(DAY) - 1),
    st.sampled_from(list(DAY.columns)),
    CELLS | st.lists(CELLS, max_size=1),
)
def test_any_value_in_one_cell_leaves_the_other_rows_as_they_are(row, column, cell):
    columns = local(DAY).to_dict("list")
    columns[column][row] = cell
    with contextlib.suppress(InputError):
        found = getattr(
            read(json.dumps(columns)).forecast, column.replace("time", "hydrogen_price")
        )
        expected = DAY[column.replace("time", "hydrogen_price")].to_numpy()
        assert np.delete(found[0], row).tolist() == np.delete(expected, row).tolist()
