"""Build a linopy model once, and fill in the numbers of every later case of the same shape.

linopy needs a fifth of a second to build a day that HiGHS solves in two milliseconds. So the
formulation is first run with stand-ins for the variables, which only collects its bounds, prices
and coefficients. The names and shapes that it declared identify the model. Only if that model is
new is the formulation run again, on linopy, to learn where in the matrix each number belongs.
"""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable
from typing import Any, Self

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from h2sched.base.quantities import BoolArray, FloatArray
from h2sched.dispatch.case import Case
from h2sched.dispatch.program import Choice, Program, Structure, units_of

Expression = Any
"""A linopy expression, or the stand-in for one."""

_KEPT_INTERVALS = 20_000
"""The models that are kept have no more intervals than this together, or are the only one."""
_MARK, _MARK_STEP = 2.25, 4
"""While linopy builds, coefficient `n` is `_MARK + n * _MARK_STEP`; no sum of such is another."""

_structures: OrderedDict[tuple[object, ...], Structure] = OrderedDict()
_keeping = threading.Lock()
# linopy makes no promise about threads, and its options are global.
_building = threading.Lock()


class _StandIn:
    """Takes part in any expression, and does nothing."""

    def __init__(self, shape: tuple[int, ...] = ()) -> None:
        self.shape = shape

    def _ignore(self, *arguments: object, **options: object) -> Self:
        return self

    def __getattr__(self, name: str) -> Callable[..., Self]:
        return self._ignore

    __add__ = __sub__ = __neg__ = __rmul__ = _ignore


class Builder:
    """What a component declares itself to. A bound may be one number or an array.

    The expressions may depend on the case only through the variables and constraints that exist.
    Any coefficient but 1 and -1 goes through `times`.
    """

    def __init__(self, case: Case, model: linopy.Model | None = None) -> None:
        self._case, self._model = case, model
        self._variables: dict[str, Expression] = {}
        self._axes: dict[str, dict[str, int]] = {}
        self._flows: dict[str, list[Expression]] = defaultdict(list)
        self._given: dict[str, FloatArray | float] = defaultdict(float)
        self._bounds: dict[str, tuple[ArrayLike, ArrayLike, bool]] = {}
        self._rows: dict[str, tuple[ArrayLike, ArrayLike]] = {}
        self._credits: list[tuple[str, FloatArray | float]] = []
        self._coefficients: list[FloatArray] = []
        self._choices: list[Choice] = []
        self._runs: dict[str, tuple[int, ...]] = {}
        self._shortfalls: list[tuple[int, str, float]] = []

    def __getitem__(self, name: str) -> Expression:
        return self._variables[name]

    def has(self, name: str) -> bool:
        return name in self._variables

    def axes(self, name: str) -> dict[str, int]:
        return self._axes[name]

    def variable(
        self,
        name: str,
        *,
        upper: ArrayLike,
        lower: ArrayLike = 0.0,
        integer: bool = False,
        **sizes: int | None,
    ) -> Expression:
        """One for each interval, unless `interval=None`, and along any further axes by size."""
        sizes = {"interval": len(self._case.intervals)} | sizes
        axes = self._axes[name] = {axis: size for axis, size in sizes.items() if size}
        self._bounds[name] = lower, upper, integer
        if self._model is None:
            self._variables[name] = _StandIn(tuple(axes.values()))
        else:
            coords = [pd.RangeIndex(size, name=axis) for axis, size in axes.items()]
            # As an expression once, which linopy would otherwise make anew for every use.
            added = self._model.add_variables(0, coords=coords, name=name)
            self._variables[name] = added.to_linexpr()
        return self._variables[name]

    def shortfall(self, name: str, most: float, rank: int) -> Expression:
        """What is missed of an order. It is 0 if it can be, and else the least, by rising rank."""
        most *= self._case.orders.may_be_missed
        self._shortfalls.append((rank, name, most))
        return self.variable(name, upper=most, interval=None)

    def either(self, one: str, other: str, most: FloatArray, tempting: BoolArray) -> None:
        """Of two variables with the upper bound `most`, at most one is above 0 in any interval.

        That takes a binary, which the solver makes whole only once it has to, and then at first
        where doing both is `tempting`.
        """
        name = f"{one}_allowed"
        allowed = self.times(most, self.variable(name, upper=1))
        self.constrain(f"{one}_if_allowed", self[one] - allowed, at_most=0)
        self.constrain(f"{other}_if_not", self[other] + allowed, at_most=most)
        self._choices.append(Choice(one, other, name, tempting))

    def times(self, coefficients: ArrayLike, variable: Expression) -> Expression:
        first = sum(map(len, self._coefficients))
        shape = variable.shape if self._model is None else variable.const.shape
        self._coefficients.append(np.full(shape, coefficients, float).ravel())
        if self._model is None:
            return variable
        marks = _MARK + _MARK_STEP * (first + np.arange(len(self._coefficients[-1])))
        return variable * variable.const.copy(data=marks.reshape(shape))

    def by_day(self, variable: Expression) -> Expression:
        return self.summed(variable, self._case.intervals_per_day, "day")

    def summed(self, series: Expression, lengths: tuple[int, ...], axis: str) -> Expression:
        """The sums of runs of intervals of these lengths, along a new axis."""
        self._runs[axis] = lengths
        if self._model is None:
            return series
        if len(lengths) == sum(lengths):
            return series.rename(interval=axis)
        coords = [pd.RangeIndex(sum(lengths), name="interval")]
        runs = np.repeat(np.arange(len(lengths)), lengths)
        return series.groupby(xr.DataArray(runs, coords=coords, name=axis)).sum()

    def constrain(
        self,
        name: str,
        expression: Expression,
        *,
        equals: ArrayLike | None = None,
        at_least: ArrayLike = -np.inf,
        at_most: ArrayLike = np.inf,
        only_if: bool = True,
    ) -> None:
        bounds = (at_least, at_most) if equals is None else (equals, equals)
        self._rows[name] = bounds if only_if else (-np.inf, np.inf)
        if self._model is not None:
            # Only the left side counts, and having linopy move a 0 across takes twice as long.
            left = expression.data[["coeffs", "vars"]].assign(sign="=", rhs=0.0)
            row = linopy.Constraint(left, self._model, skip_broadcast=True)
            self._model.add_constraints(row, name=name)

    def supply(self, balance: str, expression: Expression) -> None:
        self._flows[balance].append(expression)

    def take(self, balance: str, expression: Expression, less: FloatArray | float = 0.0) -> None:
        self._flows[balance].append(-expression)
        self._given[balance] = self._given[balance] - less

    def balance(self, name: str) -> None:
        flows = self._flows[name]
        total = flows[0] if self._model is None else linopy.merge(flows)
        self.constrain(f"{name}_balance", total, equals=self._given[name])

    def credit(self, name: str, gain: FloatArray | float) -> None:
        """Add `gain` times a variable to the objective, which is maximised."""
        self._credits.append((name, gain))

    def identity(self) -> tuple[object, ...]:
        variables = tuple((name, *axes.items()) for name, axes in self._axes.items())
        return tuple(self._runs.items()), variables, tuple(self._rows), len(self._coefficients)

    def program(self, structure: Structure) -> Program:
        program = Program(structure, np.concatenate(self._coefficients), units_of(self._case.plant))
        for name, (lower, upper, integer) in self._bounds.items():
            program.part(name, program.lower)[...] = lower
            program.part(name, program.upper)[...] = upper
            program.integer[structure.columns[name]] = integer
        for name, (lower, upper) in self._rows.items():
            program.row_lower[structure.rows[name]] = np.ravel(lower)
            program.row_upper[structure.rows[name]] = np.ravel(upper)
        for name, gain in self._credits:
            program.part(name, program.gain)[...] += gain
        program.shortfalls = [name for _, name, most in sorted(self._shortfalls) if most]
        program.choices = self._choices
        return program


Formulation = Callable[[Builder, Case], None]


def build(formulation: Formulation, case: Case) -> Program:
    numbers = Builder(case)
    formulation(numbers, case)
    identity = numbers.identity()
    with _keeping:
        if structure := _structures.get(identity):
            _structures.move_to_end(identity)
    if structure is None:
        structure = _structure(formulation, case)
        _keep(identity, structure)
    return numbers.program(structure)


def _keep(identity: tuple[object, ...], structure: Structure) -> None:
    with _keeping:
        _structures[identity] = structure
        _structures.move_to_end(identity)
        while len(_structures) > 1 and _kept_intervals() > _KEPT_INTERVALS:
            # A period's model takes the room of hundreds of days', and is needed again far less.
            others = list(_structures)[:-1]
            del _structures[max(others, key=lambda kept: _structures[kept].intervals)]


def _kept_intervals() -> int:
    return sum(structure.intervals for structure in _structures.values())


def _structure(formulation: Formulation, case: Case) -> Structure:
    with _building:
        model = linopy.Model()
        formulation(Builder(case, model), case)
        matrix = csc_array(model.matrices.A)
    marked = np.flatnonzero(np.abs(matrix.data) != 1)
    number, remainder = np.divmod(np.abs(matrix.data[marked]) - _MARK, _MARK_STEP)
    if remainder.any():
        raise ValueError("a coefficient bypasses Builder.times, or a row has a variable twice")
    matrix.data = np.sign(matrix.data)
    return Structure(
        signs=matrix,
        marked_entries=marked.astype(np.int64),
        marked_coefficients=number.astype(np.int64),
        columns={name: slice(*variable.range) for name, variable in model.variables.items()},
        shapes={name: variable.shape for name, variable in model.variables.items()},
        rows={name: slice(*constraint.range) for name, constraint in model.constraints.items()},
        intervals=len(case.intervals),
    )
