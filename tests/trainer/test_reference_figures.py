"""The figures of the paper and of an independent implementation, on real market data."""

from datetime import date
from functools import cache
from statistics import fmean

import pytest

from h2sched import BacktestOptions, backtest, paper_model
from h2sched.market.history import History
from tests.dispatch.cases import EVERY_FIELD, EVERY_TERM, real_year
from tests.made_up_years import rows_of
from tests.real_data import NINE_FILES, VOLUMES_KG, real_history
from trainer import TrainOptions, train

YEARS = tuple(range(2017, 2023))
STEADY_EUR = [276785, 258970, 303012, 304964, 323556, 260304, 515042, 1252597, 525970]
BENCHMARK_EUR = [306649, 280203, 318778, 326820, 340804, 305789, 593808, 1506073, 601277]
PUBLISHED_BFLC_PERCENT = [96.9, 96.1, 97.8, 97.2, 98.0, 95.6, 97.0, 93.0, 96.7]
PAPER_BENCHMARK_EUR = [304e3, 314e3, 327e3, 291e3, 581e3, 1493e3]
PAPER_PRODUCTION_T = [122.7, 117.3, 123.2, 120.6, 115.6, 120.9]


@cache
def trained(name, **changes):
    history, volume_kg = real_history(name), VOLUMES_KG[name.split("_")[0]]
    options = {"fuzzy": "published", "reservation": False, "volume_kg": volume_kg} | changes
    return train(history, TrainOptions(timezone=history.timezone, years=YEARS, **options))


def replayed(name, model, **options):
    history = real_history(name)
    return backtest(history, BacktestOptions(timezone=history.timezone, **options), model)


def shares(model, controller):
    return [s.share_of_benchmark for s in model.provenance.scores if s.controller == controller]


def test_without_the_guard_the_reference_table_is_reproduced():
    found = replayed("dk1_annual", trained("dk1_annual"), guard=False)
    benchmark, steady, bflc = (rows_of(found, name) for name in ("benchmark", "steady", "bflc"))
    assert [row.revenue for row in benchmark] == pytest.approx(BENCHMARK_EUR, rel=1e-4)
    assert [row.revenue for row in steady] == pytest.approx(STEADY_EUR, rel=1e-4)
    percents = [100 * row.share_of_benchmark for row in bflc]
    assert percents == pytest.approx(PUBLISHED_BFLC_PERCENT, abs=0.2)
    assert [round(row.shortfall_kg) for row in bflc] == [0, 0, 85, 39, 481, 0, 0, 0, 0]
    assert [row.in_sample for row in bflc] == [year in YEARS for year in range(2015, 2024)]


def test_with_a_wind_cost_the_benchmark_and_production_are_the_paper_s():
    plant = {"wind_cost_per_mwh": 1.5}
    found = replayed("dk1_annual", paper_model(), plant=plant, controllers=["steady"])
    rows = rows_of(found, "benchmark")[2:8]
    assert [row.revenue for row in rows] == pytest.approx(PAPER_BENCHMARK_EUR, rel=0.004)
    production_kg = [row.max_production_kg for row in rows]
    leap_day = real_history("dk1_annual").day(rows[3].start.replace(month=2, day=29))
    production_kg[3] -= paper_model().provenance.plant.max_production_kg(leap_day.conditions).sum()
    assert [round(kg / 1000, 1) for kg in production_kg] == PAPER_PRODUCTION_T


@pytest.mark.parametrize("name", NINE_FILES)
def test_with_the_guard_no_year_ends_short(name):
    scores = trained(name).provenance.scores
    assert len(scores) >= 14
    assert not any(score.shortfall_kg for score in scores)


def test_a_swarm_outscores_the_published_controller_and_beats_steady_every_year():
    model = trained("dk1_annual", fuzzy="trained")
    assert model.provenance.fuzzy_score <= trained("dk1_annual").provenance.fuzzy_score
    bflc, steady = shares(model, "bflc"), shares(model, "steady")
    assert all(ours > max(even, 0.925) for ours, even in zip(bflc, steady, strict=True))
    assert fmean(bflc) >= 0.955
    assert not any(score.shortfall_kg for score in model.provenance.scores)


def test_the_papers_reservation_controller_is_within_reach_of_perfect_foresight():
    rows = rows_of(replayed("dk1_annual", paper_model()), "reservation")
    assert fmean(row.share_of_benchmark for row in rows) >= 0.985
    assert min(row.share_of_benchmark for row in rows) >= 0.97
    assert not any(row.shortfall_kg for row in rows)


def test_reservation_halves_the_loss_in_the_hardest_market():
    """benchmarks/quality.py holds all nine histories to this."""
    model = trained("de_trailing", reservation=True)
    mean = fmean(shares(model, "reservation"))
    assert mean >= 0.965
    assert 1 - mean <= (1 - fmean(shares(model, "bflc"))) / 2
    assert shares(model, "reservation")[-1] > shares(model, "steady")[-1]
    assert not any(score.shortfall_kg for score in model.provenance.scores)


def test_monthly_volumes_are_fulfilled_in_every_month_of_nine_years():
    found = replayed("dk1_trailing", paper_model(), period="month", volume_kg=4000)
    assert [row.delivered_kg for row in found.results] == pytest.approx([4000] * 108 * 4)


def test_with_every_field_on_a_quarter_is_fulfilled_and_reservation_beats_steady():
    history = History("Europe/Copenhagen", date(2023, 1, 1), real_year("dk1_trailing", 2023))
    options = {"timezone": history.timezone, "plant": EVERY_FIELD, "volume_kg": 12_000}
    options |= {"period": "quarter", "start": "2023-07-01", "end": "2023-09-30"}
    options["controllers"] = ["steady", "reservation"]
    rows = backtest(history, BacktestOptions(**options, **EVERY_TERM)).results
    assert [row.delivered_kg for row in rows] == pytest.approx([12_000] * 3)
    bound, steady, reservation = rows
    assert steady.revenue < reservation.revenue < bound.revenue
    assert bound.upper_bound


@pytest.mark.parametrize("own_model", [False, True])
def test_forecast_error_leaves_no_year_more_than_a_thousandth_short(own_model):
    name = "dk1_forecast_error"
    model = paper_model()
    if own_model:
        model = trained(name, volume_kg=42_000, reservation=True, scores=False)
    found = replayed(name, model, volume_kg=42_000)
    assert len(found.results) == 24
    assert max(row.shortfall_kg for row in found.results) <= 42
