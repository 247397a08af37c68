"""What could be read in two ways is refused, with its line and the flag that settles it."""

import gzip

import numpy as np
import pandas as pd
import pytest

from h2sched.base.errors import InputError
from h2sched.readers import read_day
from tests.readers.made_up import (
    HEADER,
    ZONE,
    csv,
    digest,
    frame,
    local,
    read,
    refusal,
    with_cell,
    xlsx,
)

CLEAN = frame("2024-02-01", 3)
SPRING = frame("2024-03-30", 3)
WHOLE = CLEAN.round({"electricity_price": 0}).assign(hydrogen_price=2.345, wind_capacity_factor=1)


def scaled(column, factor):
    return csv(CLEAN.assign(**{column: CLEAN[column] * factor}))


SETTLED = {
    "day or month first": (
        csv(local(CLEAN, "%d/%m/%Y %H:%M")),
        "line 2: '01/02/2024 00:00'",
        {"date_order": "dmy"},
        CLEAN,
    ),
    "decimal or thousands": (
        csv(WHOLE.astype({"electricity_price": int}), sep=";"),
        "line 2: '2.345'",
        {"decimal": "point"},
        WHOLE,
    ),
    "two values for a time": (
        csv(pd.concat([CLEAN, CLEAN[5:6].assign(hydrogen_price=9)])),
        "line 74: 'hydrogen_price' is 9",
        {"duplicates": "first"},
        CLEAN,
    ),
    "two areas": (
        csv(pd.concat([WHOLE.assign(area="DK2"), CLEAN.assign(area="DK_1")])),
        "line 74: holds several areas",
        {"area": "dk1"},
        CLEAN,
    ),
    "two sheets": (xlsx(A=local(WHOLE), B=local(CLEAN)), "several sheets", {"sheet": "b"}, CLEAN),
    "two columns of times": (
        csv(
            local(CLEAN).assign(
                time=local(CLEAN)["time"].shift(1, fill_value="2024-01-31 23:00"),
                local_time=local(CLEAN)["time"],
            )
        ),
        "several columns of times",
        {"time_column": "Local time"},
        CLEAN,
    ),
    "UTC without saying so": (
        csv(local(SPRING.assign(time=SPRING["time"].dt.tz_convert("UTC")))),
        "line 29: 2024-03-31 02:00 does not exist",
        {"file_timezone": "UTC"},
        SPRING,
    ),
    "percent": (
        scaled("wind_capacity_factor", 100),
        "line 2: in wind_capacity_factor",
        {"wind_unit": "percent"},
        CLEAN,
    ),
    "per kWh": (
        scaled("electricity_price", 1e-3),
        "looks like a price per kWh",
        {"price_unit": "kWh"},
        CLEAN,
    ),
    "per tonne": (
        scaled("hydrogen_price", 1e3),
        "very high for a price per kg",
        {"hydrogen_unit": "t"},
        CLEAN,
    ),
}


@pytest.mark.parametrize("case", SETTLED)
def test_an_ambiguity_is_refused_until_the_flag_that_its_error_names_settles_it(case):
    content, cause, options, clean = SETTLED[case]
    message = refusal(content)
    assert message.startswith("h.csv: ")
    assert cause in message
    assert f"--{next(iter(options)).replace('_', '-')}" in message
    assert read(content, **options).digest() == digest(clean)


def changed(column, text, row=10):
    return csv(with_cell(local(CLEAN), row, column, text))


BROKEN = {
    "is empty": " \n",
    "no rows of data": HEADER,
    "lacks the column electricity_price": csv(CLEAN.drop(columns="electricity_price")),
    "several columns for hydrogen_price": csv(CLEAN.assign(**{"Hydrogen price": 1})),
    "line 12: '#DIV/0!' in 'hydrogen_price' is not": changed("hydrogen_price", "#DIV/0!"),
    "line 12: '1e999' in 'hydrogen_price' is not": changed("hydrogen_price", "1e999"),
    "line 12: '2,5' in 'hydrogen_price' is not": changed("hydrogen_price", "2,5"),
    "line 12: 'wind_capacity_factor' changes its unit": changed("wind_capacity_factor", "0.5%"),
    "line 12: '2,345' in 'hydrogen_price' may have": changed("hydrogen_price", "2,345"),
    "line 12: has no time": changed("time", ""),
    "line 12: 'noon' is no valid time": changed("time", "noon"),
    "line 2: 'noon' is no valid time": changed("time", "noon", row=0),
    "line 12: '2024-02-30 10:00' is no date": changed("time", "2024-02-30 10:00"),
    "line 12: 2024-02-01T09:07:00Z is off": changed("time", "2024-02-01 10:07"),
    "line 26: 'time' ends a day with midnight": csv(local(CLEAN)[:25])
    .replace("02 00:00", "01 24:00")
    .replace("01 00:00", "01 00:30"),
    "line 2: '2024-02-01 00:00' has no offset": changed("time", "2024-02-01 10:00Z"),
    "line 12: has more cells": changed("hydrogen_price", "2;5").replace(";", ","),
    "line 12: a cell never ends": changed("hydrogen_price", "?").replace("?", '"2'),
    "line 26: begins a table with other headings": csv(CLEAN[:24])
    + csv(CLEAN[24:].iloc[:, [0, 2, 1, 3]]),
    "steps of 120 minutes": csv(CLEAN[::2]),
    "holds no whole day": csv(CLEAN[:23]),
    "bring them to one currency": csv(CLEAN).replace(
        "price,hydrogen_price", "price (DKK/MWh),hydrogen_price (€/kg)"
    ),
    "does not show which is which": csv(local(frame()).sample(frac=1, random_state=0)),
    "cut-off": gzip.compress(csv(CLEAN).encode())[:-20],
    "a web page": "<html><body>Please log in</body></html>",
    "old or password-protected Excel": b"\xd0\xcf\x11\xe0" + bytes(50),
    "has 1 values for 2 times": '{"time": ["2024-01-01", "2024-01-02"], "electricity_price": [1]}',
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_refused_with_its_cause(cause):
    assert cause in refusal(BROKEN[cause])


def test_line_numbers_count_titles_and_blank_lines_in_a_long_file():
    rows = csv(with_cell(frame(days=9), 150, "hydrogen_price", "x")).splitlines()
    rows = ["Title", "", *rows[:120], "", *rows[120:]]
    assert f"line {rows.index(next(r for r in rows if ',x,' in r)) + 1}: 'x'" in refusal(
        "\n".join(rows)
    )


def test_thousands_beside_hundreds_are_not_taken_for_decimals():
    prices = np.resize(["388", "1.234", "950"], len(WHOLE))
    content = csv(WHOLE.assign(electricity_price=prices, hydrogen_price=3))
    assert "line 3: '1.234'" in refusal(content)
    assert read(content, decimal="comma").forecast.electricity_price[0, 1] == 1234


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_hole_is_refused_unless_it_is_short_enough_to_fill(minutes):
    clean = frame("2024-02-01", 2, minutes)
    clean["electricity_price"] = 10.0 + np.arange(len(clean))
    content, hours, warnings = csv(clean.drop([9, 10, 11])), 3 * minutes / 60, []
    assert "line 10: 'electricity_price' has a hole" in refusal(content)
    assert f"--fill-gaps {hours:g}" in refusal(content, fill_gaps=hours / 2)
    history = read(content, fill_gaps=hours, notify=warnings.append)
    assert (
        history.forecast.electricity_price.ravel().tolist() == clean["electricity_price"].tolist()
    )
    assert sum("filled a hole" in warning for warning in warnings) == 3


def test_a_missing_repeated_hour_is_a_hole():
    assert "1 h from 2024-10-27T01:00:00Z" in refusal(csv(local(frame()).drop_duplicates("time")))


@pytest.mark.parametrize(("date", "count"), [("2024-03-31", 92), ("2024-10-27", 100)])
def test_a_day_of_local_times_is_one_market_day(date, count):
    clean = frame(date, 1, 15)
    day = read_day(csv(local(clean), sep=";", decimal=",").encode(), ZONE)
    assert (str(day.date), len(day.conditions)) == (date, count)
    assert day.conditions.electricity_price.tolist() == clean["electricity_price"].tolist()


@pytest.mark.parametrize(
    ("table", "holds"),
    [
        (CLEAN[:23], "holds 23 hours"),
        (CLEAN[:25], "holds 25 hours"),
        (CLEAN[1:25], "holds 24 hours, from 2024-02-01T01:00+01:00"),
        (with_cell(CLEAN[:24], 23, "hydrogen_price", ""), "line 24: left out 1 row(s) after"),
    ],
)
def test_anything_but_one_whole_day_is_refused_with_what_it_holds(table, holds):
    with pytest.raises(InputError, match="send one whole market day") as caught:
        read_day(csv(table).encode(), ZONE)
    assert holds in str(caught.value)
