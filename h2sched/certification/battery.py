"""Follow power that does not qualify through a battery, which is taken to be well mixed."""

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


@dataclass(frozen=True, eq=False)
class Battery:
    size_mwh: float = np.inf
    one_way_efficiency: float = 1.0
    opening: Content = Content()  # noqa: RUF009 (immutable)
    levels_mwh: FloatArray | None = None
    """At the start of each hour, or NaN where the flows alone give it."""
    always_qualifies: bool = False
    """Whether there is no other power that could have charged it."""

    def follow(
        self, charge_mwh: FloatArray, unmatched_mwh: FloatArray, discharge_mwh: FloatArray
    ) -> tuple[FloatArray, list[Content]]:
        """The part of each hour's discharge that does not qualify, and the content at the edges of
        the hours. `unmatched_mwh` is that part of the charging.

        A discharge beyond what the battery holds has no power behind it, and does not qualify.
        """
        efficiency, content = self.one_way_efficiency, self.opening
        levels = np.full(len(charge_mwh), np.nan) if self.levels_mwh is None else self.levels_mwh
        given_mwh, contents = [], [content]
        flows = levels, charge_mwh * efficiency, unmatched_mwh * efficiency, discharge_mwh
        for level, added, unmatched, discharged in np.column_stack(flows).tolist():
            if level >= 0:
                content = content.at(level, qualifies=self.always_qualifies)
            content = Content(content.level_mwh + added, content.unmatched_mwh + unmatched)
            taken = discharged / efficiency
            content = content.at(max(content.level_mwh, taken))
            given_mwh.append(discharged * content.unmatched_fraction)
            content = content.at(min(content.level_mwh - taken, self.size_mwh))
            contents.append(content)
        return np.array(given_mwh), contents
