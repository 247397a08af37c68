"""Gauges read from the database at each scrape, so that every replica reports the same."""

import datetime as dt
from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from h2sched.market.day import midnight_utc
from service.access.callers import Caller
from service.backtests.jobs import count_unfinished
from service.runtime import Runtime
from service.status.attention import RECENT
from service.status.progress import Overview, overviews

_HELP = {
    "volume_kg": "Due in the current period.",
    "delivered_kg": "Metered, planned and delivered before, in the current period.",
    "remaining_kg": "Still owed in the current period.",
    "missed_kg": "Missed of minimum flows, nominations and daily minimums in the current period.",
    "fulfilment_chance": "That the wind which remains is enough, from 0 to 1.",
    "missing_days": "Past days of the current and the previous period that were never booked.",
    "unmetered_days": "Days of the current and the previous period that count by their plan.",
    "days_below_minimum": "Days of the current and the previous period below min_daily_kg.",
    "recent_shortfall_kg": "Missing from a period that was missed, until a week after its end.",
    "recent_missed_kg": "Missed of their duties by the days from a week ago on.",
    "certified_fraction": "Of the hydrogen made in the current calendar month.",
    "certification_balance_mwh": "Generation of the current month that is not yet matched.",
    "certification_margin_kg_co2e": "What the current month could still emit within its limit.",
    "certification_at_risk": "1 where the current month is at risk of failing, or has failed.",
    "last_planned_timestamp_seconds": "Start of the last day that has a plan.",
    "next_unplanned_timestamp_seconds": "Start of the first unbooked day from tomorrow on.",
}
_BY_CODE = {
    "attention": "1 for each code that the status lists under attention.",
    "action_needed": "1 for each of those whose severity is act.",
}


class ProgressCollector:
    def __init__(self, runtime: Runtime, caller: Caller) -> None:
        self._runtime, self._caller = runtime, caller

    def collect(self) -> Iterator[Metric]:
        yield from self._runtime.instruments.collect()
        gauges = {
            name: GaugeMetricFamily(f"h2sched_contract_{name}", text, labels=["contract_id"])
            for name, text in _HELP.items()
        }
        state = GaugeMetricFamily(
            "h2sched_contract_state", "1 for the current state.", labels=["contract_id", "state"]
        )
        listed, urgent = (
            GaugeMetricFamily(f"h2sched_contract_{name}", text, labels=["contract_id", "code"])
            for name, text in _BY_CODE.items()
        )
        for overview in overviews(self._runtime, self._caller):
            worst = {each.code: each.severity for each in reversed(overview.status.attention)}
            for code, severity in worst.items():
                for gauge in (listed, urgent) if severity == "act" else (listed,):
                    gauge.add_metric([overview.status.contract_id, code], 1)
            for name in _states(overview):
                state.add_metric([overview.status.contract_id, name], 1)
            for name, value in _values(overview).items():
                if value is not None:
                    gauges[name].add_metric([overview.status.contract_id], value)
        yield from (*gauges.values(), state, listed, urgent)
        yield GaugeMetricFamily(
            "h2sched_unfinished_backtests",
            "Backtests that run or wait their turn.",
            count_unfinished(self._runtime),
        )


def _states(overview: Overview) -> list[str]:
    """Plans can settle a period before its last day is over. Its alarm lasts until then."""
    states: set[str] = {overview.status.state}
    for period in overview.recent:
        if period.state == "missed" and overview.today <= period.period_end:
            states |= {"missed", "at_risk"}
    return sorted(states)


def _values(overview: Overview) -> dict[str, float | None]:
    def start_of(date: dt.date | None) -> float | None:
        return midnight_utc(date, overview.timeline.latest.timezone).timestamp() if date else None

    status, recent = overview.status, overview.recent
    certification = {}
    if month := status.certification:
        certification = {
            "certified_fraction": month.certified_fraction,
            "certification_balance_mwh": month.balance_mwh,
            "certification_margin_kg_co2e": month.margin_kg_co2e,
            "certification_at_risk": float(month.state in ("at_risk", "failed")),
        }
    return {
        **certification,
        "volume_kg": status.volume_kg,
        "delivered_kg": status.delivered_kg,
        "remaining_kg": status.remaining_kg,
        "missed_kg": status.missed_kg,
        "fulfilment_chance": status.outlook.chance_of_fulfilment,
        "missing_days": sum(len(period.missing_dates) for period in recent),
        "unmetered_days": sum(len(period.unmetered_dates) for period in recent),
        "days_below_minimum": sum(period.days_below_minimum for period in recent),
        "recent_shortfall_kg": sum(
            period.shortfall_kg for period in recent if overview.today <= period.period_end + RECENT
        ),
        "recent_missed_kg": overview.recent_missed_kg,
        "last_planned_timestamp_seconds": start_of(overview.last_planned),
        "next_unplanned_timestamp_seconds": start_of(overview.next_unplanned),
    }
