"""A linopy model as arrays, whose numbers can be set by name without building it again."""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from h2sched.dispatch.formulation import Layout, build_model
from h2sched.quantities import BoolArray, FloatArray, IntArray

LONGEST_KEPT_INTERVALS = 800

# linopy makes no promise about threads, and its options are global.
_BUILDING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Structure:
    """What a build yields. Solves share it, and never write to it."""

    matrix: csc_array
    columns: dict[str, slice]
    rows: dict[str, slice]
    upper: FloatArray
    row_lower: FloatArray
    row_upper: FloatArray
    integer: BoolArray
    mass_entries: IntArray
    """Where the matrix's data holds the weights' coefficients in the hydrogen balance."""


def structure_for(layout: Layout) -> Structure:
    """The built model. A long period's is not kept: it is large, and solving it takes longer."""
    keep = sum(layout.intervals_per_day) <= LONGEST_KEPT_INTERVALS
    return (_build_once if keep else _build)(layout)


def _build(layout: Layout) -> Structure:
    with _BUILDING:
        model = build_model(layout)
        matrices = model.matrices
    matrix = csc_array(matrices.A)
    columns = {name: slice(*variable.range) for name, variable in model.variables.items()}
    rows = {name: slice(*constraint.range) for name, constraint in model.constraints.items()}
    balance, weights = rows["hydrogen_balance"], columns["weight"]
    entries = np.arange(matrix.indptr[weights.start], matrix.indptr[weights.stop], dtype=np.int64)
    entry_rows = matrix.indices[entries]
    return Structure(
        matrix=matrix,
        columns=columns,
        rows=rows,
        upper=matrices.ub,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        integer=matrices.vtypes != "C",
        mass_entries=entries[(entry_rows >= balance.start) & (entry_rows < balance.stop)],
    )


_build_once = lru_cache(maxsize=64)(_build)


class Program:
    """One solve's own copy of the numbers: maximise `gain @ x + offset` within the bounds."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.coefficients: FloatArray = structure.matrix.data.copy()
        self.gain = np.zeros_like(structure.upper)
        self.offset = 0.0
        self.lower, self.upper = np.zeros_like(structure.upper), structure.upper.copy()
        self.row_lower, self.row_upper = structure.row_lower.copy(), structure.row_upper.copy()
        self.integer = structure.integer.copy()

    def set_variable(
        self, name: str, gain: ArrayLike = 0.0, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf
    ) -> None:
        columns = self.structure.columns[name]
        self.gain[columns] = np.ravel(gain)
        self.lower[columns], self.upper[columns] = np.ravel(lower), np.ravel(upper)

    def set_rows(self, name: str, lower: float, upper: float, first_only: bool = False) -> None:
        rows = self.structure.rows[name]
        rows = slice(rows.start, rows.start + 1) if first_only else rows
        self.row_lower[rows], self.row_upper[rows] = lower, upper

    def set_point_masses(self, masses: FloatArray) -> None:
        self.coefficients[self.structure.mass_entries] = -masses.ravel()

    def objective(self, values: FloatArray) -> float:
        return float((self.gain * values).sum() + self.offset)

    def part(self, name: str, values: FloatArray) -> FloatArray:
        """The entries of `values`, one per column, that belong to a variable."""
        return values[self.structure.columns[name]]
