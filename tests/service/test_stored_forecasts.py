"""The stored forms of a forecast, and the digest of a request."""

import datetime as dt
import hashlib
import struct
from itertools import combinations_with_replacement

import numpy as np
import pytest

from h2sched.market.conditions import Conditions
from h2sched.market.day import MarketDay
from h2sched.market.series import DEFAULTS, FORECASTS
from service.history.forecasts import FORMAT_1_COLUMNS, in_current_format, pack, unpack
from service.schedule.digests import request_digest
from tests.service.calls import PRICES, WINDY, ZONE

WINDY_IN_FORMAT_1 = b"".join(struct.pack("<6d", 1, price, 2.5, 0.7, 0, 1) for price in PRICES)


def day_of(date="2027-01-01", **series):
    return MarketDay.from_forecast(dt.date.fromisoformat(date), ZONE, **WINDY | series).conditions


def assert_same(found, expected):
    assert found.given().keys() == expected.given().keys()
    for name, values in vars(expected).items():
        np.testing.assert_array_equal(getattr(found, name), values, name, strict=True)


@pytest.mark.parametrize("name", FORECASTS)
def test_every_series_is_read_back_as_it_was_given(name):
    day = day_of(**{name: np.random.default_rng(1).random(96)})

    assert_same(unpack([pack(day)])[0], day)


def test_a_day_is_stored_under_its_names_and_an_absent_series_takes_no_room():
    heading = b"2 electricity_price hours hydrogen_price wind_capacity_factor\n"
    table = b"".join(struct.pack("<4d", price, 1, 2.5, 0.7) for price in PRICES)

    assert pack(day_of()) == heading + table == in_current_format(WINDY_IN_FORMAT_1)


def test_the_defaults_that_stored_days_rely_on_stay_as_they_are():
    relied_on = dict(zip(FORMAT_1_COLUMNS[2:], (0, 0, 0, 1), strict=True))

    assert relied_on.items() <= DEFAULTS.items()


def test_days_of_both_formats_and_any_length_are_read_side_by_side():
    long = day_of("2027-10-31", electricity_price=[-5.0] * 100, import_tariff=0)
    short = day_of("2027-03-28", electricity_price=8, availability=0, nomination_kg_per_h=3)
    unknown = unpack([b""])[0]

    found = unpack([WINDY_IN_FORMAT_1, pack(long), b"", pack(short), pack(day_of())])

    assert_same(found, Conditions.stack([day_of(), long, unknown, short, day_of()]))
    assert found.known.tolist() == [True, True, False, True, True]
    assert pack(found[0].unpadded()) == pack(day_of())


def test_days_that_are_unpacked_already_give_the_same_as_their_bytes():
    long = day_of(electricity_price=[-5.0] * 96, import_tariff=0)
    packed = [pack(long), b"", WINDY_IN_FORMAT_1, pack(day_of(nomination_kg_per_h=3)), b""]

    for first, middle, stop in combinations_with_replacement(range(len(packed) + 1), 3):
        if first < stop:
            found = unpack(packed[middle:stop], after=unpack(packed)[first:middle])
            assert_same(found, unpack(packed[first:stop]))


@pytest.mark.parametrize(
    ("measured", "text"),
    [({}, b"None None"), ({"tank_kg": 7.0, "running_state": "on"}, b"on 7.0")],
)
def test_a_request_with_nothing_new_keeps_the_digest_of_the_first_release(measured, text):
    released = hashlib.sha256(WINDY_IN_FORMAT_1 + text).hexdigest()

    assert request_digest(day_of(), measured) == released


def test_each_new_series_and_measured_state_makes_another_request():
    digests = [
        request_digest(day_of(), {}),
        request_digest(day_of(import_tariff=0), {}),
        request_digest(day_of(import_tariff=1), {}),
        request_digest(day_of(nomination_kg_per_h=0), {}),
        request_digest(day_of(), {"warm_stacks": 0}),
        request_digest(day_of(), {"warm_stacks": 1}),
        request_digest(day_of(), {"battery_level_mwh": 0}),
    ]

    assert len(set(digests)) == len(digests)
