import datetime as dt

import pytest

from h2sched import InputError, MarketDay
from h2sched.market.history import History
from tests.made_up_years import ZONE, made_up_frame, made_up_history

SPRING, ORDINARY, AUTUMN = dt.date(2027, 3, 28), dt.date(2027, 6, 1), dt.date(2027, 10, 31)


@pytest.mark.parametrize(("date", "hours"), [(SPRING, 23), (ORDINARY, 24), (AUTUMN, 25)])
@pytest.mark.parametrize("per_hour", [1, 2, 4])
def test_a_list_s_length_gives_the_step(date, hours, per_hour):
    day = MarketDay.from_forecast(date, ZONE, [40] * hours * per_hour, 3, [0.5] * hours)
    assert len(day.conditions) == len({start.isoformat() for start in day.starts()})
    assert (len(day.conditions), day.conditions.hours.sum()) == (hours * per_hour, hours)


def test_a_coarser_list_is_repeated_within_its_own_intervals():
    day = MarketDay.from_forecast(ORDINARY, ZONE, list(range(24)), 3, [0.5] * 96)
    assert day.conditions.electricity_price[:9].tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 2]


def test_the_repeated_autumn_hour_differs_by_its_offset():
    starts = MarketDay.from_forecast(AUTUMN, ZONE, 40, 3, 0.5).starts()
    assert [start.isoformat()[11:] for start in starts[2:4]] == ["02:00:00+02:00", "02:00:00+01:00"]


@pytest.mark.parametrize(
    ("wind", "message"),
    [
        ([0.5] * 24, "wind_capacity_factor: has 24 values, but 2027-03-28 is 23 hours long"),
        ([0.5] * 22 + [62], r"wind_capacity_factor\[22\]: 62 .* percent"),
        ([float("nan")] * 23, r"wind_capacity_factor\[0\]: nan is not a finite"),
        (-0.1, "wind_capacity_factor: -0.1 is not a fraction"),
    ],
)
def test_a_bad_series_is_refused_with_field_position_and_cause(wind, message):
    with pytest.raises(InputError, match=message):
        MarketDay.from_forecast(SPRING, ZONE, 40, 3, wind)


def test_a_history_is_cut_at_local_midnight():
    history = made_up_history()
    assert (history.start, history.end) == (dt.date(2021, 1, 1), dt.date(2022, 12, 31))
    assert len(history.day(dt.date(2021, 3, 28)).conditions) == 23
    prices = history.forecast.unpadded().electricity_price
    assert prices.tolist() == made_up_frame().electricity_price.tolist()


def test_hours_are_split_where_midnight_falls_inside_one():
    history = History.from_frame(made_up_frame()[:100], "Asia/Kolkata")
    first = history.day(history.start).conditions
    assert first.hours.tolist() == [0.5] * 48
    assert first.electricity_price[:3].tolist() == [
        made_up_frame().electricity_price[hour] for hour in (19, 20, 20)
    ]


def test_a_hole_in_a_history_is_named():
    with pytest.raises(InputError, match=r"hole .* 2021-01-02T04:00"):
        History.from_frame(made_up_frame().drop(30), ZONE)
