"""Running a superstep's tasks on Dask."""

import re
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from dask.delayed import Delayed, delayed
from distributed import Client, Future

from graphops.errors import InputError
from graphops.graph.executor import Value

_WORKERS_FRESH_SECONDS = 2.0


class DaskExecutor:
    """Tasks are named ``label-name``, which is how the dashboard groups them."""

    def __init__(self, client: Client, shares_memory: bool, dashboard: str | None) -> None:
        self.client = client
        self.shares_memory = shares_memory
        self.dashboard = dashboard
        self.label = "graphops"
        self._workers: list[str] = []
        self._workers_seen = -_WORKERS_FRESH_SECONDS

    def map(self, name: str, task: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        prefix = "-".join(re.findall("[a-z]+", f"{self.label} {name}".lower()))
        if any(isinstance(item, Delayed) for item in items):
            run = delayed(_Call(task), name=prefix)
            futures = self.client.compute([run(item) for item in items])
        elif self.shares_memory and len(items) <= 1:
            return [task(item) for item in items]
        else:
            futures = self._submit(f"{prefix}-{uuid.uuid4().hex}", task, items)
        try:
            values = self.client.gather(futures)
        except BaseException:
            with suppress(Exception):
                self.client.cancel(futures)
            raise
        for value in values:
            if isinstance(value, InputError):
                raise value
        return values

    def _submit(self, key: str, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Future]:
        """Partition i goes to the same worker every time, where its edges are already loaded."""
        homes = self._homes(len(items))
        futures: list[Any] = [None] * len(items)
        for turn, home in enumerate(homes):
            share = range(turn, len(items), len(homes))
            futures[turn :: len(homes)] = self.client.map(
                _run,
                [_Call(task, items[index]) for index in share],
                key=[(key, index) for index in share],
                workers=home,
                allow_other_workers=home is not None,
            )
        return futures

    def _homes(self, tasks: int) -> Sequence[str | None]:
        if (
            not self.shares_memory
            and time.monotonic() > self._workers_seen + _WORKERS_FRESH_SECONDS
        ):
            self._workers, self._workers_seen = sorted(self.client.nthreads()), time.monotonic()
        return self._workers if 1 < len(self._workers) <= tasks else [None]


class _Call:
    """Keeps Dask from searching a task's arguments, and from logging bad input as a crash."""

    def __init__(self, task: Callable[..., Any], *items: Any) -> None:
        self.task, self.items = task, items

    def __call__(self, *items: Any) -> Any:
        try:
            return self.task(*self.items, *items)
        except InputError as error:
            return InputError(str(error))


def _run(call: _Call) -> Any:
    return call()
