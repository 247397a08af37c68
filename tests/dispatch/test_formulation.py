import json
from pathlib import Path

import numpy as np
import pytest

from h2sched.dispatch import builder
from h2sched.dispatch.case import Case, Orders
from h2sched.dispatch.formulation import add_plant
from h2sched.dispatch.revenue import revenue
from h2sched.dispatch.solution import read_dispatch
from h2sched.dispatch.solver import solve_nearest
from h2sched.plant import Plant
from tests.dispatch.cases import (
    AUTO,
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
    case = Case(plant, run, lengths, orders=Orders(total_kg=5.0 * count))
    program, outcome = solve_nearest(case, np.inf)
    values = outcome.values
    flows = read_dispatch(case, program, values)
    assert flows.hpa_kg.sum() == pytest.approx(5 * count)
    assert revenue(plant, run, flows).total == pytest.approx(program.objective(values))
    assert np.add.reduceat(flows.market_kg, np.cumsum([0, *lengths[:-1]])).max() <= 150 + 1e-6
    unlimited = plant.model_copy(update={"market_limit_kg_per_day": None})
    assert_physical(unlimited, run, COLD, flows)


def test_plants_of_one_shape_share_one_build(monkeypatch):
    dispatch_day(Plant(min_load=0.2), day_of(), 50, COLD, AUTO)
    monkeypatch.setattr(builder, "linopy", None)
    other = Plant(electrolyser_mw=2, min_load=0.5, start_cost=9, storage_kg=70)
    assert dispatch_day(other, day_of(), 50, COLD, AUTO).hpa_kg.sum() == pytest.approx(50)


def test_a_coefficient_that_would_stay_in_the_build_is_refused():
    def careless(model, case):
        add_plant(model, case)
        model.constrain("half", 0.5 * model["hpa_kg"], at_most=1)

    with pytest.raises(ValueError, match=r"bypasses Builder\.times"):
        builder.build(careless, Case(Plant(), day_of(intervals=2), (2,)))
