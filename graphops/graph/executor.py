"""What the graph and the engine need from whatever runs their tasks."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

Value = TypeVar("Value")


class Executor(Protocol):
    @property
    def shares_memory(self) -> bool:
        """Whether every task runs in the caller's process."""

    def map(self, name: str, task: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        """Call ``task`` on each item and wait. A task may run more than once."""

    def alone(self, name: str, work: Callable[[], Value]) -> Value:
        """Where memory is shared, run work whose supersteps each have one task."""

    def abreast(self, work: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        """Call ``work``, which runs supersteps, on each item; at once, where memory is shared."""


class Serial:
    """Runs tasks one by one in the calling thread, for work that is already inside a task."""

    shares_memory = True

    def map(self, name: str, task: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        return [task(item) for item in items]

    def alone(self, name: str, work: Callable[[], Value]) -> Value:
        return work()

    def abreast(self, work: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        return [work(item) for item in items]
