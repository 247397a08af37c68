"""Mamdani inference over three inputs, for any number of days at once."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from h2sched.base.errors import InputError
from h2sched.base.quantities import LARGEST, FloatArray, IntArray, Record

if TYPE_CHECKING:
    from skfuzzy.control import ControlSystem

Term = Literal["low", "medium", "high"]
TERMS: tuple[Term, ...] = ("low", "medium", "high")
INPUTS = ("electricity_price", "hydrogen_price", "wind_capacity_factor")
ANTECEDENTS = tuple(product(TERMS, repeat=len(INPUTS)))
"""The input terms of each of the 27 rules, in the order of `INPUTS`."""
TRIANGLES = np.array([(0, 0, 2), (1, 3, 5), (4, 6, 6)])
"""Which of a variable's seven points are the corners of each term."""


def _in_order(points: tuple[float, ...]) -> tuple[float, ...]:
    if list(points) != sorted(points):
        raise InputError("the seven points must not fall")
    return points


Points = Annotated[
    tuple[Annotated[float, Field(ge=-LARGEST, le=LARGEST)], ...],
    Field(min_length=7, max_length=7),
    AfterValidator(_in_order),
]


def memberships(values: FloatArray, points: FloatArray) -> FloatArray:
    """Degree of low, medium and high, shape `(3, days)`. Values are clipped to the points."""
    clipped = np.clip(values, points[0], points[-1])
    degrees = np.ones((len(TERMS), len(values)))
    # scikit-fuzzy's trimf gives the same, but takes a third of a training run and of a start.
    for degree, (left, peak, right) in zip(degrees, points[TRIANGLES].tolist(), strict=True):
        for rise, width in ((clipped - left, peak - left), (right - clipped, right - peak)):
            np.minimum(degree, rise / width if width else rise >= 0, out=degree)
    return np.maximum(degrees, 0)


def rule_strengths(electricity: FloatArray, hydrogen: FloatArray, wind: FloatArray) -> FloatArray:
    """How far each rule fires, shape `(27, days)`, from the inputs' memberships."""
    prices = np.minimum(electricity[:, None], hydrogen[None, :])
    strengths: FloatArray = np.minimum(prices[:, :, None], wind[None, None, :])
    return strengths.reshape(len(ANTECEDENTS), -1)


def defuzzify(strengths: FloatArray, consequents: IntArray, points: FloatArray) -> FloatArray:
    """The exact centroid of the clipped and joined output terms; NaN where no rule fires.

    Ordered points let only neighbouring terms overlap, each pair in a triangle. The joined
    shape is therefore three clipped triangles less two, and each has a closed form.
    """
    low, medium, high = (
        strengths[consequents == term].max(axis=0, initial=0.0) for term in range(len(TERMS))
    )
    p0, p1, p2, p3, p4, p5, p6 = points.tolist()
    left_height = (p2 - p1) / ((p2 - p0) + (p3 - p1)) if p2 > p1 else 1.0
    right_height = (p5 - p4) / ((p5 - p3) + (p6 - p4)) if p5 > p4 else 1.0
    start, peak, end, height, sign = np.array(
        [
            (p0, p0, p2, 1, 1),
            (p1, p3, p5, 1, 1),
            (p4, p6, p6, 1, 1),
            (p1, p1 + left_height * (p3 - p1), p2, left_height, -1),
            (p4, p4 + right_height * (p6 - p4), p5, right_height, -1),
        ]
    ).T
    levels = np.array([low, medium, high, np.minimum(low, medium), np.minimum(medium, high)])
    kept = np.minimum(levels / height[:, None], 1)
    # Clipping removes a similar triangle of scale s = 1 - kept; these are 1 - s^2 and 1 - s^3.
    square = kept * (2 - kept)
    cube = square + kept * (1 - square)
    whole = sign * height * (end - start) / 2
    area = whole @ square
    moment = (whole * peak) @ square + (whole * (start + end - 2 * peak) / 3) @ cube
    centroid: FloatArray = moment / np.where(area > 0, area, np.nan)
    return centroid


class FiredRule(Record):
    electricity_price: Term
    hydrogen_price: Term
    wind_capacity_factor: Term
    delivery: Term
    strength: float
    """From 0 to 1: the least of the three memberships."""
    text: str


class FuzzyController(Record):
    """Seven points per variable and the output term of each rule."""

    electricity_price: Points
    hydrogen_price: Points
    wind_capacity_factor: Points
    flow: Points
    """The day's mean HPA flow as a fraction of full load."""
    rules: Annotated[tuple[Term, ...], Field(min_length=27, max_length=27)]
    """By electricity price, then hydrogen price, then wind, each from low to high."""

    def strengths(self, inputs: FloatArray) -> FloatArray:
        """How far each rule fires for `inputs` of shape `(3, days)`, in the order of `INPUTS`."""
        points = np.array([getattr(self, name) for name in INPUTS])
        return rule_strengths(*map(memberships, inputs, points))

    def infer(self, inputs: FloatArray) -> FloatArray:
        """Each day's flow as a fraction of full load; NaN where no rule fires."""
        return self.conclude(self.strengths(inputs))

    def conclude(self, strengths: FloatArray) -> FloatArray:
        """The same from how far each rule fires."""
        consequents = np.array([TERMS.index(term) for term in self.rules])
        return defuzzify(strengths, consequents, np.array(self.flow))

    def fired_rules(self, strengths: FloatArray) -> tuple[FiredRule, ...]:
        """Of one day, the strongest first."""
        fired = [
            FiredRule(
                electricity_price=e,
                hydrogen_price=h,
                wind_capacity_factor=w,
                delivery=delivery,
                strength=strength,
                text=f"If the power price is {e}, the hydrogen price {h} and the wind {w}, "
                f"delivery is {delivery}.",
            )
            for (e, h, w), delivery, strength in zip(
                ANTECEDENTS, self.rules, strengths.tolist(), strict=True
            )
            if strength > 0
        ]
        return tuple(sorted(fired, key=lambda rule: -rule.strength))

    def to_control_system(self, full_load_kg_per_h: float) -> ControlSystem:
        """The same controller in scikit-fuzzy, with the inputs `INPUTS` and `flow` in kg/h."""
        from skfuzzy import control, trimf

        variables = []
        for name in (*INPUTS, "flow"):
            points = np.array(getattr(self, name))
            if name == "flow":
                points *= full_load_kg_per_h
                # The simulator joins the terms only at samples, so it needs many.
                universe = np.union1d(np.linspace(points[0], points[-1], 501), points)
                variable = control.Consequent(universe, name)
            else:
                variable = control.Antecedent(_with_sharp_edges(points), name)
            for term, corners in zip(TERMS, points[TRIANGLES], strict=True):
                variable[term] = trimf(variable.universe, corners)
            variables.append(variable)
        electricity, hydrogen, wind, flow = variables
        return control.ControlSystem(
            [
                control.Rule(electricity[e] & hydrogen[h] & wind[w], flow[output])
                for (e, h, w), output in zip(ANTECEDENTS, self.rules, strict=True)
            ]
        )


def _with_sharp_edges(points: FloatArray) -> FloatArray:
    """A universe on which interpolation is exact, also where two points coincide."""
    near = points[:, None] + np.array([-1e-9, 0, 1e-9]) * (points[-1] - points[0])
    return np.unique(near.clip(points[0], points[-1]))


PUBLISHED = FuzzyController(
    electricity_price=(-11.76, 118.85, 413.26, 417.15, 519.96, 569.89, 695.09),
    hydrogen_price=(1.04, 1.65, 3.04, 3.24, 3.71, 4.36, 5.0),
    wind_capacity_factor=(0.01, 0.22, 0.57, 0.60, 0.60, 0.87, 0.99),
    flow=tuple(kg / 17.36 for kg in (0.0, 4.90, 4.90, 10.34, 11.52, 13.14, 17.36)),
    rules=tuple("high" if e == h == "low" != w else "low" for e, h, w in ANTECEDENTS),
)
"""The controller of Farah, Sørensen, Främling and Simurda, whose prices are in EUR."""
