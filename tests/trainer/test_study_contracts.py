"""Studies of monthly volumes, firm flows and tanks."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from h2sched import InputError, Plant
from h2sched.dispatch.flows import SolverSettings
from tests.command_line import h2sched
from tests.made_up_years import ZONE, made_up_frame, made_up_history, rows_of
from trainer.study import capacity
from trainer.study.candidates import candidates_of
from trainer.study.documents import StudyOptions
from trainer.study.draws import RealYears
from trainer.study.presentation import study_report
from trainer.study.sizing import study

QUICK = {"timezone": ZONE, "fuzzy": "published", "controllers": ["steady"], "scenarios": 2}
NO_MARKET = {"market_limit_kg_per_day": 0}
RULES = {"grid_g_co2e_per_mj": 50}
HALF_LOAD_KG_PER_H = Plant().full_load_kg_per_h / 2


def steady_year(**series):
    """The wind runs the stack at half load, and a kilogram gives up 2.88 of exports."""
    history = made_up_history(2021, 2021)
    series = {"wind_capacity_factor": 0.25, "electricity_price": 50} | series
    flat = {name: np.full(history.forecast.hours.shape, float(x)) for name, x in series.items()}
    return replace(history, forecast=replace(history.forecast, **flat))


def test_a_monthly_volume_must_be_met_in_the_shortest_month_unless_a_tank_helps():
    february_kg = 28 * 24 * HALF_LOAD_KG_PER_H
    options = StudyOptions(
        **QUICK, plant=NO_MARKET, period="month", candidate_volumes_kg=[5000, february_kg + 100]
    )
    found = study(steady_year(), options, workers=1)
    met, short = rows_of(found, "steady")
    assert (met.chance_of_shortfall, met.break_even_price_per_kg) == (0, pytest.approx(2.88))
    assert (short.chance_of_shortfall, short.share_of_periods_short) == (1, pytest.approx(1 / 12))
    assert short.mean_shortfall_kg == pytest.approx(100, abs=HALF_LOAD_KG_PER_H)
    assert found.largest_volumes[0].volume_kg == pytest.approx(february_kg, abs=HALF_LOAD_KG_PER_H)
    assert "Months short" in study_report(found, "A study")
    with_tank = options.model_copy(update={"plant": Plant(**NO_MARKET, storage_kg=150)})
    assert largest_kg(with_tank, steady_year()) == pytest.approx(february_kg + 150, abs=10)


def largest_kg(options, history):
    candidate = candidates_of(options, options.plant, 1e5, SolverSettings())[0]
    year = candidate.with_terms(period="year")
    year = replace(year, shape=(1.0,)).periods(history.start, history.end)
    (batch,) = RealYears(tuple(year)).batches([0], 1)
    return capacity.capacity(history, candidate, batch).largest_kg[0]


def test_a_contract_file_gives_its_own_volumes_in_their_seasons(tmp_path):
    frame = made_up_frame(2021, 2021)
    calm = frame["time"].dt.month.between(4, 9)
    frame.assign(wind_capacity_factor=np.where(calm, 0.05, 0.5)).to_csv(tmp_path / "history.csv")
    summer, winter = [500] * 3, [3000] * 3

    def chance_short(start, end):
        contract = {"start": start, "end": end, "period": "month"}
        contract["volumes_kg"] = summer + winter + winter + summer
        (tmp_path / "contract.json").write_text(json.dumps(contract))
        files = tmp_path / "history.csv", "--contract", tmp_path / "contract.json"
        flags = "--controllers", "steady", "--scenarios", 2, "--workers", 1, "--json"
        found = json.loads(h2sched("study", *files, "--timezone", ZONE, *flags).out)
        assert (found["period"], found["results"][0]["volume_kg"]) == ("month", 1750)
        return found["results"][0]["chance_of_shortfall"]

    assert chance_short("2027-07-01", "2028-06-30") == 0
    assert chance_short("2027-01-01", "2027-12-31") == 1


def test_a_tank_makes_a_firm_flow_safe_that_the_wind_alone_cannot_keep():
    history, terms = made_up_history(2021, 2021), {"plant": NO_MARKET, "period": "month"}
    options = StudyOptions(**QUICK, **terms, flows_kg_per_h=[3], tank_sizes_kg=[0, 3000])
    found = study(history, options, workers=1)
    without, with_tank = rows_of(found, "benchmark")
    assert (without.storage_kg, without.flow_kg_per_h, without.fulfillable) == (0, 3, False)
    assert without.mean_missed_kg == pytest.approx(without.mean_shortfall_kg)
    assert [row.chance_of_shortfall for row in rows_of(found, "steady")] == [1, 0]
    assert with_tank.break_even_price_per_kg < rows_of(found, "steady")[1].break_even_price_per_kg
    assert found.largest_volumes[0].flow_kg_per_h < 3 < found.largest_volumes[1].flow_kg_per_h
    assert "first fulfilled in 95 % of years with a tank of 3,000 kg" in study_report(
        found, "Tanks"
    )


def test_the_stock_that_a_year_begins_with_is_paid_for():
    options = StudyOptions(**QUICK, plant=NO_MARKET | {"storage_kg": 5000}, flows_kg_per_h=[5])
    best = rows_of(study(steady_year(), options, workers=1), "benchmark")[0]
    assert best.break_even_price_per_kg == pytest.approx(2.88)


def test_certification_holds_the_largest_flow_to_what_the_site_generates():
    grid = {"plant": NO_MARKET | {"import_limit_mw": 1}, "flows_kg_per_h": [5]}
    free, certified = (
        largest_kg(StudyOptions(**QUICK, **grid, certification=rules), steady_year())
        for rules in (None, RULES)
    )
    assert certified / free == pytest.approx(0.5)


def test_a_study_under_certification_says_how_much_is_certified():
    options = StudyOptions(**QUICK, plant=NO_MARKET, flows_kg_per_h=[5], certification=RULES)
    found = study(steady_year(), options, workers=1)
    assert [row.certified_fraction for row in found.results] == pytest.approx([1, 1])


@pytest.mark.parametrize("seed", range(20))
def test_the_largest_rate_is_what_the_leanest_run_of_steps_allows(seed):
    rng = np.random.default_rng(seed)
    made_kg, weights = rng.uniform(0, 9, 30) * (rng.uniform(size=30) < 0.7), rng.uniform(1, 2, 30)
    storage_kg = rng.choice([0, 5, 50])
    expected = min(
        (made_kg[first:stop].sum() + storage_kg / (1 if first else 2)) / weights[first:stop].sum()
        for first, stop in combinations(range(31), 2)
    )
    found = capacity.largest_rate(made_kg, weights, storage_kg, storage_kg / 2)
    assert found == pytest.approx(expected)


def test_a_volume_below_the_minimum_flow_is_refused():
    options = StudyOptions(**QUICK, period="month", min_flow_kg_per_h=5, volume_shares=[0.2])
    with pytest.raises(InputError, match="below a month of"):
        study(steady_year(), options, workers=1)
