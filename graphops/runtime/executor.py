"""Running a superstep's tasks on Dask."""

import re
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from dask.delayed import Delayed, delayed
from dask.utils import key_split
from distributed import Client, Future

from graphops.errors import InputError
from graphops.graph.executor import Value

_WORKERS_FRESH_SECONDS = 2.0

_Homes = Sequence[str | None]

_near: dict[str, tuple[list["_Call"], list[Any]]] = {}
"""The calls and values of supersteps whose workers are in this process. Neither is pickled."""


class DaskExecutor:
    """Tasks are named ``label-name``, which is how the dashboard groups them."""

    def __init__(
        self,
        client: Client,
        shares_memory: bool,
        dashboard: str | None,
        reconnect: Callable[[], Client] | None = None,
    ) -> None:
        self._reconnect = reconnect
        self.client = client
        self.shares_memory = shares_memory
        self.dashboard = dashboard
        self.label = "graphops"
        self.lone_tasks_inline = True
        """In one process, call a superstep of one task directly: a round trip would dwarf it."""
        self._workers: list[str] = []
        self._workers_seen = -_WORKERS_FRESH_SECONDS

    def map(self, name: str, task: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        if self._reconnect is not None and self.client.status != "running":
            self.client = self._reconnect()  # Dask holds no state, so a new scheduler will do.
        if any(isinstance(item, Delayed) for item in items):
            run = delayed(_Call(task), name=self._prefix(name))
            return _checked(self._gather(self.client.compute([run(item) for item in items])))
        if self.shares_memory and self.lone_tasks_inline and len(items) <= 1:
            return [task(item) for item in items]
        return self._run(name, [_Call(task, item) for item in items])

    def alone(self, name: str, work: Callable[[], Value]) -> Value:
        """In one process, run many lone supersteps as one task, which the dashboard then shows."""
        return self._run(name, [_Call(work)])[0]

    def _run(self, name: str, calls: list["_Call"]) -> list[Any]:
        key = f"{self._prefix(name)}-{uuid.uuid4().hex}"
        if not self.shares_memory:
            homes = self._homes(len(calls))
            futures = self._submit(key, _run, calls, homes)
            rescue = partial(self._rescue, futures, calls, homes) if any(homes) else None
            return _checked(self._gather(futures, rescue))
        values: list[Any] = [None] * len(calls)
        _near[key] = calls, values
        try:
            self._gather(self._submit(key, partial(_run_near, key), range(len(calls)), [None]))
        finally:
            del _near[key]
        return _checked(values)

    def _prefix(self, name: str) -> str:
        return "-".join(re.findall("[a-z]+", f"{self.label} {name}".lower()))

    def _gather(self, futures: Any, rescue: Callable[[], bool] | None = None) -> list[Any]:
        try:
            if rescue is not None:
                _wait(futures, rescue)
            return self.client.gather(futures)
        except BaseException:
            with suppress(Exception):
                self.client.cancel(futures)
            raise

    def _submit(
        self, key: str, task: Callable[[Any], Any], items: Sequence[Any], homes: _Homes
    ) -> list[Future]:
        """Partition i goes to the same worker every time, where its edges are already loaded."""
        futures: list[Any] = [None] * len(items)
        for turn, home in enumerate(homes):
            share = range(turn, len(items), len(homes))
            futures[turn :: len(homes)] = self.client.map(
                task,
                [items[index] for index in share],
                key=[(key, index) for index in share],
                workers=home,
                allow_other_workers=home is not None,
            )
        return futures

    def _rescue(self, futures: list[Future], calls: list["_Call"], homes: _Homes) -> bool:
        """If all the workers die at once, Dask never gives new ones a task that had a home.

        Returns whether the tasks were submitted again, with none.
        """
        held = self.client.processing()
        running = {future.key for future in futures}.intersection(chain(*held.values()))
        if not held or running or held.keys() >= set(homes):
            return False
        for index, future in enumerate(futures):
            if not future.done():
                key = f"{key_split(future.key)}-{uuid.uuid4().hex}", index
                futures[index] = self.client.submit(_run, calls[index], key=key)
                future.cancel()
        return True

    def _homes(self, tasks: int) -> _Homes:
        if time.monotonic() > self._workers_seen + _WORKERS_FRESH_SECONDS:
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


def _wait(futures: list[Future], rescue: Callable[[], bool]) -> None:
    """Until all are done, one has failed, or ``rescue`` has replaced the rest."""
    for index in range(len(futures)):
        while not futures[index].done():
            try:
                futures[index].exception(_WORKERS_FRESH_SECONDS)
            except TimeoutError:
                if rescue():
                    return
        if futures[index].status != "finished":
            return


def _run(call: _Call) -> Any:
    return call()


def _run_near(key: str, index: int) -> None:
    calls, values = _near[key]
    values[index] = calls[index]()


def _checked(values: list[Any]) -> list[Any]:
    for value in values:
        if isinstance(value, InputError):
            raise value
    return values
