import datetime as dt

import pytest

from h2sched import Contract, MarketDay, bundled_model, plan_day
from h2sched.planning.checks.prices import price_warnings
from tests.made_up_years import ZONE, made_up_history
from tests.real_data import real_history

YEAR = {"start": "2022-01-01", "end": "2022-12-31", "volume_kg": 48000, "timezone": ZONE}
IN_DKK = {"currency": "DKK", "model_exchange_rate": 7.46}


def warnings_of(power=1.0, hydrogen=1.0, past_rate=1.0, **terms):
    history, date = made_up_history(), dt.date(2022, 3, 1)
    usual = history.day(date).conditions
    prices = usual.electricity_price * power, usual.hydrogen_price * hydrogen
    day = MarketDay.from_forecast(date, ZONE, *prices, usual.wind_capacity_factor)
    past = history.forecast[: (date - history.start).days] if past_rate else None
    if past:
        scaled = {name: getattr(past, name) * past_rate for name in past.given() if "price" in name}
        past = type(past)(**vars(past) | scaled)
    found = plan_day(Contract(**YEAR | terms), bundled_model(), day, 8000, past=past)
    return [text for text in found.warnings if "price" in text]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"power": 0.001}, "may be per kWh, but must be in EUR per MWh"),
        ({"power": 0.001, "past_rate": None}, "may be per kWh"),
        ({"power": 0.1}, "in cents per kWh"),
        ({"power": 7.46}, "may be in DKK"),
        ({"power": 1, "hydrogen": 7.46, "past_rate": 7.46, **IN_DKK}, "in EUR"),
        ({"hydrogen": 1000}, "may be per tonne, but must be in EUR per kg"),
        ({"hydrogen": 30, "past_rate": None}, "may be per MWh"),
    ],
)
def test_a_price_in_the_wrong_unit_gets_a_warning_that_names_the_likely_one(changes, words):
    (warning,) = warnings_of(**changes)
    assert words in warning


def test_usual_prices_and_a_price_that_no_market_pays_get_no_warning():
    assert warnings_of() == warnings_of(7.46, 7.46, 7.46, **IN_DKK) == []
    assert warnings_of(hydrogen=1000, plant={"market_limit_kg_per_day": 0}) == []


def test_on_real_prices_few_days_are_doubted_and_most_in_kroner_are():
    days = real_history("dk1_annual").forecast
    contract = Contract(**YEAR, plant={"market_limit_kg_per_day": 0})

    def doubted(rate):
        rows = range(14, len(days), 3)
        count = 0
        for row in rows:
            day = days[row].unpadded()
            day = type(day)(**vars(day) | {"electricity_price": day.electricity_price * rate})
            count += any(price_warnings(contract, bundled_model(), day, days[:row]))
        return count / len(rows)

    assert doubted(1) < 0.02
    assert doubted(7.46) > 0.9
