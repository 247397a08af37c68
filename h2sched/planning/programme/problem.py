"""One day, its futures and its duties, as the programme takes them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from h2sched.certification.hours import Hours, hours_of
from h2sched.controllers.reservation import Reservation
from h2sched.dispatch.case import Case
from h2sched.dispatch.commitment import Commitment
from h2sched.dispatch.day_solver import within_the_plant
from h2sched.dispatch.duties import Duties, Earlier
from h2sched.dispatch.stakes import Stakes
from h2sched.dispatch.timeline import Timeline
from h2sched.planning.merit.values.tables import OWED_DAYS
from h2sched.planning.morning import Morning
from h2sched.planning.pace.site import Site, sun_scale
from h2sched.planning.programme.futures import Ahead
from h2sched.plant import PlantState

_SURE_DAYS = 14


@dataclass(frozen=True, eq=False)
class Problem:
    morning: Morning

    @cached_property
    def opening(self) -> tuple[PlantState, list[str]]:
        """The state before the first interval to be decided, and any notes on it."""
        return within_the_plant(
            self.morning.terms.plant,
            self.morning.kept.state if self.morning.kept else self.morning.state,
        )

    @cached_property
    def hours(self) -> Hours | None:
        rules = self.morning.terms.matching_rules
        return (
            hours_of(rules, self.morning.calendar.date, self.morning.day[None]) if rules else None
        )

    @cached_property
    def ahead(self) -> Ahead:
        eve = self.morning.calendar.date - self.morning.calendar.date.resolution
        sun = sun_scale(self.morning.terms.plant, self.morning.model, eve, self.morning.past)
        site = Site(float(self.morning.briefing.site_scale[0]), sun)
        return Ahead(self.morning.terms, self.morning.model, site, self.morning.calendar, 1)

    @cached_property
    def today(self) -> Timeline:
        whole = Timeline.of_days(
            self.morning.calendar.date, self.morning.day[None], self.morning.terms.matching_rules
        )
        return whole.without_first(self.morning.kept_count) if self.morning.kept else whole

    @cached_property
    def is_hedged(self) -> bool:
        """Whether the guard only weighs a calm spell, and leaves the rest to the likely futures.

        Under the hourly rule a calm month could never deliver its volume, and acting on that from
        the first day on would more than double what not knowing the future costs. So where the
        programme chooses and sees the period's end, and only the rule keeps the grid from making
        the rest, the guard holds at any price in the last days alone.
        """
        morning, days_left = self.morning, self.morning.calendar.days_left
        is_early = morning.controller.paces_by_values and _SURE_DAYS < days_left <= OWED_DAYS
        return bool(
            is_early and self.hours and self.hours.hourly[0] and self.ahead.grid_suffices(days_left)
        )

    @cached_property
    def duties(self) -> Duties:
        terms, calendar = self.morning.terms, self.morning.calendar
        timeline = self.ahead.after(
            self.today, self.morning.day, self.morning.past, self.morning.later_days
        )
        off_position = self.morning.position.cost_per_mwh if self.morning.position else 0.0
        uncertified = (terms.matching_rules and terms.matching_rules.uncertified_cost_per_kg) or 0.0
        more_per_mwh = off_position + uncertified / terms.plant.mwh_per_kg
        stakes = Stakes.of(terms.plant, timeline, terms.guard, more_per_mwh, self.is_hedged)
        far_price = None
        if isinstance(self.morning.controller, Reservation) and calendar.days_left > OWED_DAYS:
            in_hand_kg = np.array([self.morning.delivered_kg + self.morning.state.tank_kg])
            far_price = float(
                self.morning.controller.blended_price_per_kg(self.morning.briefing, in_hand_kg)[0]
            )
        if self.morning.kept:
            first, *later = calendar.dues
            first = first._replace(counted_kg=first.counted_kg + self.morning.done_kg)
            calendar = replace(calendar, dues=[first, *later])
        return Duties(
            terms.plant, timeline, calendar, stakes, terms.matching_rules, self._earlier, far_price
        )

    def case(self, duties: Duties, *further: Commitment) -> Case:
        commitments = (*duties.commitments, *further)
        return Case(duties.plant, duties.timeline, self.opening[0], commitments, duties.rules)

    @property
    def _earlier(self) -> Earlier:
        rules, hours, kept = self.morning.terms.matching_rules, self.hours, self.morning.kept
        sold_kg = float(kept.flows.market_kg.sum()) if kept else 0.0
        if not (rules and hours):
            return Earlier(self.morning.done_kg, sold_kg)
        month, under_way_mwh = self.morning.month, 0.0
        if kept:
            usage = kept.flows.usage.map(
                lambda past: np.pad(past, (0, len(self.morning.day) - len(past)))
            )
            under_way = hours.of_interval == hours.of_interval[self.morning.kept_count]
            under_way_mwh = float((usage.generated_mwh - usage.drawn_mwh)[under_way].sum())
            month = month.plus(rules, hours, usage.map(lambda each: each * ~under_way))
        earlier = Earlier.of_month(rules, month, bool(hours.hourly[0]))
        spare_mwh = earlier.months_spare_mwh + under_way_mwh
        return Earlier(
            self.morning.done_kg, sold_kg, under_way_mwh, spare_mwh, earlier.months_headroom_mwh
        )
