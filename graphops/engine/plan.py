"""The recipe of a superstep, and the task that follows it for one partition."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphops.graph.layout import MemoryLayout
from graphops.jit import frozen
from graphops.runtime.exchange import Slot, keep_assembled


class OwnPartition:
    """As an argument, stands for the task's ``Partition``."""


class OwnRows:
    """As an argument, stands for the ``range`` of the task's rows."""


class OwnIndex:
    """As an argument, stands for the number of the task's partition or block."""


@dataclass(frozen=True)
class Blocks:
    """The layout of rows that belong to no graph."""

    bounds: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Whole:
    """As an argument, stands for all the rows of a stored table."""

    table: Any


class Stored(Whole):
    """As an argument, stands for a stored table's slot, from which the task reads what it needs."""


@dataclass(frozen=True, eq=False)
class Apply:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    @classmethod
    def of(cls, function: Callable[..., Any], *arguments: Any) -> "Apply":
        module = getattr(function, "__module__", None) or ""
        if hasattr(function, "py_func") and module.startswith("graphops."):
            function = _Kernel(module, function.__name__)
        return cls(function, arguments)


_COMPUTED = Apply | Slot


@dataclass(frozen=True)
class _Kernel:
    """A kernel by name. A pickled one would be compiled again, without Numba's cache."""

    module: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(importlib.import_module(self.module), self.name)(*arguments)


@dataclass(frozen=True)
class Plan:
    """Recipes whose tables are all resolved to slots. Calling it does one partition's share."""

    layout: Any
    outputs: Sequence[tuple[Apply | Slot, Slot | None]]
    """Each recipe, with the slot that takes its rows, or None to return its value."""
    wholes: frozenset[Slot]

    def __call__(self, index: int) -> list[Any]:
        if not isinstance(self.layout, MemoryLayout):
            keep_assembled(self.wholes)
        known: dict[Any, Any] = {}
        values = []
        for node, slot in self.outputs:
            value = self._evaluate(node, index, known)
            if slot is not None:
                slot.write(index, self._checked(value, index))
            values.append(value if slot is None else None)
        return values

    def _evaluate(self, node: Any, index: int, known: dict[Any, Any]) -> Any:
        if isinstance(node, Whole):
            return node.table if isinstance(node, Stored) else read_only(node.table.shared_whole())
        if node is OwnRows or node is OwnIndex:
            return index if node is OwnIndex else range(*self.layout.bounds[index : index + 2])
        if node is not OwnPartition and not isinstance(node, _COMPUTED):
            return read_only(node)
        if node not in known:
            if isinstance(node, Apply):
                arguments = [self._evaluate(item, index, known) for item in node.arguments]
                known[node] = read_only(node.function(*arguments))
            elif isinstance(node, Slot):
                known[node] = read_only(node.rows(*self.layout.bounds[index : index + 2]))
            else:
                known[node] = self.layout.partition(index)
        return known[node]

    def _checked(self, rows: Any, index: int) -> np.ndarray:
        size = self.layout.bounds[index + 1] - self.layout.bounds[index]
        if not isinstance(rows, np.ndarray) or rows.shape[:1] != (size,) or rows.dtype.hasobject:
            raise TypeError("a table's function must return an array of numbers, a row a vertex")
        return rows


def read_only(value: Any) -> Any:
    """Tasks share arrays and may run twice, so none may change its input."""
    return frozen(value) if isinstance(value, np.ndarray) else value
