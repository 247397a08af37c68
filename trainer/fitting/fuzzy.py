"""Fit the fuzzy controller: a particle swarm over its points, with Wang-Mendel rules."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pyswarm import pso

from h2sched.base.quantities import FloatArray, IntArray
from h2sched.controllers.fuzzy import (
    INPUTS,
    TERMS,
    FuzzyController,
    defuzzify,
    memberships,
    rule_strengths,
)

PARTICLES = 100
ITERATIONS = 100
EVALUATIONS = PARTICLES * (ITERATIONS + 1)
_INNER_POINTS = 5
_AXIS = np.linspace(0, 1, 21)
_VARIABLES = (*INPUTS, "flow")


@dataclass(frozen=True, eq=False)
class Examples:
    """What perfect foresight delivered on each training day."""

    inputs: FloatArray
    """Shape `(3, days)`, in the order of `INPUTS`."""
    flow: FloatArray
    """Mean HPA flow as a fraction of full load."""
    steady_flow: float
    """The output where no rule fires."""

    def error(self, output: FloatArray) -> float:
        """Squared error of the days, plus that of their sum, which keeps the volume right."""
        miss = np.where(np.isnan(output), self.steady_flow, output) - self.flow
        return float(miss @ miss + miss.sum() ** 2)


def wang_mendel(
    electricity: FloatArray, hydrogen: FloatArray, wind: FloatArray, flow: FloatArray
) -> IntArray:
    """Each rule's output term: the one with the largest sum of products of memberships."""
    prices = (electricity[:, None] * hydrogen[None, :]).reshape(9, -1)
    rest = (wind[:, None] * flow[None, :]).reshape(9, -1)
    consequents: IntArray = (prices @ rest.T).reshape(27, 3).argmax(-1)  # Low wins a tie.
    return consequents


def learn(examples: Examples, points: FloatArray) -> tuple[IntArray, FloatArray]:
    """The rules for `points`, shape `(4, 7)`, and what they infer for each day."""
    degrees = list(map(memberships, (*examples.inputs, examples.flow), points))
    consequents = wang_mendel(*degrees)
    return consequents, defuzzify(rule_strengths(*degrees[:3]), consequents, points[3])


def fit_fuzzy(
    examples: Examples, seed: int, advance: Callable[[], None] = lambda: None
) -> FuzzyController:
    """Fly one swarm, calling `advance` at each of its `EVALUATIONS`."""
    values = np.vstack([examples.inputs, examples.flow])
    low, high = values.min(-1, keepdims=True), values.max(-1, keepdims=True)
    # A few crisis days stretch the price range tenfold. Axes that partly follow the quantiles
    # keep the swarm searching where the days are, and still reach the tails.
    axes = 0.6 * np.quantile(values, _AXIS, axis=-1).T + 0.4 * (low + (high - low) * _AXIS)

    def points_of(particle: FloatArray) -> FloatArray:
        # Sorting keeps the points in order without a constraint that most particles would break.
        positions = np.sort(particle.reshape(len(_VARIABLES), _INNER_POINTS))
        inner = [np.interp(at, _AXIS, axis) for at, axis in zip(positions, axes, strict=True)]
        return np.concatenate([low, np.clip(inner, low, high), high], axis=-1)

    def score(particle: FloatArray) -> float:
        advance()
        return examples.error(learn(examples, points_of(particle))[1])

    size = len(_VARIABLES) * _INNER_POINTS
    best = pso(
        score,
        bounds=[(0, 1)] * size,
        swarmsize=PARTICLES,
        maxiter=ITERATIONS,
        minstep=0,
        minfunc=0,
        seed=seed,
        # With the default pulls of 0.5 the swarm collapses long before its last iteration.
        omega=0.6,
        phip=1.5,
        phig=1.5,
    )
    points = points_of(best.x)
    return FuzzyController(
        **dict(zip(_VARIABLES, points.tolist(), strict=True)),
        rules=tuple(TERMS[term] for term in learn(examples, points)[0]),
    )
