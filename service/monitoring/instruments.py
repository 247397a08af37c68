"""What this process counts. Progress is not counted: a scrape reads it from the ledger."""

import os
from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric
from prometheus_client.multiprocess import MultiProcessCollector

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Instruments:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self.request_seconds = Histogram(
            "h2sched_request_seconds",
            "Time taken to answer a request.",
            ["method", "route", "status"],
            buckets=_SECONDS,
            registry=self._registry,
        )
        self.solve_seconds = Histogram(
            "h2sched_solve_seconds",
            "Time taken to choose a day's target and dispatch it.",
            ["engine"],
            buckets=_SECONDS,
            registry=self._registry,
        )
        self.unproven_solves = Counter(
            "h2sched_unproven_solves",
            "Solves that reached the time limit.",
            registry=self._registry,
        )

    def collect(self) -> Iterable[Metric]:
        """With several workers, the sum over all of them, whichever one is scraped."""
        if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
            return self._registry.collect()
        workers = CollectorRegistry()
        MultiProcessCollector(workers)  # type: ignore[no-untyped-call]
        return workers.collect()
