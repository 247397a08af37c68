"""Linear expressions: a row of sums of variables, each times a number."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from h2sched.base.quantities import FloatArray, IntArray


class Term(NamedTuple):
    """Entry `rows[i]` of an expression holds `factors[i]` times the variable `columns[i]`."""

    rows: IntArray
    columns: IntArray
    factors: FloatArray


class Expression:
    """Expressions of one size add and subtract, and multiply by a number or by one for each entry.

    Anything else is refused: a constant belongs in a constraint's bounds.
    """

    __array_ufunc__ = None  # An array on the left then leaves the product to `__rmul__`.

    def __init__(self, size: int, terms: Iterable[Term] = ()) -> None:
        self.size, self.terms = size, tuple(terms)

    def __add__(self, other: "Expression") -> "Expression":
        if not isinstance(other, Expression):
            raise TypeError("an expression holds no constant; move it into the bounds")
        if other.size != self.size:
            raise ValueError(f"expressions of {self.size} and {other.size} entries do not add up")
        return Expression(self.size, self.terms + other.terms)

    __radd__ = __add__

    def __sub__(self, other: "Expression") -> "Expression":
        return self + -other

    def __rsub__(self, other: "Expression") -> "Expression":
        return -self + other

    def __neg__(self) -> "Expression":
        return Expression(self.size, (Term(r, c, -f) for r, c, f in self.terms))

    def __mul__(self, by: FloatArray | float) -> "Expression":
        if isinstance(by, Expression):
            raise TypeError("the product of two expressions is not linear")
        if not isinstance(by, np.ndarray) or not by.ndim:
            by = float(by)
            return Expression(self.size, (Term(r, c, f * by) for r, c, f in self.terms))
        if by.shape != (self.size,):
            raise ValueError(f"factors of shape {by.shape} do not fit {self.size} entries")
        return Expression(self.size, (Term(r, c, f * by[r]) for r, c, f in self.terms))

    __rmul__ = __mul__

    def __bool__(self) -> bool:
        raise TypeError("an expression has no truth value; pass bounds to `constrain`")

    def summed(self, groups: IntArray, count: int) -> "Expression":
        """Each entry is added to the group of that number, or to none if it is negative."""
        if len(groups) != self.size:
            raise ValueError(f"{len(groups)} groups do not fit {self.size} entries")
        terms = (Term(groups[rows], columns, factors) for rows, columns, factors in self.terms)
        if groups.min(initial=0) < 0:
            terms = (Term(r[r >= 0], c[r >= 0], f[r >= 0]) for r, c, f in terms)
        return Expression(count, terms)

    def at(self, index: IntArray) -> "Expression":
        """The entries of these numbers, and nothing where a number is negative."""
        rows, terms = np.flatnonzero(index >= 0), []
        for term in self.terms:
            place = np.full(self.size, -1)
            place[term.rows] = np.arange(len(term.rows))
            if np.count_nonzero(place >= 0) != len(term.rows):
                raise ValueError("entries cannot be picked from a sum; pick first, and then sum")
            picked = place[index[rows]]
            found = picked[picked >= 0]
            terms.append(Term(rows[picked >= 0], term.columns[found], term.factors[found]))
        return Expression(len(index), terms)

    def value(self, values: FloatArray) -> FloatArray:
        """Given that of every variable."""
        total = np.zeros(self.size)
        for rows, columns, factors in self.terms:
            total += np.bincount(rows, factors * values[columns], self.size)
        return total
