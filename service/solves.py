"""Bound the solves that one process has under way and waiting."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from service.refusals import Busy

_RUNNING, _ADMITTED, _ADMITTED_TO_A_QUEUE = 4, 32, 12
"""A process answers with 40 threads, and every solve that is admitted holds one."""

Queue = tuple[int, bool]
"""A contract's number, and whether the solves book anything."""


class Solves:
    """Each contract has one queue for bookings and one for trials, which runs a solve at a time.

    So one contract cannot hold up another. Trials leave one place free, for bookings.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._running: set[Queue] = set()
        self._waiting: list[tuple[Queue, object]] = []

    @contextmanager
    def turn(self, queue: Queue, patience_s: float) -> Iterator[bool]:
        """It gives whether another solve of that queue came first."""
        with self._changed:
            is_behind = queue in self._running or any(queue == each for each, _ in self._waiting)
            self._wait(queue, time.monotonic() + patience_s)
            self._running.add(queue)
        try:
            yield is_behind
        finally:
            with self._changed:
                self._running.remove(queue)
                self._changed.notify_all()

    def _wait(self, queue: Queue, deadline: float) -> None:
        admitted = Counter([*self._running, *(each for each, _ in self._waiting)])
        if admitted[queue] >= _ADMITTED_TO_A_QUEUE:
            raise Busy("this contract has too many solves waiting; send the request again later")
        # The last places are kept for queues that are empty.
        if admitted.total() >= _ADMITTED - 2 * _RUNNING * (queue in admitted):
            raise Busy("the service has too many solves waiting; send the request again later")
        ticket = queue, object()
        self._waiting.append(ticket)
        try:
            if not self._changed.wait_for(
                lambda: self._next() is ticket, deadline - time.monotonic()
            ):
                raise Busy("other solves have taken too long; send the request again later")
        finally:
            self._waiting.remove(ticket)
            self._changed.notify_all()

    def _next(self) -> object:
        """The first that waits and may run."""
        free_places = _RUNNING - len(self._running)
        may_try = sum(not books for _, books in self._running) < _RUNNING - 1
        for ticket in self._waiting if free_places else ():
            if ticket[0] not in self._running and (may_try or ticket[0][1]):
                return ticket
        return None
