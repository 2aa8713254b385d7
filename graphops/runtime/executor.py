"""Running a superstep's tasks on Dask."""

import asyncio
import concurrent.futures
import re
import threading
import time
import uuid
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from dask.delayed import Delayed, delayed
from dask.utils import key_split
from distributed import Client, Future, fire_and_forget, get_worker

from graphops.errors import InputError
from graphops.graph.executor import Value
from graphops.jit.cache import on_compiling
from graphops.runtime.crew import Crew
from graphops.runtime.pace import Pace
from graphops.runtime.threads import in_threads, stop_if_abandoned
from graphops.runtime.workers import no_workers, patience

COMPILING = "graphops-compiling"
"""The topic of the event that a worker process logs when it compiles a kernel."""

_WORKERS_FRESH_SECONDS = 2.0
_BRIEF_SECONDS = {0: 1.0, 1: 1.0, 2: 0.25}
"""How far into a run a superstep of so many tasks may go without a cluster."""

_Homes = Sequence[str | None]
_Value = concurrent.futures.Future[Any]

_near: dict[str, tuple[list["_Call"], list[Any]]] = {}
"""The calls and values of supersteps whose workers are in this process. Neither is pickled."""
_shifts: dict[str, Callable[[], None]] = {}
"""The work of a crew's tasks that have yet to start."""


class DaskExecutor:
    """Tasks are named ``label-name``, which is how the dashboard groups them.

    With no ``client`` it calls ``start`` for one, but not while the run is brief and has few
    tasks at a time: starting a cluster costs more than all the work on a small graph.
    """

    def __init__(
        self, client: Client | None, shares_memory: bool, start: Callable[[], Client] | None = None
    ) -> None:
        self._client, self._start = client, start
        self.shares_memory = shares_memory
        self.label = "graphops"
        self.lone_tasks_inline = True
        """In one process, call a superstep of one task directly: a round trip would dwarf it."""
        self.vet: Callable[[Collection[str]], None] | None = None
        """Called with the workers that are new, and raises if one cannot do the work."""
        self._crew: Crew | None = None
        self._pace = Pace()
        self._workers: dict[str, int] = {}
        self._workers_seen = -_WORKERS_FRESH_SECONDS
        self._vetted: set[str] = set()
        self._began, self._starting = time.monotonic(), threading.RLock()

    @property
    def is_started(self) -> bool:
        return self._client is not None

    @property
    def client(self) -> Client:
        # Dask holds no state, so if the scheduler was lost, a new one will do.
        with self._starting:
            if self._start and (self._client is None or self._client.status != "running"):
                self._client = self._start()
        assert self._client is not None
        return self._client

    def keep_crew(self, threads: int) -> None:
        """For the embedded cluster alone, since a crew keeps other work from the threads."""
        self._crew = Crew(threads, self._hire)

    def free_threads(self) -> None:
        if self._crew:
            self._crew.dismiss()

    def map(self, name: str, task: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        stop_if_abandoned()
        if any(isinstance(item, Delayed) for item in items):
            run = delayed(_Call(task), name=self._prefix(name))
            return _checked(self.compute([run(item) for item in items]))
        is_lone = len(items) <= 1 and self.shares_memory and self.lone_tasks_inline
        if is_lone or self._is_brief(len(items)):
            return [task(item) for item in items]
        if self.shares_memory:
            return self._run(name, [_Call(task, item) for item in items])
        size = self._prefix(name), len(items), sum(self._recent_workers().values())
        tasks, began = self._pace.tasks(*size), time.monotonic()
        shares = self._run(name, [_Call(_in_turn, task, items[at::tasks]) for at in range(tasks)])
        self._pace.note(*size, time.monotonic() - began)
        return [shares[at % tasks][at // tasks] for at in range(len(items))]

    def alone(self, name: str, work: Callable[[], Value]) -> Value:
        """In one process, run many lone supersteps as one task, which the dashboard then shows."""
        return work() if self._is_brief(1) else self._run(name, [_Call(work)])[0]

    def abreast(self, work: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        """One's tasks keep the cores busy while another waits for a straggler or for the driver."""
        if not self.shares_memory:
            return [work(item) for item in items]
        return in_threads(work, items)

    def compute(self, collections: list[Any]) -> list[Any]:
        """The values of Dask collections."""
        self.free_threads()
        return self._gather(self.client.compute(collections))

    def on_each(self, workers: list[str], name: str, task: Callable[..., Any], *given: Any) -> None:
        """Run a task on each of these workers, or on another if one leaves."""
        key = f"{self._prefix(name)}-{uuid.uuid4().hex}"
        self._gather(self._submit(key, _run, [_Call(task, *given)] * len(workers), workers))

    def look_at_workers(self) -> list[str]:
        self._workers, self._workers_seen = self.client.nthreads(), time.monotonic()
        if self.vet is not None and (new := set(self._workers) - self._vetted):
            self.vet(new)
            self._vetted |= new
        return sorted(self._workers)

    def _is_brief(self, tasks: int) -> bool:
        return not self.is_started and time.monotonic() - self._began < _BRIEF_SECONDS.get(tasks, 0)

    def _run(self, name: str, calls: list["_Call"]) -> list[Any]:
        key = f"{self._prefix(name)}-{uuid.uuid4().hex}"
        if not self.shares_memory:
            homes = self._homes(len(calls))
            futures = self._submit(key, _run, calls, homes)
            rescue = partial(self._rescue, futures, calls, homes) if any(homes) else None
            try:
                return _checked(self._gather(futures, rescue))
            except Exception:
                with suppress(OSError):  # A worker that has just joined may be the cause.
                    self.look_at_workers()
                raise
        if self._crew:
            return _checked(self._by_crew(self._crew, calls))
        values: list[Any] = [None] * len(calls)
        _near[key] = calls, values
        try:
            self._gather(self._submit(key, partial(_run_near, key), range(len(calls)), [None]))
        finally:
            del _near[key]
        return _checked(values)

    def _by_crew(self, crew: Crew, calls: list["_Call"]) -> list[Any]:
        client, futures = self.client, crew.submit(self._prefix(""), calls)
        try:
            for future in futures:
                self._wait(client, future)
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()

    def _hire(self, name: str, work: Callable[[], None]) -> None:
        key = f"{name}-{uuid.uuid4().hex}"
        _shifts[key] = work
        fire_and_forget(self.client.submit(partial(_run_shift, key), key=(key, 0)))

    def _prefix(self, name: str) -> str:
        return "-".join(re.findall("[a-z]+", f"{self.label} {name}".lower()))

    def _gather(self, futures: list[Future], rescue: Callable[[], bool] | None = None) -> list[Any]:
        client = self.client
        values = _gathering(client, futures)
        try:
            while not self._wait(client, values, rescue):
                values.cancel()
                values, rescue = _gathering(client, futures), None
            return values.result()
        except BaseException:
            with suppress(Exception):
                values.cancel()
                client.cancel(futures)
            raise

    def _wait(
        self, client: Client, value: _Value, give_up: Callable[[], bool] | None = None
    ) -> bool:
        """Dask itself would wait without end once all the workers have gone."""
        last_worker = time.monotonic()
        while not concurrent.futures.wait([value], _WORKERS_FRESH_SECONDS).done:
            if self.client is not client:
                raise ConnectionError("the connection to the Dask scheduler was lost")
            if self.look_at_workers():
                last_worker = time.monotonic()
            elif time.monotonic() - last_worker > patience():
                raise no_workers()
            if give_up is not None and give_up():
                return False
        value.result()
        return True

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
                pure=False,  # Else Dask pickles and hashes each item, for a name that has no use.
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
        workers = sorted(self._recent_workers())
        return workers if 1 < len(workers) <= tasks else [None]

    def _recent_workers(self) -> dict[str, int]:
        """With the threads of each."""
        if time.monotonic() > self._workers_seen + _WORKERS_FRESH_SECONDS:
            self.look_at_workers()
        return self._workers


class _Call:
    """Keeps Dask from searching a task's arguments, and from logging bad input as a crash."""

    def __init__(self, task: Callable[..., Any], *items: Any) -> None:
        self.task, self.items = task, items

    def __call__(self, *items: Any) -> Any:
        try:
            return self.task(*self.items, *items)
        except InputError as error:
            return InputError(str(error))


def _gathering(client: Client, futures: list[Future]) -> _Value:
    async def gather(futures: list[Future]) -> Any:
        return await client.gather(futures, asynchronous=True)

    return asyncio.run_coroutine_threadsafe(gather(list(futures)), client.loop.asyncio_loop)  # type: ignore[union-attr]


def _run(call: _Call) -> Any:
    with on_compiling(partial(get_worker().log_event, COMPILING, {})):
        return call()


def _in_turn(task: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
    return [task(item) for item in items]


def _run_near(key: str, index: int) -> None:
    calls, values = _near[key]
    values[index] = calls[index]()


def _run_shift(key: str) -> None:
    if work := _shifts.pop(key, None):  # Dask may run a task twice.
        work()


def _checked(values: list[Any]) -> list[Any]:
    for value in values:
        if isinstance(value, InputError):
            raise value
    return values
