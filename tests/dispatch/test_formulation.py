import datetime as dt
import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from h2sched import Contract, MarketDay, MonthBalance, PlantState, bundled_model, plan_day
from h2sched.dispatch.builder import Builder
from h2sched.dispatch.case import Case
from h2sched.dispatch.commitments.daily import delivery, market_limit
from h2sched.dispatch.formulation import add_plant
from h2sched.dispatch.highs import Highs
from h2sched.dispatch.programme import Units
from h2sched.dispatch.revenue import revenue
from h2sched.dispatch.solution import read_dispatch
from h2sched.dispatch.solver import Solver
from h2sched.dispatch.timeline import Timeline
from h2sched.market.conditions import Conditions
from tests.dispatch.cases import (
    COLD,
    EVERY_FIELD,
    LINOPY,
    assert_physical,
    day_of,
    random_day,
    random_plant,
    random_state,
    random_target_kg,
)
from tests.dispatch.plain_linopy import LinopyBuilder
from tests.dispatch.plain_midnight import closing_values, dispatch_day

RELEASED_OBJECTIVES = json.loads((Path(__file__).parent / "released_objectives.json").read_text())
"""Of the cases below under release c2d8736, whose model had no power variables."""


def test_on_random_plants_the_objective_is_that_of_the_released_model():
    rng = np.random.default_rng(7)
    for expected in RELEASED_OBJECTIVES:
        plant, day = random_plant(rng), random_day(rng, [(24, 1)])
        state = random_state(rng, plant)
        flows = dispatch_day(plant, day, random_target_kg(rng, plant, day, state), state, LINOPY)
        closing = closing_values(plant, day)
        below_kg = closing.tank_slices_kg.cumsum() - closing.tank_slices_kg
        kept_kg = np.clip(flows.tank_kg[-1] - below_kg, 0, closing.tank_slices_kg)
        warm = closing.warm_stack * (flows.end_state.running_state != "off")
        found = revenue(plant, day, flows).total + kept_kg @ closing.tank_value_per_kg + warm
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("lengths", [(7,), (7, 24), (24,) * 14], ids=["part", "night", "fortnight"])
def test_any_run_of_intervals_is_planned_and_its_objective_is_its_revenue(lengths):
    rng, plant = np.random.default_rng(0), EVERY_FIELD.model_copy(update={"start_cost": 5.0})
    count = sum(lengths)
    run = day_of(rng.normal(50, 30, count), 3, rng.random(count), intervals=count)
    edges = np.cumsum([0, *lengths])
    days = Conditions.stack([run[begin:end] for begin, end in pairwise(edges)])
    timeline = Timeline.of_days(dt.date(2027, 1, 1), days)
    target = delivery("target", timeline, 5.0 * count, 5.0 * count, np.inf)
    solution = Solver(Case(plant, timeline, COLD, (target, *market_limit(plant, timeline)))).best()
    flows = read_dispatch(solution)
    assert flows.hpa_kg.sum() == pytest.approx(5 * count)
    assert revenue(plant, run, flows).total == pytest.approx(solution.objective)
    assert np.add.reduceat(flows.market_kg, np.cumsum([0, *lengths[:-1]])).max() <= 150 + 1e-6
    unlimited = plant.model_copy(update={"market_limit_kg_per_day": None})
    assert_physical(unlimited, run, COLD, flows)


def test_plain_linopy_finds_the_same_optimum_of_a_day_with_its_futures():
    plant = dict(EVERY_FIELD) | {"import_limit_mw": 0.5, "battery_mwh": 1, "battery_mw": 0.5}
    rules = {"grid_g_co2e_per_mj": 27.1, "uncertified_cost_per_kg": 2, "hourly_from": "2027-01-30"}
    terms = {"volume_kg": 6000, "min_flow_kg_per_h": 2, "max_daily_kg": 300, "period": "month"}
    zone, rng = "Europe/Copenhagen", np.random.default_rng(0)
    contract = Contract(
        start="2027-01-01",
        end="2027-01-31",
        timezone=zone,
        plant=plant,
        certification=rules,
        **terms,
    )
    day = MarketDay.from_forecast(
        dt.date(2027, 1, 28), zone, rng.normal(50, 40, 24), 3, rng.random(24), 0.1
    )
    known = {
        "state": PlantState(tank_kg=80),
        "month": MonthBalance(month="2027-01", balance_mwh=-3),
    }
    case = plan_day(contract, bundled_model(), day, 5300, **known).decision.solution.case
    add_plant(plain := LinopyBuilder(), case)

    assert len(case.timeline.parent) > 5
    assert plain.relaxed_optimum() == pytest.approx(Solver(case).relaxation().objective, rel=1e-7)


def largest(constrain):
    model = Builder(Units())
    x = model.variable("x", np.zeros(1, int), upper=100)
    model.constrain("limit", constrain(x), at_most=10)
    model.credit(x, 1.0)
    return Highs(model.programme()).solve_relaxation().values[0]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [(lambda x: 2.25 * x, 10 / 2.25), (lambda x: x + x * 3 - np.full(1, 2.0) * x, 5)],
)
def test_any_factor_counts_and_a_variable_may_come_twice(expression, expected):
    assert largest(expression) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "error"),
    [
        (lambda x: x + 4, "no constant"),
        (lambda x: 4 - x, "no constant"),
        (lambda x: np.ones(1) + x, "no constant"),
        (lambda x: x * x, "not linear"),
        (lambda x: x <= 10, "not supported"),
        (lambda x: x / 2, "unsupported"),
        (lambda x: np.ones(2) * x, "do not fit"),
        (lambda x: x + x.at(np.zeros(2, int)), "do not add up"),
        (lambda x: np.nan * x, "not a finite number"),
        (lambda x: x.at(np.zeros(2, int)).summed(np.zeros(2, int), 1).at(np.zeros(1, int)), "sum"),
    ],
)
def test_what_cannot_be_built_is_refused(expression, error):
    with pytest.raises((TypeError, ValueError), match=error):
        largest(expression)
