"""The contract's rules, and the market's limit, as commitments over any timeline."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from h2sched.base.quantities import GRAM_KG, FloatArray, IntArray
from h2sched.certification.balance import MonthBalance
from h2sched.certification.rules import SHARE_OF_MONTHS_LIMIT, Certification
from h2sched.dispatch.calendar import Calendar
from h2sched.dispatch.commitment import Commitment, Windows
from h2sched.dispatch.flow_band import FlowBand, flow_band
from h2sched.dispatch.stakes import Stakes
from h2sched.dispatch.timeline import NONE, Timeline
from h2sched.plant import Plant


@dataclass(frozen=True)
class Earlier:
    """What counts towards the windows that are open as a timeline begins."""

    delivered_today_kg: float = 0.0
    sold_today_kg: float = 0.0
    hours_spare_mwh: float = 0.0
    months_spare_mwh: float = 0.0
    months_headroom_mwh: float = 0.0

    @classmethod
    def of_month(cls, rules: Certification, month: MonthBalance, hourly: bool) -> Self:
        spare_mwh, tolerated_mwh = month.balance_mwh, month.tolerated_mwh
        if rules.uncertified_cost_per_kg is None:
            return cls(months_spare_mwh=spare_mwh)
        if hourly:
            # The earlier hours can bear their own debt, but none of a later hour's.
            return cls(months_spare_mwh=spare_mwh + min(tolerated_mwh, max(-spare_mwh, 0)))
        headroom_mwh = SHARE_OF_MONTHS_LIMIT * tolerated_mwh
        return cls(months_spare_mwh=spare_mwh, months_headroom_mwh=headroom_mwh)


class Limits(NamedTuple):
    """The least and the most that each commitment allows of what is decided for one day."""

    in_turn: dict[
        Literal["daily_minimum", "daily_maximum", "remaining", "flow"], tuple[float, float]
    ]

    def clip(self, kg: float) -> float:
        for least_kg, most_kg in self.in_turn.values():
            kg = min(max(kg, least_kg), most_kg)
        return kg

    @property
    def least_kg(self) -> float:
        return self.clip(0.0)

    @property
    def most_kg(self) -> float:
        return self.clip(np.inf)


@dataclass(frozen=True, eq=False)
class Duties:
    plant: Plant
    timeline: Timeline
    calendar: Calendar
    stakes: Stakes
    rules: Certification | None = None
    earlier: Earlier = field(default_factory=Earlier)
    far_price_per_kg: float | None = None
    """Of what is still owed where the timeline ends within a period. None keeps an even pace."""

    @cached_property
    def commitments(self) -> tuple[Commitment, ...]:
        return (
            *self._flow(),
            *self._daily_limits(),
            *self._volume(),
            *market_limit(self.plant, self.timeline, self.earlier.sold_today_kg),
            *self._matching(),
        )

    @cached_property
    def _due(self) -> IntArray:
        """Of each span."""
        return self.calendar.due[self.timeline.day]

    @cached_property
    def _band(self) -> FlowBand:
        """By stage."""
        timeline, due = self.timeline, self._due[self.timeline.step_span]
        least_kg, most_kg = np.zeros(len(due)), np.full(len(due), np.inf)
        for number, (period, agreement, _) in enumerate(self.calendar.dues[: due.max() + 1]):
            if band := flow_band(agreement, timeline.steps, period.volume_kg):
                least_kg = np.where(due == number, band.least_kg, least_kg)
                most_kg = np.where(due == number, band.most_kg, most_kg)
        return FlowBand(least_kg, most_kg).map(timeline.by_stage)

    @cached_property
    def _daily(self) -> FlowBand:
        """By span. The flow limits have the last word."""
        timeline, band = self.timeline, self._band.map(self.timeline.by_span)
        limits_kg = np.array(
            [
                [terms.min_daily_kg * (period.volume_kg > 0), terms.max_daily_kg or np.inf]
                for period, terms, _ in self.calendar.dues
            ]
        )[self._due].T
        left_kg = (
            limits_kg * timeline.days - self.earlier.delivered_today_kg * timeline.span_decided
        )
        return FlowBand(*np.minimum(np.maximum(left_kg, band.least_kg), band.most_kg))

    @cached_property
    def todays_limits(self) -> Limits:
        flow, daily = self._band.map(self.timeline.by_span)[0], self._daily[0]
        due, volume = self.calendar.dues[0], [c for c in self.commitments if c.name == "volume"]
        most_kg = float(np.ravel(volume[0].most)[0]) if volume else np.inf
        # The volume leaves room for the later days' minimums, and yields to today's.
        leaves_kg = most_kg if most_kg < due.owed_kg - GRAM_KG else np.inf
        least_kg = float(daily.least_kg) * bool(due.agreement.min_daily_kg)
        return Limits(
            {
                "daily_minimum": (least_kg, max(leaves_kg, least_kg)),
                "daily_maximum": (
                    0.0,
                    float(daily.most_kg) if daily.most_kg < flow.most_kg else np.inf,
                ),
                "remaining": (0.0, most_kg),
                "flow": (float(flow.least_kg), float(flow.most_kg)),
            }
        )

    def _flow(self) -> Iterator[Commitment]:
        """In every stage the buyer gets its minimum flow or its nomination, and no more than it
        can take. What cannot be kept is missed late, since a lull may yet pass."""
        timeline, band = self.timeline, self._band
        if band.least_kg.any() or np.isfinite(band.most_kg).any():
            stages = np.arange(len(timeline.span))
            sooner = 1 + 1e-3 * np.maximum(1 - stages / max(timeline.intervals, 1), 0) * (
                timeline.span_decided.sum() == 1
            )
            price = self.stakes.flow[timeline.span] * sooner
            yield flow_limits(timeline, band, price)

    def _daily_limits(self) -> Iterator[Commitment]:
        if any(terms.min_daily_kg or terms.max_daily_kg for _, terms, _ in self.calendar.dues):
            band, least_kg = self._band.map(self.timeline.by_span), self._daily.least_kg
            yield Commitment(
                "daily",
                "hpa_kg",
                Windows.daily(self.timeline, self.timeline.span),
                least=np.where(least_kg > band.least_kg, least_kg, -np.inf),
                most=self._daily.most_kg,
                short_price=self.stakes.daily,
                firm=True,
            )

    def _volume(self) -> Iterator[Commitment]:
        """Each period gets what it is owed, and no more unless a minimum asks for it.

        With `may_fall_short`, a kilogram short loses its price, and beyond the tolerance it costs
        the penalty too. A firm flow's volume follows from the flow.
        """
        timeline, calendar, dues = self.timeline, self.calendar, self.calendar.dues
        if all(each.agreement.has_firm_flow for each in dues):
            return
        windows = Windows.along(timeline, self._due, timeline.span)
        due, stop = self._due[windows.span], np.zeros(len(windows), np.int64)
        np.maximum.at(stop, windows.of_entry, timeline.stop[timeline.span])
        owed_kg, tolerance_kg, price, penalty, is_firm = np.array(
            [
                [
                    each.owed_kg,
                    each.tolerance_kg,
                    each.agreement.price_per_kg if each.agreement.may_fall_short else np.nan,
                    each.agreement.shortfall_penalty_per_kg * each.agreement.may_fall_short,
                    each.agreement.has_firm_flow,
                ]
                for each in dues
            ]
        )[due].T
        firsts = np.diff(timeline.span, prepend=-1) > 0
        minimum_kg = windows.total(self._daily.least_kg[timeline.span] * firsts)
        most_kg = np.maximum.reduce(
            [
                owed_kg - calendar.after(self._possible_minimums_kg(), due, stop),
                np.minimum(minimum_kg, owed_kg + tolerance_kg),
                windows.total(self._band.least_kg),
            ]
        )
        in_service = calendar.hours * calendar.availability
        beyond, whole = (calendar.after(in_service, due, day) for day in (stop, 0 * stop))
        share = 1 - beyond / np.maximum(whole, 1e-9)
        weight, stake = (
            timeline.weight[timeline.branch[windows.span]],
            self.stakes.volume[windows.span],
        )
        # The guard stands for this period. A calm spell that outlasts it is the next one's matter.
        stake = np.where(np.isnan(price), stake * ((weight > 0) | (due == 0)), 0.0)
        strict_price = np.nan_to_num(price + penalty * (tolerance_kg == 0))
        short_price = stake + weight * strict_price
        if self.far_price_per_kg is not None:
            far = (share < 1) & (weight > 0) & ((due == 0) | timeline.span_decided[windows.span])
            far_price = np.fmin(self.far_price_per_kg, price + penalty) * weight
            short_price, share = np.where(far, far_price, short_price), np.where(far, 1, share)
            penalty = penalty * ~far
        least_kg = np.where(is_firm, -np.inf, np.minimum(share * owed_kg, most_kg))
        most_kg = np.where(is_firm, np.inf, most_kg)
        at_any_price = bool(np.isnan(price[0])) and self.far_price_per_kg is None
        yield Commitment(
            "volume",
            "hpa_kg",
            windows,
            least_kg,
            most_kg,
            short_price,
            firm=bool(at_any_price and stake[0] > self.stakes.wish),
        )
        if (penalty * tolerance_kg).any():
            price = weight * penalty * (tolerance_kg > 0)
            yield Commitment(
                "penalty", "hpa_kg", windows, least_kg - tolerance_kg, short_price=price
            )

    def _possible_minimums_kg(self) -> FloatArray:
        """By day. Volume that is left for a day which cannot deliver it would be lost."""
        calendar, least_kg = self.calendar, self.calendar.daily_limits_kg[0]
        best_kg = self.plant.flow_kg_per_h(self.plant.best_supply_mw, calendar.availability)
        return np.minimum(least_kg, best_kg * calendar.hours)

    def _matching(self) -> Iterator[Commitment]:
        """A strict hour, and a calendar month, generate what they draw. An averaging period keeps
        its emission limit. A month that the timeline does not see the end of is left open."""
        if self.rules is None:
            return
        timeline, earlier, spans = self.timeline, self.earlier, self.timeline.step_span
        price = self.stakes.matching / self.plant.mwh_per_kg
        months = Windows.along(timeline, timeline.month, spans)
        stop = np.zeros(len(months), np.int64)
        np.maximum.at(stop, months.of_entry, timeline.stop[spans])
        month_ends = (np.datetime64(timeline.date) + timeline.day[months.span]).astype("M8[M]") + 1
        left_days = (month_ends - np.datetime64(timeline.date)).astype("m8[D]").astype(np.int64)
        open_after = np.append(self.calendar.is_open[::-1].cumsum()[::-1], 0)
        seen = open_after[stop] == open_after[np.minimum(left_days, len(self.calendar))]
        is_first = timeline.month[months.span] == 0

        def by_month(name: str, flow: str, windows: Windows, opening_mwh: float) -> Commitment:
            least_mwh = np.where(seen, -opening_mwh * is_first, -np.inf)
            return Commitment(name, flow, windows, least_mwh, np.inf, price[months.span], firm=True)

        def by_hour(chosen: np.ndarray) -> Windows:
            return Windows(np.where(chosen, timeline.hour, NONE), spans[hour_firsts])

        hour_firsts = np.flatnonzero(np.diff(timeline.hour, prepend=-1))
        yield by_month("monthly_matching", "spare_mwh", months, earlier.months_spare_mwh)
        if timeline.strict.any():
            # Only an hour that is under way can be past saving.
            begun = (
                (np.arange(len(hour_firsts)) == 0)
                & timeline.strict[0]
                & bool(earlier.hours_spare_mwh)
            )
            least_mwh = np.where(begun, -earlier.hours_spare_mwh, 0.0)
            yield Commitment(
                "hourly_matching",
                "spare_mwh",
                by_hour(timeline.strict),
                least_mwh,
                short_price=np.where(begun, price[0], np.inf),
                firm=True,
            )
        if self.rules.uncertified_cost_per_kg is not None:
            yield Commitment("hourly_emissions", "headroom_mwh", by_hour(timeline.hourly), 0.0)
            monthly = Windows(
                np.where(timeline.hourly, NONE, months.of_entry), months.span, months.follows
            )
            yield by_month(
                "monthly_emissions", "headroom_mwh", monthly, earlier.months_headroom_mwh
            )


def flow_limits(timeline: Timeline, band: FlowBand, price: FloatArray | float) -> Commitment:
    least_kg = np.where(band.least_kg > 0, band.least_kg, -np.inf)
    windows = Windows.each(timeline.span)
    return Commitment("flow", "hpa_kg", windows, least_kg, band.most_kg, price, firm=True)


def market_limit(
    plant: Plant, timeline: Timeline, sold_today_kg: float = 0.0
) -> Iterator[Commitment]:
    if limit_kg := plant.market_limit_kg_per_day:
        left_kg = np.maximum(limit_kg * timeline.days - sold_today_kg * timeline.span_decided, 0)
        yield Commitment(
            "market", "market_kg", Windows.daily(timeline, timeline.step_span), most=left_kg
        )


def todays_delivery(
    name: str,
    timeline: Timeline,
    least_kg: float,
    most_kg: float,
    short_price: float,
    over_price: float = np.inf,
    *,
    firm: bool = True,
) -> Commitment:
    """On all that is decided."""
    today = Windows(np.where(timeline.span_decided[timeline.span], 0, NONE), timeline.span[:1])
    return Commitment(name, "hpa_kg", today, least_kg, most_kg, short_price, over_price, firm)


def position(timeline: Timeline, net_import_mwh: FloatArray, cost_per_mwh: float) -> Commitment:
    """Each megawatt hour off what was traded has its cost, either way."""
    each = np.where(timeline.step_decided, np.arange(len(timeline.stage)), NONE)
    windows = Windows(each, timeline.step_span[: timeline.intervals])
    return Commitment(
        "position",
        "net_import_mwh",
        windows,
        net_import_mwh,
        net_import_mwh,
        cost_per_mwh,
        cost_per_mwh,
    )
