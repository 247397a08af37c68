"""A model as the arrays that a solver takes."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csc_array

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.plant import Plant

TOLERANCE = 1e-9
"""By how much a constraint may be missed, in the solver's units."""

_UNIT_ENDINGS = ("", "_mwh", "_kg")
"""A variable's name gives its unit. A row has the last of these that any of its variables has."""


def units_of(plant: Plant) -> FloatArray:
    """The solver's unit for each of `_UNIT_ENDINGS`, which keeps its numbers near 1.

    Mass is in hours of full production. A large plant takes down to a thousandth of that, so that
    the tolerance stays under a milligram.
    """
    largest_mw = min(plant.electrolyser_mw, max(plant.best_supply_mw, 1e-6))
    hourly_kg = largest_mw / plant.mwh_per_kg
    unit_kg = max(min(hourly_kg, 100), hourly_kg / 1000)
    return np.array([1, unit_kg * plant.mwh_per_kg, unit_kg])


@dataclass(frozen=True, eq=False)
class Structure:
    """What a build yields. Solves share it, and never write to it."""

    signs: csc_array
    """The matrix, with 1 or -1 also where a case has its own coefficient."""
    marked_entries: IntArray
    """Those places in the matrix's data."""
    marked_coefficients: IntArray
    """Which of a case's coefficients each of them takes."""
    columns: dict[str, slice]
    shapes: dict[str, tuple[int, ...]]
    rows: dict[str, slice]
    intervals: int

    @cached_property
    def column_units(self) -> IntArray:
        """Index into `_UNIT_ENDINGS`."""
        units = np.zeros(self.signs.shape[1], np.int64)
        for name, columns in self.columns.items():
            units[columns] = max(i for i, end in enumerate(_UNIT_ENDINGS) if name.endswith(end))
        return units

    @cached_property
    def entry_columns(self) -> IntArray:
        return np.repeat(np.arange(self.signs.shape[1]), np.diff(self.signs.indptr))

    @cached_property
    def row_units(self) -> IntArray:
        units = np.zeros(self.signs.shape[0], np.int64)
        np.maximum.at(units, self.signs.indices, self.column_units[self.entry_columns])
        return units


class Choice(NamedTuple):
    """See `Builder.either`."""

    one: str
    other: str
    binary: str
    tempting: BoolArray


class Columnwise(NamedTuple):
    """A sparse matrix. SciPy's own would take longer to slice than a day takes to solve."""

    column_starts: IntArray
    rows: IntArray
    entries: FloatArray


class Program:
    """One solve's own numbers, in the plant's units: maximise `gain @ x` within the bounds."""

    def __init__(self, structure: Structure, coefficients: FloatArray, units: FloatArray) -> None:
        rows, columns = structure.signs.shape
        self.structure = structure
        self.entries: FloatArray = structure.signs.data.copy()
        self.entries[structure.marked_entries] *= coefficients[structure.marked_coefficients]
        self.column_units, self.row_units = (
            units[structure.column_units],
            units[structure.row_units],
        )
        self.gain, self.lower, self.upper = np.zeros((3, columns))
        self.row_lower, self.row_upper = np.zeros((2, rows))
        self.integer = np.zeros(columns, bool)
        self.shortfalls: list[str] = []
        """What may be missed of the orders, the most important first."""
        self.choices: list[Choice] = []

    def part(self, name: str, values: FloatArray) -> FloatArray:
        """A view of the entries of `values`, one per column, that belong to a variable."""
        return values[self.structure.columns[name]].reshape(self.structure.shapes[name])

    def amounts(self, name: str, values: FloatArray) -> FloatArray:
        """A variable's part of a solution, less the solver's dust; 0 if the model lacks it."""
        if name not in self.structure.columns:
            return np.zeros(self.structure.intervals)
        found = self.part(name, values)
        return np.where(found > self.part(name, self.column_units) * TOLERANCE / 1000, found, 0.0)

    def scaled_matrix(self, columns: BoolArray) -> tuple[Columnwise, BoolArray]:
        """These columns in the solver's units, and the rows that it has: those that bind them."""
        entry_rows, entry_columns = self.structure.signs.indices, self.structure.entry_columns
        bounded = (self.row_lower > -np.inf) | (self.row_upper < np.inf)
        kept = columns[entry_columns] & bounded[entry_rows] & (self.entries != 0)
        entry_rows, entry_columns = entry_rows[kept], entry_columns[kept]
        # A row with no column left still counts if nothing at all would break it.
        rows = (self.row_lower > 0) | (self.row_upper < 0)
        rows[entry_rows] = True
        counts = np.bincount(entry_columns, minlength=len(columns))[columns]
        matrix = Columnwise(
            column_starts=np.append(0, counts.cumsum()),
            rows=rows.cumsum()[entry_rows] - 1,
            entries=self.entries[kept]
            * self.column_units[entry_columns]
            / self.row_units[entry_rows],
        )
        return matrix, rows

    def objective(self, values: FloatArray) -> float:
        return float((self.gain * values).sum())

    def minimising(self, name: str) -> Self:
        """The same bounds, with the least of one variable as the only aim."""
        other = copy.copy(self)
        other.gain = np.zeros_like(self.gain)
        other.part(name, other.gain)[...] = -1
        return other

    def is_whole(self, values: FloatArray) -> bool:
        integers = values[self.integer]
        whole = (np.abs(integers - integers.round()) <= TOLERANCE).all()
        return bool(whole and not self.unmade_choices(values).any())

    def unmade_choices(self, values: FloatArray) -> BoolArray:
        """The binaries to make whole, since a solution has both sides of a choice above 0."""
        columns = np.zeros(len(values), bool)
        for one, other, binary, tempting in self.choices:
            smaller = np.minimum(self.part(one, values), self.part(other, values))
            if (both := smaller > 10 * TOLERANCE * self.part(one, self.column_units)).any():
                self.part(binary, columns)[...] = both | tempting
        return columns
