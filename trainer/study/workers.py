"""Where a study's tasks run: in this process, on this machine's cores, or on a Dask cluster."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from h2sched.base.errors import InputError
from h2sched.market.history import History
from trainer.fitting.model import Task

WAIT_S = 30.0
"""For a worker to join, or to go on after a pause."""
_DASK_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1GB",
    # Dask has glibc hand memory back at once, and every NumPy temporary then costs page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
    # A worker's memory is its libraries and its solver, which neither a pause nor a spill frees.
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.target": False,
}
_NEEDS = "each needs up to 1 GB"


class Workers(Protocol):
    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        """Queue `task(history, *arguments)`. What is returned may be a later task's argument."""

    def gather(self, title: str, submitted: list[Any]) -> list[Any]:
        """The results, once every task has ended. Progress is shown under `title`."""


class _ThisProcess:
    def __init__(self, history: History, progress: Task) -> None:
        self._history, self._progress = history, progress
        self._queue: list[tuple[Future[Any], Callable[..., Any], tuple[Any, ...]]] = []

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        self._queue.append((Future(), task, arguments))
        return self._queue[-1][0]

    def gather(self, title: str, submitted: list[Any]) -> list[Any]:
        queue, self._queue = self._queue, []
        advance = self._progress(title, len(queue))
        for future, task, arguments in queue:
            given = [each.result() if isinstance(each, Future) else each for each in arguments]
            future.set_result(task(self._history, *given))
            advance()
        return [future.result() for future in submitted]


class _Cluster:
    def __init__(
        self, client: Any, history: History, progress: Task, scheduler: str | None
    ) -> None:
        self._client, self._progress, self._scheduler = client, progress, scheduler
        # Sent once, as a task rather than scattered: the scheduler can then make it again
        # when the workers that hold it die.
        self._history = client.submit(pickle.loads, pickle.dumps(history))
        self._queue: list[Any] = []

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        # In order of submission, so that the long fits start before any short run.
        priority = -len(self._queue)
        future = self._client.submit(task, self._history, *arguments, pure=False, priority=priority)
        self._queue.append(future)
        return future

    def gather(self, title: str, submitted: list[Any]) -> list[Any]:
        from distributed import KilledWorker

        queue, self._queue = self._queue, []
        try:
            self._wait(queue, self._progress(title, len(queue)))
            return list(self._client.gather(submitted))
        except KilledWorker:
            raise self._out_of_memory("died again and again, most likely for want of") from None

    def _wait(self, futures: list[Any], advance: Callable[[], None]) -> None:
        ended: SimpleQueue[Any] = SimpleQueue()
        for future in futures:
            future.add_done_callback(ended.put)
        for _ in futures:
            future = self._next(ended)
            if future.status in ("error", "cancelled"):
                future.result()
            advance()

    def _next(self, ended: SimpleQueue[Any]) -> Any:
        busy_at = time.monotonic()
        while time.monotonic() - busy_at < WAIT_S:
            with suppress(Empty):
                return ended.get(timeout=WAIT_S / 10)
            if self._is_working():
                busy_at = time.monotonic()
        if self._scheduler and not self._client.nthreads():
            raise InputError(f"has no worker; start `dask worker {self._scheduler}`", "--scheduler")
        raise self._out_of_memory("are paused or gone, most likely for want of")

    def _is_working(self) -> bool:
        """Whether a worker that is not paused has a task."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        return any(
            keys and workers.get(address, {}).get("status") == "running"
            for address, keys in self._client.processing().items()
        )

    def _out_of_memory(self, what: str) -> InputError:
        if not self._scheduler:
            cure = "give fewer, or --workers 1 to run in this process"
            return InputError(f"the workers {what} memory; {_NEEDS}, so {cure}", "--workers")
        cure = "start them with a higher --memory-limit, or with fewer --nthreads"
        return InputError(f"its workers {what} memory; {_NEEDS}, so {cure}", "--scheduler")


@contextmanager
def start_workers(
    history: History, count: int | None, scheduler: str | None, progress: Task
) -> Iterator[Workers]:
    """`count` defaults to the cores; 1 is this process."""
    import dask.config
    from dask.system import CPU_COUNT

    if scheduler is None and (count or CPU_COUNT) == 1:
        yield _ThisProcess(history, progress)
        return
    import distributed

    library: Any = distributed  # Its own annotations are partial.
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        cluster = scheduler or stack.enter_context(
            library.LocalCluster(
                n_workers=count or CPU_COUNT,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(library.Client(cluster, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers there: {error}", "--scheduler") from None
        yield _Cluster(client, history, progress, scheduler)
