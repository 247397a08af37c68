import itertools

import numpy as np
import pytest

from h2sched import InputError, Model
from h2sched.controllers.fuzzy import TERMS
from h2sched.controllers.hull import Hull
from h2sched.dispatch.benchmark import benchmark
from h2sched.dispatch.flows import SolverSettings
from h2sched.market.history import History
from tests.made_up_years import ZONE, made_up_frame, made_up_history
from trainer import TrainOptions, train
from trainer.fitting import fuzzy as fuzzy_fit
from trainer.fitting import reservation as reservation_fit

QUICK = {"timezone": ZONE, "fuzzy": "published", "reservation": False}


def test_wang_mendel_sums_products_and_prefers_low_on_a_tie():
    degrees = np.random.default_rng(0).uniform(0, 1, (4, 3, 20))
    degrees[0, 2] = 0
    expected = [
        max(range(3), key=lambda m: degrees[0, e] * degrees[1, h] * degrees[2, w] @ degrees[3, m])
        for e, h, w in itertools.product(range(3), repeat=3)
    ]
    assert fuzzy_fit.wang_mendel(*degrees).tolist() == expected
    assert {TERMS[term] for term in expected[18:]} == {"low"}


def test_the_version_follows_from_data_and_seed_and_restarts_keep_the_best(monkeypatch):
    monkeypatch.setattr(fuzzy_fit, "ITERATIONS", 3)
    monkeypatch.setattr(reservation_fit, "EVALUATIONS", 3)

    def model(seed, restarts=1, reservation=False):
        options = {"seed": seed, "restarts": restarts, "reservation": reservation}
        options["scores"] = reservation
        return train(made_up_history(), TrainOptions(timezone=ZONE, years=[2021], **options))

    first = model(0, reservation=True)
    assert first.version == model(0, reservation=True).version
    assert Model.from_json(first.to_json()) == first
    scores = [each.provenance.fuzzy_score for each in (first, model(1), model(2))]
    assert len(set(scores)) == 3
    assert model(0, restarts=3).provenance.fuzzy_score == min(scores)


def test_the_volume_is_a_share_of_the_training_years_production():
    options = TrainOptions(**QUICK, years=[2022], volume_share=0.25)
    production_kg = options.plant.max_production_kg(made_up_history().forecast[365:]).sum()
    provenance = train(made_up_history(), options).provenance
    assert provenance.volume_kg == pytest.approx(production_kg / 4)
    samples = {(score.period, score.sample) for score in provenance.scores}
    assert samples == {("2021", "untrained"), ("2022", "trained")}


def test_one_year_s_hull_is_widened_with_a_warning():
    options = TrainOptions(**QUICK, years=[2021], volume_kg=44_000)
    model, elapsed = train(made_up_history(), options), np.linspace(0, 1, 50)
    path = benchmark(options, made_up_history().forecast[:365], 44_000, SolverSettings()).hpa_kg
    narrow, wide = (
        np.diff(h.bounds(elapsed), axis=0).mean() for h in (Hull.around([path]), model.hull)
    )
    assert wide > 1.3 * narrow
    assert "widened" in model.provenance.warnings[0]


def test_a_year_left_out_is_scored_by_a_model_that_never_saw_it():
    options = {**QUICK, "volume_kg": 44_000}
    crossed = train(made_up_history(), TrainOptions(**options, cross_validate=True))
    alone = train(made_up_history(), TrainOptions(**options, years=[2021]))

    def of_2022(model, sample):
        scores = model.provenance.scores
        return [s.share_of_benchmark for s in scores if (s.period, s.sample) == ("2022", sample)]

    assert (
        of_2022(crossed, "left_out") == of_2022(alone, "untrained") != of_2022(crossed, "trained")
    )


def test_training_follows_monthly_periods():
    options = TrainOptions(timezone=ZONE, fuzzy="published", period="month", years=[2021])
    model = train(made_up_history(), options)
    assert (model.provenance.period, len(model.provenance.periods)) == ("month", 12)
    unseen = [score for score in model.provenance.scores if score.sample == "untrained"]
    assert not any(score.shortfall_kg for score in unseen)
    steady, _, reservation = (
        np.mean([score.share_of_benchmark for score in unseen if score.controller == name])
        for name in model.controllers
    )
    assert reservation > steady


def test_partial_and_absent_years_are_named():
    history = History.from_frame(made_up_frame()[:-48], ZONE)
    assert "2022 is left out" in train(history, TrainOptions(**QUICK)).provenance.warnings[0]
    with pytest.raises(InputError, match="no whole period in 2019"):
        train(history, TrainOptions(**QUICK, years=[2019, 2021]))


def test_a_history_with_no_wind_is_refused():
    calm = History.from_frame(made_up_frame().assign(wind_capacity_factor=0), ZONE)
    with pytest.raises(InputError, match="makes or owes nothing"):
        train(calm, TrainOptions(**QUICK))
