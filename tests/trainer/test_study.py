import datetime as dt

import numpy as np
import pytest

from h2sched import Plant
from tests.made_up_years import ZONE, made_up_history, rows_of
from tests.real_data import real_history
from trainer.fitting.resampling import Bootstrap
from trainer.study.documents import StudyOptions
from trainer.study.presentation import study_report
from trainer.study.sizing import study

QUICK = {"timezone": ZONE, "fuzzy": "published", "controllers": ["steady", "bflc"]}
STEADY = QUICK | {"controllers": ["steady"]}


@pytest.mark.parametrize("name", ["dk1_trailing", "de_trailing", "gb_trailing"])
def test_drawn_years_keep_the_real_spread_season_and_link_between_wind_and_prices(name):
    history = real_history(name)
    span = range(history.start.year, history.end.year + 1)
    real = [history.between(dt.date(year, 1, 1), dt.date(year, 12, 31)) for year in span]
    bootstrap, random = Bootstrap(real), np.random.default_rng(0)
    drawn = [bootstrap.draw(number % len(real), random) for number in range(20 * len(real))]

    def traits(years):
        rows = []
        for days in (year.forecast for year in years):
            kg = Plant().max_production_kg(days).sum(-1)
            wind, price = map(days.daily_mean, (days.wind_capacity_factor, days.electricity_price))
            winter_over_summer = (kg[:60].mean() + kg[-30:].mean()) / 2 / kg[150:240].mean()
            rows.append(
                [kg.sum(), price.mean(), np.corrcoef(wind, price)[0, 1], winter_over_summer]
            )
        return np.array(rows)

    ours, theirs = traits(drawn), traits(real)
    assert ours[:, 0].std() >= theirs[:, 0].std(ddof=1)
    assert ours[:, 0].mean() == pytest.approx(theirs[:, 0].mean(), rel=0.02)
    by_year = ours.reshape(20, len(real), -1).mean(0)
    assert np.corrcoef(by_year[:, 0], theirs[:, 0])[0, 1] > 0.5
    assert by_year[:, 1] == pytest.approx(theirs[:, 1], rel=0.1)
    assert ours[:, 2].mean() == pytest.approx(theirs[:, 2].mean(), abs=0.08)
    assert ours[:, 3].mean() == pytest.approx(theirs[:, 3].mean(), rel=0.1)


def test_risk_and_break_even_price_never_fall_as_the_volume_rises():
    shares = [0.2, 0.9, 1.0, 1.4]
    options = StudyOptions(**STEADY, volume_shares=shares, scenarios=45)
    found = study(real_history("dk1_trailing"), options, workers=1)
    rows = rows_of(found, "benchmark")
    chances = [row.chance_of_shortfall for row in rows]
    prices = [row.break_even_price_per_kg for row in rows]
    assert (chances, prices) == (sorted(chances), sorted(prices))
    assert (chances[0], chances[-1]) == (0, 1)
    assert [row.fulfillable for row in rows] == [True] * 3 + [False]
    largest_kg = found.largest_volumes[0].volume_kg
    assert all((row.volume_kg <= largest_kg) == (row.chance_of_shortfall <= 0.05) for row in rows)
    assert 0 < found.largest_volumes[0].volume_error_kg < 0.03 * largest_kg
    assert "unfulfillable" in study_report(found, "A study")


def test_where_hydrogen_always_sells_the_break_even_price_is_the_spot_price():
    history = made_up_history()
    flat = history.forecast.map(np.copy)
    flat.hydrogen_price[:] = 40
    options = StudyOptions(
        **QUICK, candidate_volumes_kg=[20_000], electrolyser_sizes_mw=[1, 0.5], scenarios=4
    )
    found = study(type(history)(ZONE, history.start, flat), options, workers=1)
    assert [row.electrolyser_mw for row in found.results] == [0.5] * 3 + [1] * 3
    assert [row.break_even_price_per_kg for row in found.results] == pytest.approx([40] * 6)
    assert "too few for 95 % confidence" in found.warnings[-1]


def test_another_seed_draws_other_years():
    one, other = (
        study(
            made_up_history(),
            StudyOptions(**STEADY, volume_shares=[0.4], scenarios=4, seed=seed),
            workers=1,
        )
        for seed in (0, 1)
    )
    assert one.results[0].revenue_p50 != other.results[0].revenue_p50
