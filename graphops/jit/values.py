"""Numbers and arrays that behave in plain Python as they do in a compiled kernel.

Numba widens what it reads from an array to 64 bits, as Python's own ``int`` and ``float`` imitate
and NumPy's scalars do not. Whatever is not defined here raises, and the kernel is then compiled.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_WORD, _SIGN = (1 << 64) - 1, 1 << 63

Journal = list[tuple[Any, Any, Any]]
"""Each write to an argument: the array, the index and what it held."""


class UnlikeError(ArithmeticError):
    """Python might not compute what the machine code does."""


class Unsigned(int):
    """With another it stays unsigned and wraps. With a signed integer it gives a signed one."""

    __slots__ = ()

    def __invert__(self) -> int:
        return Unsigned(int(self) ^ _WORD)

    def __neg__(self) -> int:
        raise UnlikeError

    def __abs__(self) -> int:
        return self

    def __lshift__(self, by: int) -> int:
        return Unsigned(int(self) << _shift(by) & _WORD)

    def __rshift__(self, by: int) -> int:
        return Unsigned(int(self) >> _shift(by))


class Single(float):
    """A float32. It may meet only a float64, which widens it, so that nothing rounds to 32 bits."""

    __slots__ = ()

    def __neg__(self) -> float:
        return Single(-float(self))

    def __abs__(self) -> float:
        return Single(abs(float(self)))


def _shift(by: int) -> int:
    if not 0 <= by < 64:
        raise UnlikeError
    return int(by)


def _unsigned_operator(apply: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(own: Unsigned, other: Any) -> Any:
        if type(other) is Unsigned:
            # Below zero it matters whether a variable that was once signed holds the value.
            if (value := apply(int(own), int(other))) < 0:
                raise UnlikeError
            return Unsigned(value & _WORD)
        if not isinstance(other, int):
            return NotImplemented
        value = apply(int(own), other)
        if own >= _SIGN or not (0 if type(other) is bool else -_SIGN) <= value < _SIGN:
            raise UnlikeError
        return value

    return method


def _single_operator(apply: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(own: Single, other: Any) -> Any:
        if type(other) is not float:
            raise UnlikeError
        return apply(float(own), other)

    return method


def _define(kind: type, make: Callable[..., Any], names: str) -> None:
    for name in names.split():
        apply = getattr(operator, f"__{name}__")
        setattr(kind, f"__{name}__", make(apply))
        setattr(kind, f"__r{name}__", make(lambda own, other, apply=apply: apply(other, own)))


_define(Unsigned, _unsigned_operator, "add sub mul floordiv mod and or xor")
_define(Single, _single_operator, "add sub mul floordiv mod truediv")


def caster(dtype: np.dtype) -> Callable[[Any], Any]:
    """What ``np.int32(value)`` and its like do in a kernel."""
    if dtype.kind in "bf":
        return {"?": bool, "d": float, "f": lambda value: Single(np.float32(value))}[dtype.char]
    mask = (1 << 8 * dtype.itemsize) - 1
    half, kind = ((mask + 1) // 2, int) if dtype.kind == "i" else (0, Unsigned)

    def cast(value: Any) -> int:
        whole = int(value)
        wrapped = (whole + half & mask) - half
        if wrapped != whole and isinstance(value, float):
            raise UnlikeError
        return kind(wrapped)

    return cast


CASTS = {np.dtype(code): caster(np.dtype(code)) for code in "?bBhHiIqQfd"}


class Array:
    """One element at a time, and views. Writes go into the ``journal``, if there is one."""

    __slots__ = ("_cast", "_cells", "_journal", "_kind", "dtype", "numpy", "shape", "size")

    def __init__(self, array: np.ndarray, journal: Journal | None = None) -> None:
        self.numpy, self._journal, self._cast = array, journal, CASTS[array.dtype]
        self.dtype, self.shape, self.size = array.dtype, array.shape, array.size
        self._cells: Any = array.data
        self._kind = Unsigned if array.dtype.kind == "u" else array.dtype.char == "f" and Single

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        raise UnlikeError

    def __bool__(self) -> bool:
        raise UnlikeError

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not slice:
            try:
                return self._kind(self._cells[index]) if self._kind else self._cells[index]
            except (TypeError, NotImplementedError):
                pass
        return Array(self._view(index), self._journal)

    def __setitem__(self, index: Any, value: Any) -> None:
        if type(index) is not slice:
            try:
                before = self._cells[index]
            except (TypeError, NotImplementedError):
                pass
            else:
                self._cells[index] = self._cast(value)
                if self._journal is not None:
                    self._journal.append((self._cells, index, before))
                return
        view = self._view(index)
        before = view.copy()
        view[...] = value.numpy if type(value) is Array else self._cast(value)
        if self._journal is not None:
            self._journal.append((view, ..., before))

    def _view(self, index: Any) -> np.ndarray:
        parts = index if type(index) is tuple else (index,)
        if not all(type(part) in (int, Unsigned, slice) for part in parts):
            raise UnlikeError
        return self.numpy[index]

    def copy(self) -> "Array":
        return Array(self.numpy.copy())

    def fill(self, value: Any) -> None:
        self[:] = value

    def ravel(self) -> "Array":
        return Array(self.numpy.ravel(), self._journal)

    def reshape(self, *shape: Any) -> "Array":
        return Array(self.numpy.reshape(*shape), self._journal)


def wrapped(value: Any, journal: Journal | None = None) -> Any:
    """An argument or a constant, as a kernel sees it."""
    if isinstance(value, np.ndarray):
        return Array(value, journal)
    if isinstance(value, np.generic):
        return CASTS[value.dtype](value.item())
    if isinstance(value, tuple):
        return _like(value, [wrapped(item, journal) for item in value])
    if type(value) is int and value >= _SIGN:
        return Unsigned(value)
    if value is None or type(value) in (bool, int, float):
        return value
    raise UnlikeError


def unwrapped(value: Any) -> Any:
    if isinstance(value, tuple):
        return _like(value, [unwrapped(item) for item in value])
    if type(value) is Array:
        return value.numpy
    return {Unsigned: int, Single: float}.get(type(value), lambda same: same)(value)


def _like(model: tuple[Any, ...], items: list[Any]) -> tuple[Any, ...]:
    return getattr(model, "_make", tuple)(items)
