"""The currency that a file names is kept, wherever it names it."""

import datetime as dt
import json

import pandas as pd
import pytest

from h2sched.base.errors import InputError
from h2sched.market.currency import check_price_currency
from h2sched.readers import read_day, read_history
from tests.command_line import h2sched
from tests.readers.made_up import HEADER, ZONE, csv, digest, frame, read, refusal, zipped

CLEAN = frame()


def headed(power="", hydrogen=""):
    names = {"electricity_price": power, "hydrogen_price": hydrogen}
    return csv(CLEAN.rename(columns={name: name + unit for name, unit in names.items()}))


@pytest.mark.parametrize(
    ("unit", "currency"),
    [
        ("", None),
        (" (per MWh)", None),
        (" (EUR/MWh)", "EUR"),
        (" [€/MWh]", "EUR"),
        ("_sek", "SEK"),
        (" (MAD/MWh)", "MAD"),
        (" (zł/MWh)", "PLN"),
        (" (A$/MWh)", "AUD"),
        (" ($/MWh)", "$"),
        (" (kr./MWh)", "kr"),
    ],
)
def test_a_heading_names_the_currency(unit, currency):
    history = read(headed(unit))
    assert (history.currency, history.digest()) == (currency, digest(CLEAN))


@pytest.mark.parametrize(
    ("unit", "currency"), [(" (øre/kWh)", "kr"), (" (p/kWh)", "GBP"), (" (ct/kWh)", None)]
)
def test_a_small_coin_names_its_currency(unit, currency):
    assert read(headed(unit)).currency == currency


def as_json(**fields):
    columns = CLEAN.assign(time=CLEAN["time"].map(pd.Timestamp.isoformat)).to_dict("list")
    return json.dumps(fields | columns)


ELSEWHERE = {
    "a column": csv(CLEAN.assign(Currency="DKK")),
    "a title": "Prices in DKK\n" + csv(CLEAN),
    "a field": as_json(currency="DKK"),
    "the cells": csv(
        CLEAN.assign(electricity_price=CLEAN["electricity_price"].map("{} DKK".format))
    ),
    "the hydrogen price": headed(" (kr/MWh)", " (DKK/kg)"),
}


@pytest.mark.parametrize("place", ELSEWHERE)
def test_the_currency_is_found_outside_the_heading_too(place):
    assert read(ELSEWHERE[place]).currency == "DKK"


def test_a_data_frames_currency_stays_with_its_parts():
    history = read_history(CLEAN.assign(currency="DKK"), ZONE)
    date = dt.date(2024, 10, 26)
    assert history.between(date, date).currency == history.day(date).currency == "DKK"


MIXED = {
    "two prices": headed(" (kr/MWh)", " (EUR/kg)"),
    "heading and column": csv(CLEAN.assign(currency="DKK")).replace("y_price", "y_price (EUR)"),
    "rows": csv(CLEAN.assign(currency=["DKK"] * 96 + ["EUR"])),
    "files of a zip": zipped(a=headed(" (EUR/MWh)"), b=headed(" (DKK/MWh)")),
}


@pytest.mark.parametrize("between", MIXED)
def test_two_currencies_in_one_history_are_refused(between):
    assert "to one currency" in refusal(MIXED[between])


@pytest.mark.parametrize(
    ("sign", "fitting", "other"), [("kr", ["DKK", "SEK"], "EUR"), ("$", ["USD", "AUD"], "DKK")]
)
def test_a_shared_sign_is_refused_only_for_a_currency_that_it_cannot_be(sign, fitting, other):
    named = read(headed(f" ({sign}/MWh)")).currency
    for code in fitting:
        check_price_currency(named, code)
    with pytest.raises(InputError, match=f"currency is {other}"):
        check_price_currency(named, other)


def test_of_a_price_in_two_currencies_the_wanted_one_is_taken():
    both = frame(days=1).drop(columns="electricity_price")
    both = csv(both.assign(electricity_price_eur=40, electricity_price_dkk=298)).encode()

    for currency, price in (("EUR", 40), ("DKK", 298)):
        day = read_day(both, ZONE, currency=currency)
        assert (day.currency, set(day.conditions.electricity_price)) == (currency, {price})
    with pytest.raises(InputError, match="several columns"):
        read_day(both, ZONE, currency="GBP")


@pytest.mark.parametrize(("currency", "flag"), [("DKK", "DKK"), ("kr", "CODE"), ("EUR", None)])
def test_convert_warns_of_any_currency_but_the_default(tmp_path, currency, flag):
    source = tmp_path / "in.csv"
    source.write_text(headed(f" ({currency}/MWh)"))

    result = h2sched("convert", "--prices", source, "--wind", source, "--hydrogen", 20)

    assert result.out.startswith(HEADER + "\n")
    assert (f"Warning: the prices are in {currency}" in result.err) == bool(flag)
    assert (f"--currency {flag}" in result.err) == bool(flag)
