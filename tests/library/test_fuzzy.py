import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skfuzzy import control, trimf

from h2sched import bundled_model
from h2sched.controllers.fuzzy import INPUTS, PUBLISHED, TRIANGLES, defuzzify

FULL_LOAD = 17.36


@pytest.mark.parametrize(
    ("inputs", "flow"),
    [
        ((30, 1.5, 0.9), 15.33),
        ((30, 3, 0.5), 2.34),
        ((30, 2.2, 0.7), 9.57),
        ((90, 2, 0.6), 11.24),
        ((-50, 1, 0), 1.63),
    ],
)
def test_the_published_controller_gives_the_known_flows(inputs, flow):
    found = PUBLISHED.infer(np.array(inputs, dtype=float)[:, None])
    assert FULL_LOAD * found[0] == pytest.approx(flow, abs=0.02)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:skfuzzy")
@pytest.mark.parametrize("name", ["published", "bundled", "flat hydrogen price"])
def test_inference_agrees_with_scikit_fuzzy_s_simulator(name):
    fuzzy = {
        "published": PUBLISHED,
        "bundled": bundled_model().fuzzy,
        "flat hydrogen price": PUBLISHED.model_copy(update={"hydrogen_price": (3.0,) * 7}),
    }[name]
    system, rng = fuzzy.to_control_system(FULL_LOAD), np.random.default_rng(0)
    # Spread evenly between the points, so that every term fires, and a little beyond both ends.
    inputs = np.array(
        [np.interp(rng.uniform(-0.3, 6.3, 30), range(7), getattr(fuzzy, name)) for name in INPUTS]
    )
    simulation = control.ControlSystemSimulation(system)
    for day, ours in zip(inputs.T, fuzzy.infer(inputs), strict=True):
        simulation.reset()
        simulation.inputs(dict(zip(INPUTS, day, strict=True)))
        simulation.compute()
        theirs = simulation.output.get("flow", np.nan)
        assert FULL_LOAD * ours == pytest.approx(theirs, abs=0.02, nan_ok=True)


@given(
    inner=st.lists(st.integers(0, 20), min_size=5, max_size=5),
    strengths=st.lists(st.integers(0, 10), min_size=3, max_size=3),
)
def test_the_centroid_equals_a_fine_numerical_one(inner, strengths):
    points, levels = np.array([0, *sorted(inner), 20]) / 20, np.array(strengths) / 10
    middles = (np.arange(20_000) + 0.5) / 20_000
    terms = [trimf(middles, corners) for corners in points[TRIANGLES]]
    shape = np.minimum(terms, levels[:, None]).max(0)
    expected = shape @ middles / shape.sum() if shape.any() else np.nan
    found = defuzzify(levels[:, None], np.arange(3), points)[0]
    assert found == pytest.approx(expected, abs=1e-5, nan_ok=True)
