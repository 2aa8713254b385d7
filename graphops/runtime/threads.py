"""Several sequences of supersteps at once, each driven by a thread of its own."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from threading import Event
from typing import Any

from graphops.graph.executor import Value

_abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)


def in_threads(work: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
    """After an error or an interrupt, the other threads stop at their next superstep."""
    abandoned, context = Event(), copy_context()
    context.run(_abandoned.set, abandoned)
    with ThreadPoolExecutor(len(items), "graphops") as pool:
        try:
            futures = [pool.submit(context.copy().run, work, item) for item in items]
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
            return [future.result() for future in futures]
        finally:
            abandoned.set()


def stop_if_abandoned() -> None:
    if (abandoned := _abandoned.get()) is not None and abandoned.is_set():
        raise CancelledError
