"""Each layout gives the right prices across both clock changes, or names the flag that does."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.readers.converting import converted, failure
from tests.readers.layouts import (
    CHICAGO,
    DAYS,
    HOURLY,
    QUARTERS,
    WITH_A_FLAG,
    across,
    in_zone,
    prices,
    stacked,
    stamps,
    step,
    table,
)
from tests.readers.made_up import csv, digest, frame, read


def assert_right(found, p):
    assert list(pd.to_datetime(found["time"])) == list(p["time"])
    assert found["electricity_price"].tolist() == p["price"].tolist()


@pytest.mark.parametrize("layout", [*HOURLY, *QUARTERS])
def test_a_layout_gives_its_prices_at_their_times(tmp_path, layout):
    for first in DAYS.values():
        p = prices(first, 60 if layout in HOURLY else 15)
        content = (HOURLY | QUARTERS)[layout](p)
        assert_right(converted(tmp_path, f"--prices a --timezone {CHICAGO}", a=content)[0], p)


@pytest.mark.parametrize(
    "pattern",
    [
        "%H:%M %d.%m.%Y",
        "%d.%m.%Y %H:%M Uhr",
        "%d.%m.%Y - %H:%M",
        "%b %d, %Y at %I:%M %p",
        "%a %b %d %H:%M:%S %Z %Y",
        "%a %b %d %Y %H:%M:%S GMT%z (Central Time)",
        "%Y-%m-%dT%H:%M%z[America/Chicago]",
    ],
)
def test_a_time_is_read_as_programs_and_people_spell_it(tmp_path, pattern):
    p = prices(DAYS["autumn"])
    content = table(p, time=stamps(p["time"], pattern)).replace("AM", "a.m.").replace("PM", "p.m.")
    assert_right(converted(tmp_path, f"--prices a --timezone {CHICAGO}", a=content)[0], p)


@pytest.mark.parametrize("layout", WITH_A_FLAG)
def test_the_flag_that_is_advised_gives_the_right_prices(tmp_path, layout):
    write, flag, level = WITH_A_FLAG[layout]
    p, command = prices(DAYS["autumn"]), f"--prices a --timezone {CHICAGO}"
    if level == "Error":
        said = failure(tmp_path, command, a=write(p))
    else:
        said = converted(tmp_path, command, a=write(p))[1]
    assert flag.split()[0] in said.partition(level)[2]
    assert "--duplicates" not in said
    assert_right(converted(tmp_path, f"{command} {flag}", a=write(p))[0], p)


def test_keeping_the_last_of_two_nodes_is_refused_and_of_two_revisions_is_not(tmp_path):
    p, command = prices("2024-06-01"), "--prices a --duplicates last"
    assert "--area" in failure(tmp_path, command, a=stacked(p, "Name", "WEST", "EAST"))
    assert_right(converted(tmp_path, command, a=stacked(p, "Status", "draft", "final"))[0], p)


def test_series_that_nothing_tells_apart_are_not_called_duplicates(tmp_path):
    p = prices("2024-06-01")
    twice = pd.concat([p, p.assign(price=1.0)])
    said = failure(tmp_path, "--prices a", a=table(twice, time=twice["time"]))
    assert "several series" in said
    assert "--duplicates" not in said


@pytest.mark.parametrize("season", DAYS)
def test_a_clock_change_in_a_zone_that_has_none_points_to_the_zone(tmp_path, season):
    p = prices(DAYS[season])
    said = failure(tmp_path, "--prices a --timezone UTC", a=table(p, time=p["wall"]))
    assert "if the file's clock is not that of UTC, give --file-timezone" in said


def test_a_clock_that_changes_at_another_hour_points_to_the_zone(tmp_path):
    wall = frame(zone="Europe/London")["time"].dt.tz_localize(None)
    content = csv(pd.DataFrame({"time": wall, "price": np.arange(len(wall)) + 0.5}))
    assert "--file-timezone" in failure(tmp_path, "--prices a --timezone Europe/Paris", a=content)


def test_ends_move_by_their_own_step_where_the_step_changes(tmp_path):
    hours, quarters = prices("2024-06-01"), prices("2024-06-04", 15)
    ends = pd.concat([p.assign(end=p["time"] + step(p)) for p in (hours, quarters)])
    found, _ = converted(tmp_path, "--prices a", a=csv(ends[["end", "price"]]))
    assert pd.Timestamp(found["time"][0]) == hours["time"][0]
    assert list(found["electricity_price"]) == [*hours["price"].repeat(4), *quarters["price"]]


def test_periods_known_only_by_their_numbers_are_announced_or_asked_for(tmp_path):
    p, command = prices("2024-06-01"), f"--prices a --timezone {CHICAGO}"
    _, said = converted(tmp_path, command, a=table(p, date=p["date"], Hodina=p["count"]))
    assert "took 'Hodina' for the period within each day" in said
    _, said = converted(tmp_path, command, a=csv(across(p, "TP" + p["count"].astype(str))))
    assert "took 'TP#' for the period within each day" in said
    assert "no column gives the time of day" in failure(tmp_path, command, a=table(p, date=p.date))


def test_numbered_turbines_beside_times_of_day_are_no_hours(tmp_path):
    p = prices("2024-06-01")
    turbines = {f"WTG{number:02}": p["hour"] / (23.5 + number) for number in range(1, 25)}
    for times in (
        {"time": p["wall"]},
        {"date": p["date"], "time": stamps(p["wall"], "%H:%M")},
        {"unix": p["time"].map(pd.Timestamp.timestamp).astype(int)},
    ):
        content = csv(pd.DataFrame(times | turbines))
        found, _ = converted(tmp_path, f"--wind a --column WTG07 --timezone {CHICAGO}", a=content)
        assert list(found["wind_capacity_factor"]) == pytest.approx(turbines["WTG07"], abs=1e-5)


def test_the_winds_two_parts_give_its_speed(tmp_path):
    p = prices("2024-06-01")
    speed, time = p["hour"] / 2, in_zone(p, "UTC")
    parts = pd.DataFrame({"valid_time": time, "u100": -0.6 * speed, "v100": 0.8 * speed})
    whole = pd.DataFrame({"time_utc": time, "wind speed 100 m (m/s)": speed})
    command = f"--wind a --timezone {CHICAGO}"
    one, other = (converted(tmp_path, command, a=csv(each))[0] for each in (parts, whole))
    pd.testing.assert_frame_equal(one, other)


def test_the_winds_two_parts_obey_the_decimal_mark_that_is_given(tmp_path):
    p = prices("2024-06-01")
    parts = pd.DataFrame({"time": p["time"], "u100": p["hour"] % 8 + 1.125, "v100": 4.375})
    plain, _ = converted(tmp_path, "--wind a", a=csv(parts))
    found, _ = converted(tmp_path, "--wind a --decimal comma", a=csv(parts, sep=";", decimal=","))
    pd.testing.assert_frame_equal(found, plain)


def test_an_hours_number_is_never_a_price(tmp_path):
    p = prices("2024-06-01")
    content = table(p, time=p["time"], OPR_HR=p["hour"] + 1).replace("price", "MW")
    assert "--column with one of 'MW'" in failure(tmp_path, "--prices a", a=content)


def test_half_past_in_utc_stays_where_it_is_the_markets_full_hour():
    clean = frame(zone="Asia/Kolkata")
    content = csv(clean.assign(time=in_zone(clean, "UTC"))).replace("time", "time_utc")
    assert read(content, "Asia/Kolkata").digest() == digest(clean, "Asia/Kolkata")


def test_a_name_that_countries_share_is_that_of_the_markets_zone():
    clean = frame(zone="Asia/Shanghai")
    content = csv(clean.assign(time=stamps(clean["time"]))).replace("time", "Time (CST)")
    assert read(content, "Asia/Shanghai").digest() == digest(clean, "Asia/Shanghai")


def test_a_history_may_stack_its_series_or_have_a_list_for_each():
    clean = frame()
    long = clean.assign(time=stamps(clean["time"])).melt("time")
    lists = {
        name: rows[["time", "value"]].to_dict("records") for name, rows in long.groupby("variable")
    }
    assert read(csv(long)).digest() == read(json.dumps(lists)).digest() == digest(clean)
