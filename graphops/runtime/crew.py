"""Dask tasks that stay on the embedded worker's threads, and take one short call after another.

The trip through the scheduler takes several milliseconds of the cores that do the work, which is a
tenth of a superstep.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextvars import copy_context
from functools import partial
from threading import Condition
from typing import Any

_PATIENCE_SECONDS = 0.1
"""How long a task waits for the next superstep."""
_SHIFT_SECONDS = 1.0
"""After this long a task makes way for another, since the dashboard draws those that have ended."""


class Crew:
    """``hire(name, work)`` must have one of the threads call ``work``."""

    def __init__(self, threads: int, hire: Callable[[str, Callable[[], None]], None]) -> None:
        self._threads, self._hire = threads, hire
        self._calls: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._change = Condition()
        self._name, self._hired, self._patience = "", 0, _PATIENCE_SECONDS
        self._context = copy_context()
        """That of the last caller, which has Dask's span."""

    def submit(self, name: str, calls: Sequence[Callable[[], Any]]) -> list["Future[Any]"]:
        futures: list[Future[Any]] = [Future() for _ in calls]
        with self._change:
            self._name, self._context, self._patience = name, copy_context(), _PATIENCE_SECONDS
            self._calls.extend(zip(calls, futures, strict=True))
            self._change.notify_all()
            self._fill()
        return futures

    def dismiss(self) -> None:
        """Free the threads for other tasks, as soon as no call waits."""
        with self._change:
            self._patience = 0
            self._change.notify_all()

    def _fill(self) -> None:
        for _ in range(min(self._threads - self._hired, len(self._calls))):
            self._context.run(self._hire, self._name, partial(self._work, self._name))
            self._hired += 1

    def _work(self, name: str) -> None:
        ends = time.monotonic() + _SHIFT_SECONDS
        while self._take(name, ends):
            pass

    def _take(self, name: str, ends: float) -> bool:
        """Do the next call, or leave. No value outlives this, since it may be a large one."""
        with self._change:
            self._change.wait_for(lambda: self._calls or not self._patience, self._patience)
            if not self._calls or self._name != name or time.monotonic() > ends:
                self._hired -= 1
                self._fill()
                return False
            call, future = self._calls.popleft()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)
        return True
