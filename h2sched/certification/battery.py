"""Follow power that does not qualify through a battery, which is taken to be well mixed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from h2sched.base.quantities import FloatArray

_DUST_MWH = 1e-6


class Content(NamedTuple):
    """What a battery holds, and how much of that does not qualify."""

    level_mwh: float = 0.0
    unmatched_mwh: float = 0.0

    def at(self, level_mwh: float, *, qualifies: bool = False) -> "Content":
        """At another level. Whatever that adds has no known origin, unless it `qualifies`."""
        added_mwh = level_mwh - self.level_mwh
        if added_mwh < 0:
            return Content(level_mwh, self.unmatched_mwh * level_mwh / self.level_mwh)
        is_unknown = added_mwh > _DUST_MWH and not qualifies
        return Content(level_mwh, self.unmatched_mwh + (added_mwh if is_unknown else 0.0))

    @property
    def unmatched_fraction(self) -> float:
        return self.unmatched_mwh / self.level_mwh if self.unmatched_mwh > _DUST_MWH else 0.0


class Course(NamedTuple):
    """What became of a battery, by hour."""

    unmatched_mwh: FloatArray
    """The part of the discharge that does not qualify."""
    spilled_mwh: FloatArray
    """Charging that it had no room for, and that the site must have used otherwise."""
    spilled_unmatched_mwh: FloatArray
    contents: list[Content]
    """Before the first hour, and after each."""


@dataclass(frozen=True, eq=False)
class Battery:
    size_mwh: float = np.inf
    one_way_efficiency: float = 1.0
    opening: Content = Content()  # noqa: RUF009 (immutable)
    levels_mwh: FloatArray | None = None
    """At the start of each hour, or NaN where the flows alone give it. Below 0, that much of the
    hour's own charge is lost."""
    always_qualifies: bool = False
    """Whether there is no other power that could have charged it."""

    def follow(
        self, charge_mwh: FloatArray, unmatched_mwh: FloatArray, discharge_mwh: FloatArray
    ) -> Course:
        """`unmatched_mwh` is the part of the charging that does not qualify.

        A discharge beyond what the battery holds has no power behind it, and does not qualify.
        """
        efficiency, content = self.one_way_efficiency, self.opening
        if not (self.size_mwh or charge_mwh.any() or discharge_mwh.any()):
            return Course(charge_mwh, charge_mwh, charge_mwh, [content] * (len(charge_mwh) + 1))
        levels = np.full(len(charge_mwh), np.nan) if self.levels_mwh is None else self.levels_mwh
        found, contents = [], [content]
        flows = levels, charge_mwh * efficiency, unmatched_mwh * efficiency, discharge_mwh
        for level, added, unmatched, discharged in np.column_stack(flows).tolist():
            if not math.isnan(level):
                content = content.at(max(level, 0), qualifies=self.always_qualifies)
            content = Content(content.level_mwh + added, content.unmatched_mwh + unmatched)
            if level < 0:
                content = content.at(max(content.level_mwh + level, 0))
            taken = discharged / efficiency
            content = content.at(max(content.level_mwh, taken))
            fraction, left = content.unmatched_fraction, content.level_mwh - taken
            spilled = max(left - self.size_mwh, 0.0) / efficiency
            found.append((discharged * fraction, spilled, spilled * fraction))
            contents.append(content := content.at(min(left, self.size_mwh)))
        given_mwh, spilled_mwh, spilled_unmatched_mwh = np.reshape(found, (-1, 3)).T
        return Course(given_mwh, spilled_mwh, spilled_unmatched_mwh, contents)
