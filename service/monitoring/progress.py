"""Gauges read from the database at each scrape, so that every replica reports the same."""

import datetime as dt
from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from h2sched.market_day import midnight_utc
from service.access.callers import Caller
from service.backtests.jobs import count_unfinished
from service.runtime import Runtime
from service.status.progress import Overview, overviews

_HELP = {
    "volume_kg": "Due in the current period.",
    "delivered_kg": "Metered, planned and delivered before, in the current period.",
    "remaining_kg": "Still owed in the current period.",
    "fulfilment_chance": "That the wind which remains is enough, from 0 to 1.",
    "missing_days": "Past days of the current period that were never booked.",
    "unmetered_days": "Days of the current period that count by their plan.",
    "last_planned_timestamp_seconds": "Start of the last day that has a plan.",
    "next_unplanned_timestamp_seconds": "Start of the first unbooked day from tomorrow on.",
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
        for overview in overviews(self._runtime, self._caller):
            state.add_metric([overview.status.contract_id, overview.status.state], 1)
            for name, value in _values(overview).items():
                if value is not None:
                    gauges[name].add_metric([overview.status.contract_id], value)
        yield from (*gauges.values(), state)
        yield GaugeMetricFamily(
            "h2sched_unfinished_backtests",
            "Backtests that run or wait their turn.",
            count_unfinished(self._runtime),
        )


def _values(overview: Overview) -> dict[str, float | None]:
    def start_of(date: dt.date | None) -> float | None:
        return midnight_utc(date, overview.contract.timezone).timestamp() if date else None

    status = overview.status
    return {
        "volume_kg": status.volume_kg,
        "delivered_kg": status.delivered_kg,
        "remaining_kg": status.remaining_kg,
        "fulfilment_chance": status.outlook.chance_of_fulfilment,
        "missing_days": len(status.missing_dates),
        "unmetered_days": len(status.unmetered_dates),
        "last_planned_timestamp_seconds": start_of(overview.last_planned),
        "next_unplanned_timestamp_seconds": start_of(overview.next_unplanned),
    }
