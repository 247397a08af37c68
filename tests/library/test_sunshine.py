import datetime as dt

from h2sched import synthetic_frame

YEAR = dt.date(2026, 1, 1), dt.date(2026, 12, 31), "Europe/Copenhagen"


def test_sunshine_leaves_the_other_columns_of_a_seed_as_they_are():
    sunny = synthetic_frame(*YEAR, seed=3, sunshine=True)

    assert sunny.drop(columns="solar_capacity_factor").equals(synthetic_frame(*YEAR, seed=3))


def test_the_sun_shines_by_day_and_most_in_summer():
    frame = synthetic_frame(*YEAR, sunshine=True)
    sun, local = frame["solar_capacity_factor"], frame["time"].dt.tz_convert(YEAR[2]).dt

    assert sun.between(0, 1).all()
    assert not sun[local.hour < 3].any()
    assert sun[local.month == 6].mean() > 4 * sun[local.month == 12].mean() > 0
    assert 0.09 < sun.mean() < 0.15
