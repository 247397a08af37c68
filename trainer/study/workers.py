"""Where a study's tasks run: in this process, on this machine's cores, or on a Dask cluster."""

import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from h2sched.base.errors import InputError
from h2sched.market.history import History

_WAIT_S = 30
_DASK_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1GB",
    # Dask has glibc hand memory back at once, and every NumPy temporary then costs page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
}


class Workers(Protocol):
    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        """Start `task(history, *arguments)`. What is returned may be a later task's argument."""

    def gather(self, submitted: list[Any]) -> list[Any]:
        """The results, once every task has ended."""


class _ThisProcess:
    def __init__(self, history: History, advance: Callable[[], None]) -> None:
        self._history, self._advance = history, advance

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        result = task(self._history, *arguments)
        self._advance()
        return result

    def gather(self, submitted: list[Any]) -> list[Any]:
        return submitted


class _Cluster:
    def __init__(self, client: Any, history: History, advance: Callable[[], None]) -> None:
        self._client, self._advance = client, advance
        # Sent once, as a task rather than scattered: the scheduler can then make it again
        # when the workers that hold it die.
        self._history = client.submit(pickle.loads, pickle.dumps(history))
        self._futures: list[Any] = []

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        # In order of submission, so that the long fits start before any short run.
        priority = -len(self._futures)
        future = self._client.submit(task, self._history, *arguments, pure=False, priority=priority)
        self._futures.append(future)
        return future

    def gather(self, submitted: list[Any]) -> list[Any]:
        from distributed import as_completed

        loop = self._client.loop
        for _ in as_completed(self._futures, loop, with_results=True):  # type: ignore[no-untyped-call]
            self._advance()
        return list(self._client.gather(submitted))


@contextmanager
def start_workers(
    history: History, count: int | None, scheduler: str | None, advance: Callable[[], None]
) -> Iterator[Workers]:
    """`count` defaults to the cores; 1 is this process. `advance` is called after each task."""
    import dask.config
    from dask.system import CPU_COUNT

    if scheduler is None and (count or CPU_COUNT) == 1:
        yield _ThisProcess(history, advance)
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
        try:
            client.wait_for_workers(1, timeout=_WAIT_S)
        except TimeoutError:
            raise InputError(
                f"has no worker; start `dask worker {scheduler}`", "--scheduler"
            ) from None
        yield _Cluster(client, history, advance)
