"""The thread that takes jobs from the database and has a worker process run them, one at a time."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from service.backtests import leases
from service.backtests.leases import Lease
from service.backtests.process import WorkerDied, WorkerProcess
from service.refusals import Unavailable
from service.runtime import Runtime

_log = logging.getLogger(__name__)
_KEEP_IDLE_WORKER_S = 60.0
"""Starting one takes longer than most backtests, and analysts run several in a row."""


@contextmanager
def running_backtests(runtime: Runtime) -> Iterator[None]:
    thread = threading.Thread(target=_Runner(runtime).run, name="backtests", daemon=True)
    thread.start()
    try:
        yield
    finally:
        runtime.stopping.set()
        runtime.job_submitted.set()
        thread.join()


class _Runner:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._beat_s = min(0.5, runtime.settings.backtest_lease_s / 4)
        self._worker: WorkerProcess | None = None

    def run(self) -> None:
        runtime, idle_since = self._runtime, time.monotonic()
        while not runtime.stopping.is_set():
            runtime.job_submitted.clear()
            try:
                if lease := leases.claim(runtime):
                    self._see_through(lease)
                    idle_since = time.monotonic()
                    continue
            except Exception as error:
                # Any lease runs out by itself, and the job is then taken up again.
                if not isinstance(error, Unavailable):
                    _log.exception("could not run a backtest")
                self._stop_worker()
            if time.monotonic() - idle_since > _KEEP_IDLE_WORKER_S:
                self._stop_worker()
            if not runtime.stopping.is_set():
                runtime.job_submitted.wait(2 * self._beat_s)
        self._stop_worker()

    def _see_through(self, lease: Lease) -> None:
        runtime, fields = self._runtime, {"backtest": lease.job_id}
        if self._worker is None or not self._worker.alive:
            self._stop_worker()
            self._worker = WorkerProcess(runtime.settings.backtest_niceness)
        solver = runtime.settings.solver.model_dump_json()
        self._worker.submit({**vars(lease), "solver": solver})
        _log.info("backtest started", extra={"fields": fields})
        try:
            outcome = self._follow(self._worker, lease)
        except WorkerDied:
            _log.warning("the backtest's process died", extra={"fields": fields})
            outcome = None
        if outcome is None:
            self._stop_worker()
            leases.release(runtime, lease, counts=not runtime.stopping.is_set())
            return
        if cause := outcome.pop("traceback", None):
            _log.error("backtest failed", extra={"fields": fields | {"exception": cause}})
        leases.finish(runtime, lease, **outcome)
        _log.info("backtest ended", extra={"fields": fields | {"state": outcome["state"]}})

    def _follow(self, worker: WorkerProcess, lease: Lease) -> dict[str, object] | None:
        """The outcome; None if the job is no longer ours or the service is stopping."""
        progress, renewed_at = 0.0, time.monotonic()
        while not self._runtime.stopping.is_set():
            report = worker.next_report(self._beat_s)
            if "state" in report:
                return report
            progress = report.get("progress", progress)
            if time.monotonic() - renewed_at >= self._beat_s:
                renewed_at = time.monotonic()
                # The work need not stop for a database that is back in a moment.
                with suppress(Unavailable):
                    if not leases.renew(self._runtime, lease, progress):
                        break
        return None

    def _stop_worker(self) -> None:
        if self._worker:
            self._worker.stop()
        self._worker = None
