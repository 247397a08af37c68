"""A program in the solver's units, and a start for one that is too long to solve from nothing."""

from collections.abc import Mapping
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from h2sched.base.quantities import FloatArray, IntArray
from h2sched.dispatch.program import Columnwise

Options = Mapping[str, bool | int | float | str]


class LinearProgram(NamedTuple):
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

        A pivot costs more the longer the program is. The parts take nearly all the pivots at a
        small program's cost, and the dual simplex method then has only the joins left to mend.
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
            highs = LinearProgram(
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
