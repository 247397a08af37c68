"""`h2sched fetch`, against a local server."""

import io
import json
import os
import time
from types import SimpleNamespace

import pandas as pd
import pytest

from h2sched.readers import read_history
from tests.command_line import h2sched
from tests.readers.local_services import END, PRICES, running_services
from trainer.fetching import client


@pytest.fixture(autouse=True)
def services(tmp_path, monkeypatch):
    with running_services() as server:
        for service in ("ENERGINET", "ENERGY_CHARTS", "OPEN_METEO"):
            monkeypatch.setenv(f"H2SCHED_{service}_URL", server.url)
        monkeypatch.setenv("H2SCHED_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        server.waits = []
        monkeypatch.setattr(client, "time", SimpleNamespace(sleep=server.waits.append))
        yield server


def fetch(*flags, area="DK1", years="2025"):
    return h2sched(
        "fetch", "--area", area, "--years", years, "--latitude", 57, "--longitude", 9, *flags
    )


def assert_holds_the_served_values(result):
    assert result.code == 0, result.err
    table = pd.read_csv(io.StringIO(result.out), index_col="time", parse_dates=True)
    expected = PRICES.resample("15min").ffill()
    assert list(table.index) == list(expected.index)
    assert table["electricity_price"].tolist() == expected.tolist()
    assert ((table["wind_capacity_factor"] > 0.99) == (table.index.hour == 12)).all()
    assert ((table["solar_capacity_factor"] > 0) == (table.index.hour == 10)).all()


def test_danish_prices_come_from_both_datasets_page_by_page(services):
    services.page_cap = 100
    result = fetch()
    assert_holds_the_served_values(result)
    pages = [(path, query["offset"]) for path, query in services.requests if "dataset" in path]
    assert pages == [
        ("/dataset/Elspotprices", "0"),
        ("/dataset/DayAheadPrices", "0"),
        ("/dataset/DayAheadPrices", "100"),
        ("/dataset/DayAheadPrices", "192"),
    ]
    assert len(read_history(result.out.encode(), "Europe/Copenhagen")) == 5
    for said in (
        "Source: Energinet",
        "Open-Meteo.com",
        "Professional",
        "MADE UP",
        "the services have only",
    ):
        assert said in result.err


def test_other_zones_come_from_energy_charts_with_their_own_licence():
    result = fetch(area="nl", years="2024-2025")
    assert_holds_the_served_values(result)
    assert "Energy-Charts.info" in result.err
    assert "Made-up terms for NL" in result.err


def test_germany_before_october_2018_is_asked_for_under_its_old_name(services):
    assert "has no prices for DE-LU" in fetch(area="DE", years="2018").err
    assert [(query["bzn"], query["start"], query["end"]) for _, query in services.requests] == [
        ("DE-AT-LU", "2017-12-31T23:00Z", "2018-09-30T21:45Z"),
        ("DE-LU", "2018-09-30T22:00Z", "2018-12-31T22:45Z"),
    ]


def test_a_second_run_asks_for_nothing_unless_told_to_refresh(services):
    first = fetch(area="NL")
    asked = len(services.requests)
    assert fetch(area="NL").out == first.out
    assert len(services.requests) == asked
    fetch("--refresh", area="NL")
    assert len(services.requests) == 2 * asked


def test_an_answer_kept_before_its_period_was_over_or_damaged_is_asked_for_again(
    services, tmp_path
):
    fetch()
    asked = len(services.requests)
    damaged, *early = (tmp_path / "cache").iterdir()
    damaged.write_bytes(b"junk")
    for path in early:
        os.utime(path, (END.timestamp(), END.timestamp()))
    assert_holds_the_served_values(fetch())
    assert len(services.requests) == 2 * asked


@pytest.mark.parametrize("hole", [False, True])
def test_only_an_answer_with_no_hole_is_kept_for_good(services, tmp_path, hole):
    def whole_year(answer):
        hourly = {name: [5.0] * len(values) for name, values in answer["hourly"].items()}
        hourly["wind_speed_100m"][100] = None if hole else 5.0
        return answer | {"hourly": hourly | {"time": answer["hourly"]["time"]}}

    services.changes["/v1/archive"] = [whole_year]
    assert fetch("--fill-gaps", 1, "--no-solar").code == 0
    for path in (tmp_path / "cache").iterdir():
        os.utime(path, (time.time() - 7200,) * 2)
    assert fetch("--fill-gaps", 1, "--no-solar").code == 0
    assert [path for path, _ in services.requests].count("/v1/archive") == 1 + hole


def test_an_answer_that_is_empty_or_breaks_off_is_asked_for_again(services):
    services.changes["/v1/archive"] = [
        lambda answer: "",
        lambda answer: "Unexpected error while streaming data: timeoutReached",
        lambda answer: json.dumps(answer)[:900] + "Unexpected error while streaming data: x",
        lambda answer: json.dumps(answer)[:900],
    ]
    assert_holds_the_served_values(fetch())
    assert services.waits == [2, 4, 8, 16]


def test_a_deprecation_is_passed_on(services):
    services.changes["/price"] = [lambda answer: answer | {"deprecated": True}]
    assert "Energy-Charts marks this request as deprecated" in fetch(area="NL").err
    assert "deprecated" not in fetch(area="BE").err


def test_panels_that_face_away_from_the_sun_make_less():
    south, north = (
        pd.read_csv(io.StringIO(fetch(*flags).out))["solar_capacity_factor"].max()
        for flags in ((), ("--azimuth-deg", 0))
    )
    assert 0.55 < south < 0.75
    assert north < south / 3


def test_a_busy_service_is_given_the_time_it_asks_for_or_a_growing_one(services):
    services.troubles = [
        (503, "<h1>Down</h1>", {}),
        None,
        (429, "", {"Retry-After": "17"}),
        (429, {"message": "Try again in 41 seconds."}, {}),
        (429, "", {}),
    ]
    assert_holds_the_served_values(fetch())
    assert services.waits == [2, 4, 17, 41, 60]


@pytest.mark.parametrize(
    ("trouble", "asked", "said"),
    [
        ((500, "Oops", {}), client.ATTEMPTS, "answered 500: 'Oops'; run the same command later"),
        ((429, {"reason": "Daily API allowance spent"}, {}), 1, "Daily API allowance spent"),
        ((200, "", {}), client.ATTEMPTS, "answered with nothing; run the same command later"),
        ((400, {"reason": "Bad filter"}, {}), 1, "answered 400: 'Bad filter'"),
        ((200, "<html>Log in</html>", {}), 1, "something other than its data: 'Log in'"),
    ],
)
def test_a_failure_is_one_message_and_leaves_no_file(services, tmp_path, trouble, asked, said):
    services.troubles = [trouble] * 10
    result = fetch("-o", tmp_path / "history.csv")
    assert (result.code, len(services.requests)) == (1, asked)
    assert said in result.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "flags",
    [
        ("--area", "GB"),
        ("--years", "2025-2019"),
        ("--years", "lately"),
        ("--turbine", "mill"),
        ("--hydrogen", "cheap"),
    ],
)
def test_a_wrong_flag_is_named_before_anything_is_asked(services, flags):
    assert fetch(*flags).err.startswith(f"Error: {flags[0]}: ")
    assert services.requests == []
