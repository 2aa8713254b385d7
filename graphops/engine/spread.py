"""A table that stands in for a NumPy array that is too long for the driver.

Code for label methods is written once, on *vectors*: arrays, or these. Operators, ``np.where``,
``np.bincount`` and whole-array sums run on the workers, as do the functions of ``keyed``. Anything
else that NumPy can do first brings the rows to the driver, which is right but takes the memory.
"""

from collections.abc import Callable
from functools import partial
from operator import getitem
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from graphops.engine.plan import Apply, OwnRows
from graphops.engine.table import Owner, Table
from graphops.runtime.exchange import Slot

Vector: TypeAlias = Any
"""A NumPy array or a ``Spread``. Neither is changed in place."""

ON_WORKERS: dict[Callable[..., Any], Callable[..., Any]] = {}
"""What takes the place of each of NumPy's functions."""


class Spread(Table, NDArrayOperatorsMixin):
    """While it is a recipe it goes row by row, so any task can work out any range of it."""

    def __init__(self, blocks: Owner, node: Apply | Slot, like: np.ndarray) -> None:
        super().__init__(blocks, node)
        self.blocks, self.like = blocks, like[:0]
        self.shape, self.dtype = (blocks.vertex_count, *like.shape[1:]), like.dtype
        self.ndim, self.size = like.ndim, int(np.prod(self.shape))

    def __len__(self) -> int:
        return self.shape[0]

    def each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """``function(rows, *arguments)`` of each block, without storing the rows."""
        return self.blocks.compute(self.summary(function, *arguments))[0]

    def sum(self, axis: int | None = None, keepdims: bool = False) -> Any:
        if axis == 1:
            return by_row(partial(np.sum, axis=1), self)
        return sum(self.each(partial(np.sum, axis=axis, keepdims=keepdims)))

    def max(self) -> Any:
        return max(self.each(np.max))

    def min(self) -> Any:
        return min(self.each(np.min))

    def any(self) -> bool:
        return any(self.each(np.any))

    def all(self) -> bool:
        return all(self.each(np.all))

    def mean(self) -> float:
        return self.sum() / self.size

    def astype(self, dtype: Any) -> "Spread":
        return by_row(partial(np.asarray, dtype=dtype), self)

    def clip(self, min: float | None = None, max: float | None = None) -> "Spread":
        return by_row(np.clip, self, min, max)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple) and isinstance(key[0], slice) and key[0] == slice(None):
            return by_row(_columns, self, key)
        if isinstance(key, Spread | np.ndarray) and key.dtype.kind == "i" and key.ndim == 1:
            return ON_WORKERS[np.take](self, key)
        if isinstance(key, Spread) and key.dtype == bool:  # Only these rows come to the driver.
            return np.concatenate(self.each(getitem, key))
        return self.to_numpy()[held(key)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.to_numpy(), dtype)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self.to_numpy(), name)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        if method == "__call__" and options.get("out", (None,))[0] is self:
            del options["out"]  # `vector += ...` makes a new one.
        if method != "__call__" or options or ufunc.nout > 1:
            return getattr(ufunc, method)(*held(given), **held(options))
        if ufunc is not np.matmul:
            return by_row(ufunc, *given)
        if given[0].ndim == given[1].ndim == 1:
            return (given[0] * given[1]).sum()
        return np.matmul(*held(given))

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        if function in ON_WORKERS:
            return ON_WORKERS[function](*given, **options)
        return function(*held(given), **held(options))


def by_row(function: Callable[..., np.ndarray], *arguments: Any) -> Vector:
    """``function(*arguments)``, where each row of the value needs only that row of the vectors."""
    first = next((one for one in arguments if isinstance(one, Spread)), None)
    if first is None:
        return function(*arguments)
    given = [
        first.blocks.vector(one) if isinstance(one, np.ndarray) and _is_as_long(one, first) else one
        for one in arguments
    ]
    like = function(*(one.like if isinstance(one, Spread) else one for one in given))
    return Spread(first.blocks, Apply.of(function, *given), like)


def total_of(function: Callable[[np.ndarray], float], vector: Vector) -> float:
    """``function(vector)``, where that of the whole is the sum of those of its blocks."""
    return float(sum(vector.each(function)) if isinstance(vector, Spread) else function(vector))


def ids_like(vector: Vector) -> Vector:
    """Each row's number, as int32."""
    if isinstance(vector, Spread):
        return Spread(vector.blocks, Apply(_ids, (OwnRows,)), np.empty(0, np.int32))
    return np.arange(len(vector), dtype=np.int32)


def draws(vertices: np.ndarray, seed: int, each: int = 1) -> np.ndarray:
    """Numbers in [0, 1) for a run of vertices, which are the same however the runs are cut."""
    stream = np.random.PCG64(seed).advance(int(vertices[0]) * each if len(vertices) else 0)
    return np.random.Generator(stream).random(len(vertices) * each)


def held(value: Any) -> Any:
    """With every ``Spread`` in it brought to the driver."""
    if isinstance(value, Spread):
        return value.to_numpy()
    if type(value) in (list, tuple):
        return type(value)(map(held, value))
    return {key: held(item) for key, item in value.items()} if type(value) is dict else value


def _is_as_long(array: np.ndarray, vector: Spread) -> bool:
    return array.shape[:1] == vector.shape[:1]


def _ids(rows: range) -> np.ndarray:
    return np.arange(rows.start, rows.stop, dtype=np.int32)


def _columns(rows: np.ndarray, key: tuple[Any, ...]) -> np.ndarray:
    return np.ascontiguousarray(rows[key])


ON_WORKERS |= {
    np.where: partial(by_row, np.where),
    np.zeros_like: partial(by_row, np.zeros_like),
    np.ones_like: partial(by_row, np.ones_like),
    np.count_nonzero: lambda vector: sum(vector.each(np.count_nonzero)),
    np.array_equal: lambda one, other: one.shape == other.shape and (one == other).all(),
    np.mean: Spread.mean,
}
