"""A programme in the solver's units, and a start for one that is too long to solve from nothing."""

from collections.abc import Mapping
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from h2sched.base.quantities import BoolArray, FloatArray, IntArray
from h2sched.dispatch.programme import Programme

Options = Mapping[str, bool | int | float | str]


class Columnwise(NamedTuple):
    """A sparse matrix. SciPy's own would take longer to make than a day takes to solve."""

    column_starts: IntArray
    rows: IntArray
    entries: FloatArray


class Scaling(NamedTuple):
    """Which of a programme's columns and rows the solver gets, and its units for them."""

    columns: BoolArray
    rows: BoolArray
    row_units: FloatArray
    money: float


class Scaled(NamedTuple):
    gain: FloatArray
    lower: FloatArray
    upper: FloatArray
    row_lower: FloatArray
    row_upper: FloatArray
    matrix: Columnwise

    def loaded(self, options: Options) -> highspy.Highs:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(
            len(self.gain),
            len(self.row_lower),
            len(self.matrix.entries),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            self.gain,
            self.lower,
            self.upper,
            self.row_lower,
            self.row_upper,
            *self.matrix,
            np.zeros(len(self.gain), dtype=np.int32),
        )
        return highs

    def basis_by_parts(self, parts: IntArray, options: Options) -> highspy.HighsBasis | None:
        """The best basis without the rows that join one part of the columns to another.

        A pivot costs more the longer the programme is. The parts take nearly all the pivots at a
        small programme's cost, and the dual simplex method then has only the joins left to mend.
        """
        starts, entry_rows, entries = self.matrix
        shape = len(self.row_lower), len(self.gain)
        whole = csc_array((entries, entry_rows, starts), shape=shape)
        entry_parts = np.repeat(parts, np.diff(starts))
        first, last = np.full(shape[0], parts.max()), np.full(shape[0], parts.min())
        np.minimum.at(first, entry_rows, entry_parts)
        np.maximum.at(last, entry_rows, entry_parts)
        row_status, column_status = (
            np.full(size, highspy.HighsBasisStatus.kBasic, object) for size in shape
        )
        for part in np.unique(parts):
            columns = np.flatnonzero(parts == part)
            rows = np.flatnonzero((first == part) & (last == part))
            own = whole[:, columns][rows]
            highs = Scaled(
                self.gain[columns],
                self.lower[columns],
                self.upper[columns],
                self.row_lower[rows],
                self.row_upper[rows],
                Columnwise(own.indptr, own.indices, own.data),
            ).loaded(options)
            highs.run()
            if not (found := highs.getBasis()).valid:
                return None
            column_status[columns], row_status[rows] = found.col_status, found.row_status
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = list(column_status), list(row_status)
        basis.valid, basis.alien = True, False
        return basis


def scaled(programme: Programme) -> tuple[Scaled, Scaling]:
    """Without the columns that can only be 0, and the rows that bind nothing."""
    live = (programme.upper > 0) | (programme.lower < 0)
    row_lower, row_upper, (rows, columns, factors) = (
        programme.row_lower,
        programme.row_upper,
        programme.entries,
    )
    kept = live[columns] & ((row_lower > -np.inf) | (row_upper < np.inf))[rows] & (factors != 0)
    places, factors = columns[kept] * len(row_lower) + rows[kept], factors[kept]
    order = places.argsort(kind="stable")
    places, factors = places[order], factors[order]
    if not (firsts := places[1:] != places[:-1]).all():
        # HiGHS takes a variable only once in a row.
        (firsts_at,) = np.append(True, firsts).nonzero()
        places, factors = places[firsts_at], np.add.reduceat(factors, firsts_at)
    columns, rows = np.divmod(places, len(row_lower))
    factors = factors * programme.unit[columns]
    row_units = np.zeros(len(row_lower))
    np.maximum.at(row_units, rows, np.abs(factors))
    # A row with no column left still counts if nothing at all would break it.
    used = (row_units > 0) | (row_lower > 0) | (row_upper < 0)
    row_units[row_units == 0] = 1
    row_units = np.minimum(row_units, programme.unit.max())
    present = factors != 0
    matrix = Columnwise(
        np.append(0, np.bincount(columns[present], minlength=len(live))[live].cumsum()),
        used.cumsum()[rows[present]] - 1,
        (factors / row_units[rows])[present],
    )
    units = programme.unit[live]
    gain = programme.gain[live] * units
    scaling = Scaling(live, used, row_units[used], _money_unit(gain))
    return Scaled(
        gain / scaling.money,
        programme.lower[live] / units,
        programme.upper[live] / units,
        row_lower[used] / scaling.row_units,
        row_upper[used] / scaling.row_units,
        matrix,
    ), scaling


def _money_unit(gain: FloatArray) -> float:
    """A unit that brings a typical gain near 1, where HiGHS's tolerances are meant to apply."""
    sizes = np.sort(np.abs(gain[gain != 0]))
    return float(max(sizes[len(sizes) // 2], sizes[-1] / 1e8, 1e-200)) if len(sizes) else 1.0
