"""`h2sched convert`, as it is typed."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from h2sched.readers import read_history
from tests.command_line import h2sched
from tests.readers import converting
from tests.readers.made_up import ZONE, csv, digest, frame, local
from tests.readers.publishers_files import PRICE_FILES
from trainer.conversion.power_curve import capacity_factor

CLEAN = frame("2024-10-26", 3)


@pytest.fixture(autouse=True)
def _in_a_folder_with_prices_and_wind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("prices.csv", {"Spot price (EUR/MWh)": CLEAN["electricity_price"]})
    write("wind.csv", {"wind": CLEAN["wind_capacity_factor"]})


def write(name, columns, times=CLEAN["time"]):
    Path(name).write_text(csv(pd.DataFrame({"time": times, **columns})), "utf-8")


def convert(arguments):
    return converting.converted(Path(), arguments)


def failure(arguments):
    return converting.failure(Path(), arguments)


def test_prices_wind_and_a_number_make_a_history_that_the_reader_takes():
    arguments = "--prices prices.csv --wind wind.csv --hydrogen 3.5 -o history.csv.gz"
    result = h2sched("convert", *arguments.split())
    assert result.out == ""
    assert gzip.decompress(Path("history.csv.gz").read_bytes()).startswith(
        b"time,electricity_price,"
    )
    assert read_history("history.csv.gz", ZONE).digest() == digest(CLEAN.assign(hydrogen_price=3.5))


def test_what_was_recognised_is_said_on_standard_error():
    Path("download").write_text(PRICE_FILES["Energinet"].text)
    table, said = convert("--prices download --area DK1")
    assert list(table.columns) == ["time", "electricity_price"]
    for fact in ("Energinet", "'DK1'", "times in UTC", "EUR per MWh", "60 minutes", "10-26T22:00"):
        assert fact in said


def test_series_are_aligned_over_their_common_span_at_the_finer_step():
    later = frame("2024-10-28", 3, 15)
    write("wind.csv", {"Wind [MWh]": 0.25}, later["time"])
    table, said = convert("--prices prices.csv --wind wind.csv --capacity-mw 4")
    assert (
        table["electricity_price"].tolist() == CLEAN["electricity_price"][-24:].repeat(4).tolist()
    )
    assert set(table["wind_capacity_factor"]) == {0.25}
    assert "only the span that all have in common" in said


@pytest.mark.parametrize(
    "files", ["years/b.csv --prices years/a.csv", "years/*.csv", "years", "years/a.csv years/b.csv"]
)
def test_several_overlapping_files_make_one_series(files):
    Path("years").mkdir()
    Path("years/a.csv").write_text(csv(CLEAN[:40]))
    Path("years/b.csv").write_text(csv(CLEAN[30:]))
    table, _ = convert(f"--prices {files} --wind wind.csv")
    assert table["electricity_price"].tolist() == CLEAN["electricity_price"].tolist()


def test_each_column_flag_goes_to_the_file_that_has_that_column():
    write(
        "both.csv", {"a": CLEAN["electricity_price"], "b": 0.5, "Wind east": 0.1, "Wind west": 0.2}
    )
    table, _ = convert("--prices both.csv --wind both.csv --column prices=a --column west")
    assert table.iloc[0, [1, 3]].tolist() == [CLEAN["electricity_price"][0], 0.2]


def test_ten_minute_power_is_averaged_to_half_hours():
    write("log.csv", {"Power (kW)": [0, 300, 600, 900, 900, 900]}, frame(minutes=10)["time"][:6])
    table, _ = convert("--wind log.csv --capacity-mw 1")
    assert table["wind_capacity_factor"].tolist() == [0.3, 0.9]


def test_a_turbine_is_still_in_a_calm_at_full_power_in_a_gale_and_stopped_in_a_storm():
    factors = capacity_factor(np.array([1.0, 8, 22, 30]), "v90-2000")
    assert factors[[0, 3]].tolist() == [0, 0]
    assert 0.35 < factors[1] < 0.55
    assert factors[2] > 0.99


@pytest.mark.parametrize(
    ("columns", "flags", "hub_speed"),
    [
        ({"wind_speed_100m (km/h)": 28.8, "wind_speed_10m (km/h)": 1}, "", 8),
        ({"Wind speed [m/s]": 5}, "--wind-height-m 10", 5 * 10 ** (1 / 7)),
        ({"wind_speed_20m (m/s)": 5, "wind_speed_40m (m/s)": 6}, "--hub-height-m 80", 7.2),
    ],
)
def test_a_wind_speed_is_taken_to_hub_height_and_through_the_curve(columns, flags, hub_speed):
    write("mast.csv", columns)
    table, _ = convert(f"--wind mast.csv --turbine E-82/2000 {flags}")
    expected = capacity_factor(np.array([hub_speed]), "E-82/2000")[0]
    assert table["wind_capacity_factor"][0] == pytest.approx(expected)


def test_a_daily_hydrogen_price_lasts_for_its_market_day():
    Path("h2.csv").write_text("Date;Price\n26.10.2024;3,1\n27.10.2024;3,2\n28.10.2024;3,3\n")
    table, _ = convert(f"--prices prices.csv --hydrogen h2.csv --timezone {ZONE}")
    assert table["hydrogen_price"].tolist() == [3.1] * 24 + [3.2] * 25 + [3.3] * 24


@pytest.mark.parametrize("dates", [("2024-10-21", "2024-10-28"), ("2024-10", "2024-11")])
def test_a_weekly_or_monthly_index_per_mwh_needs_its_heating_value(dates):
    write("h2.csv", {"Index (EUR/MWh)": [100, 200]}, dates)
    flags = f"--prices prices.csv --hydrogen h2.csv --timezone {ZONE}"
    assert "--hydrogen-unit" in failure(flags)
    table, _ = convert(f"{flags} --hydrogen-unit MWh-LHV")
    assert (len(table), table["hydrogen_price"][48]) == (len(CLEAN), 3.333)


@pytest.mark.parametrize("recipe", ["annual", "trailing"])
def test_a_made_up_hydrogen_price_is_seeded_labelled_and_follows_the_electricity_price(recipe):
    table, said = convert(f"--prices prices.csv --hydrogen {recipe} --seed 4")
    assert f"MADE UP by the {recipe} recipe with --seed 4" in said
    assert table.equals(convert(f"--prices prices.csv --hydrogen {recipe} --seed 4")[0])
    assert not table.equals(convert(f"--prices prices.csv --hydrogen {recipe}")[0])
    level = 3 * table["electricity_price"] / table["electricity_price"].mean()
    low, high = ((level * noise).clip(1, 5).round(3) for noise in (0.75, 1.25))
    assert table["hydrogen_price"].between(low, high).all()


def test_the_trailing_recipe_does_not_look_ahead():
    long = frame(days=60)
    Path("long.csv").write_text(csv(long))
    Path("short.csv").write_text(csv(long[:1000]))
    whole, part = (convert(f"--prices {n}.csv --hydrogen trailing")[0] for n in ("long", "short"))
    assert whole[:1000].equals(part)


@pytest.mark.parametrize(
    ("columns", "flags", "expected"),
    [
        ({"Wind onshore": 0.1, "Wind offshore": 0.2}, "--wind x.csv", "--column"),
        ({"wind": 0.1}, "--wind x.csv --column gusts", "no column 'gusts'"),
        ({"Wind (MW)": 5}, "--wind x.csv", "give --capacity-mw"),
        ({"Wind (MW)": 5}, "--wind x.csv --capacity-mw 2", "line 2: 'Wind (MW)' is 2.5 times"),
        ({"Wind (kW)": 5}, "--wind x.csv --capacity-mw 9", "peaks at only"),
        ({"wind": 40}, "--wind x.csv", "--wind-unit with percent"),
        ({"wind speed": 7}, "--wind x.csv", "--wind-unit with m/s"),
        ({"wind (m/s)": 7}, "--wind x.csv", "--wind-height-m"),
        ({"wind 80m (m/s)": 7}, "--wind x.csv --turbine mill", "give one of AD116/5000"),
        ({"Wind (MW)": 5}, "--prices x.csv", "no column that looks like prices"),
        ({"Price DK1": 5, "Price DK2": 6}, "--prices x.csv", "--area with one of 'DK1', 'DK2'"),
        ({"Price DK1": 5}, "--prices x.csv --area DK2", "not the --area 'DK2'"),
        (
            {"Price (DKK/MWh)": 5},
            "--prices prices.csv x.csv",
            "is in DKK, but prices.csv is in EUR",
        ),
        ({"Price": 5}, "--prices prices.csv x.csv", "x.csv: line 2: 'Spot price (EUR/MWh)' is 5"),
        ({"value": 0.5}, "--prices x.csv --wind x.csv", "cannot be both"),
        ({}, "--wind wind.csv --hydrogen annual", "needs --prices"),
        ({}, "--prices nowhere.csv", "nowhere.csv: no such file"),
        ({}, "--prices prices.csv -o prices.csv", "is also an input"),
        ({}, "--prices prices.csv -o history.xlsx", "a history file is CSV"),
        ({}, "--hydrogen 3", "give --prices"),
    ],
)
def test_what_cannot_be_settled_is_an_error_with_its_cure(columns, flags, expected):
    write("x.csv", columns)
    assert expected in failure(flags)


def test_local_times_of_an_unknown_publisher_need_a_zone():
    Path("local.csv").write_text(csv(local(CLEAN)))
    assert "give --timezone" in failure("--prices local.csv")
    assert convert(f"--prices local.csv --timezone {ZONE}")[0].equals(
        convert("--prices prices.csv")[0]
    )
