"""A history is checked against the plant and the currency that it is used for."""

import datetime as dt
import json

import pytest

from h2sched.market.history import History
from h2sched.market.synthetic import synthetic_frame
from h2sched.readers import read_history
from tests.command_line import h2sched

ZONE = "Europe/Copenhagen"
JUNE = synthetic_frame(dt.date(2026, 6, 1), dt.date(2026, 6, 30), ZONE, seed=3)
MONTHLY = ("--period", "month", "--volume-kg", 2000)
STEADY = (*MONTHLY, "--controllers", "steady", "--json")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, frame, *flags, **plant):
        frame.to_csv("history.csv", index=False)
        (tmp_path / "plant.json").write_text(json.dumps(plant))
        output = ("-o", "model.json") if command == "train" else ()
        files = ("history.csv", "--plant", "plant.json", *output)
        return h2sched(command, *files, "--timezone", ZONE, *flags)

    return run


def whole_year():
    return synthetic_frame(dt.date(2026, 1, 1), dt.date(2026, 12, 31), ZONE, seed=3)


@pytest.mark.parametrize(
    ("series", "plant"),
    [
        ("hydrogen_price", {"market_limit_kg_per_day": 0}),
        ("wind_capacity_factor", {"wind_mw": 0, "solar_mw": 3}),
    ],
)
def test_a_series_that_the_plant_has_no_use_for_changes_no_backtest(run, series, plant):
    sunny = JUNE.assign(solar_capacity_factor=0.2)
    given, left_out = (
        json.loads(run("backtest", frame, *STEADY, **plant).out)["results"]
        for frame in (sunny, sunny.drop(columns=series))
    )
    assert [row["revenue"] for row in left_out] == pytest.approx([row["revenue"] for row in given])
    assert [row["delivered_kg"] for row in left_out] == pytest.approx([2000, 2000])


def test_a_plant_with_no_market_trains_on_a_history_converted_with_no_hydrogen_price(run):
    JUNE.to_csv("june.csv", index=False)
    files = ("--prices", "june.csv", "--wind", "june.csv")
    h2sched("convert", *files, "--hydrogen", "none", "-o", "bare.csv")
    bare, history = JUNE.drop(columns="hydrogen_price"), read_history("bare.csv", ZONE)

    trained = run("train", bare, *MONTHLY, "--no-reservation", market_limit_kg_per_day=0)

    assert "hydrogen_price" in history.left_out
    assert history.digest() == History.from_frame(bare.assign(hydrogen_price=0), ZONE).digest()
    assert trained.code == 0, trained.err
    assert "short" not in trained.out


@pytest.mark.parametrize("command", ["backtest", "train", "study"])
def test_a_series_that_the_plant_needs_is_required(run, command):
    refused = run(command, whole_year().drop(columns="hydrogen_price"))
    assert refused.code == 1
    assert "history.hydrogen_price: is required" in refused.err
    assert "market_limit_kg_per_day" in refused.err


@pytest.mark.parametrize("command", ["backtest", "train", "study"])
def test_a_history_in_kroner_is_not_reported_in_euros(run, command):
    refused = run(command, whole_year().assign(currency="DKK"))
    assert refused.code == 1
    assert "would be EUR, but the history's prices are in DKK" in refused.err
    assert "--currency DKK" in refused.err


@pytest.mark.parametrize(
    ("named", "flags", "reported"),
    [("DKK", (), "DKK"), ("kr", (), "XXX"), ("kr", ("--currency", "DKK"), "DKK")],
)
def test_a_backtest_with_an_exchange_rate_reports_the_currency_as_far_as_it_is_known(
    run, named, flags, reported
):
    flags = (*STEADY, "--model-exchange-rate", 7.46, *flags)
    result = run("backtest", JUNE.assign(currency=named), *flags)
    assert json.loads(result.out)["currency"] == reported
