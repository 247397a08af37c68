"""The service's end of a worker process."""

import json
import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

Report = dict[str, Any]
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


class WorkerDied(Exception):
    """The process ended without an answer, as when the kernel takes it for its memory."""


class WorkerProcess:
    """A new interpreter, never a fork: HiGHS hangs in a child forked after a solve."""

    def __init__(self, niceness: int) -> None:
        # With -P and this path, the worker imports the very code that the service did.
        path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "service.backtests.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
            # Ctrl-C is for the service, which hands the job back before it ends this process.
            process_group=0 if sys.platform != "win32" else None,
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )
        if sys.platform != "win32":
            own = os.getpriority(os.PRIO_PROCESS, 0)
            os.setpriority(os.PRIO_PROCESS, self._process.pid, own + niceness)
        self._reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        self._threads = [threading.Thread(target=self._collect, daemon=True)]
        self._threads[0].start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def submit(self, task: dict[str, Any]) -> None:
        """Return at once: the process may take longer to start reading than a lease lasts."""
        sender = threading.Thread(target=self._send, args=(task,), daemon=True)
        self._threads[1:] = [sender]
        sender.start()

    def next_report(self, timeout_s: float) -> Report:
        """Progress, or the outcome, which has a `state`; empty if neither comes in time."""
        try:
            report = self._reports.get(timeout=timeout_s)
        except queue.Empty:
            return {}
        if report is None:
            raise WorkerDied
        return report

    def stop(self) -> None:
        self._process.kill()
        for thread in self._threads:
            thread.join()
        # Leaving the context closes the pipes and reaps the process.
        with suppress(OSError), self._process:
            pass

    def _send(self, task: dict[str, Any]) -> None:
        assert self._process.stdin
        with suppress(OSError):
            pickle.dump(task, self._process.stdin)
            self._process.stdin.flush()

    def _collect(self) -> None:
        assert self._process.stdout
        for line in self._process.stdout:
            if line.endswith(b"\n"):
                self._reports.put(json.loads(line))
        self._reports.put(None)
