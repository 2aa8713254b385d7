"""Running a kernel as plain Python, with the very result that its machine code would give.

The kernel's own bytecode runs, among globals that imitate Numba's. It gives up, leaving its
arguments as they were, at a deadline or at anything that it cannot imitate.
"""

import inspect
import math
import re
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from graphops.jit.values import (
    CASTS,
    Array,
    Journal,
    Single,
    UnlikeError,
    Unsigned,
    unwrapped,
    wrapped,
)

STAND_INS: dict[Any, Callable[..., Any]] = {}
"""For each intrinsic that has one, a plain function that does the same."""

_UNLIKE_SYNTAX = re.compile(r"~(?!np\.u?int)|(?<![A-Z\d])\*\*|\*\*(?!\d)")
"""Python inverts a bool as an integer, and rounds a variable's power in another way."""

_call = threading.local()


def interpret(function: FunctionType, arguments: tuple[Any, ...], seconds: float) -> Any:
    """Raises ``UnlikeError`` if it gave up."""
    journal: Journal = []
    _call.deadline, _call.loops = time.thread_time() + seconds, 0
    try:
        with np.errstate(all="ignore"):
            return unwrapped(_imitation(function)(*wrapped(arguments, journal)))
    except Exception as error:
        for cells, index, before in reversed(journal):
            cells[index] = before
        raise UnlikeError from error


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from names_in(inner)


@cache
def _imitation(function: FunctionType) -> Callable[..., Any]:
    if function.__closure__ or _UNLIKE_SYNTAX.search(inspect.getsource(function)):
        raise UnlikeError
    scope = function.__globals__
    known = {name: _global(scope[name]) for name in names_in(function.__code__) if name in scope}
    known["__builtins__"] = _BUILTINS
    return FunctionType(function.__code__, known, None, wrapped(function.__defaults__))


def _global(value: Any) -> Any:
    if value is np or value is math:
        return _NUMPY if value is np else _MATH
    if hasattr(value, "py_func"):
        return _imitation(value.py_func)
    if isinstance(value, type) and issubclass(value, tuple):
        return value
    if callable(value):
        return STAND_INS.get(value, _Unknown())
    try:
        return wrapped(value)
    except (UnlikeError, KeyError):
        return _Unknown()  # It may be a name that the kernel uses only for an attribute.


class _Unknown:
    def __eq__(self, other: object) -> bool:
        raise UnlikeError

    def __bool__(self) -> bool:
        raise UnlikeError


def _range(*bounds: int) -> Any:
    _call.loops += 1
    if not _call.loops % 256 and time.thread_time() > _call.deadline:
        raise TimeoutError
    if type(bounds[0]) is Unsigned and all(type(bound) is Unsigned for bound in bounds):
        return map(Unsigned, range(*bounds))
    return range(*bounds)


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    """Numba gives the values one type, and has rules of its own for NaN and the two zeros."""

    def extreme(one: Any, other: Any, *more: Any) -> Any:
        kind = type(one)
        if kind is not type(other):
            kinds = {kind, type(other)}
            if Single in kinds and float not in kinds:
                raise UnlikeError
            kind = float if float in kinds else int
        is_tie = issubclass(kind, float) and not (one < other or other < one)
        if is_tie and (one != other or math.copysign(1, one) != math.copysign(1, other)):
            raise UnlikeError
        chosen = kind(choose(one, other))
        return extreme(chosen, *more) if more else chosen

    return extreme


def _double(function: Callable[[float], Any]) -> Callable[[Any], Any]:
    """Python and the machine code call the same C library."""

    def call(value: Any) -> Any:
        if type(value) is Single:
            raise UnlikeError
        return function(float(value))

    return call


def _dtype(given: Any) -> np.dtype:
    for dtype, cast in CASTS.items():
        if given is cast:
            return dtype
    if not isinstance(given, np.dtype):
        raise UnlikeError
    return given


def _zeros(shape: Any, dtype: Any = float) -> Array:
    return Array(np.zeros(shape, _dtype(dtype)))


def _full(shape: Any, value: Any, dtype: Any = None) -> Array:
    array = _zeros(
        shape, {int: CASTS[np.dtype("q")], float: float}[type(value)] if dtype is None else dtype
    )
    array.fill(value)
    return array


def _arange(*bounds: int, dtype: Any = None) -> Array:
    if any(type(bound) is not int for bound in bounds):
        raise UnlikeError
    return Array(np.arange(*bounds, dtype=np.int64 if dtype is None else _dtype(dtype)))


def _integer(value: Any) -> int:
    return value if type(value) is Unsigned else CASTS[np.dtype("q")](value)


def _float(value: Any) -> float:
    return value if type(value) is Single else float(value)


_BUILTINS = {
    **{function.__name__: function for function in (abs, bool, enumerate, len, zip)},
    "float": _float,
    "int": _integer,
    "max": _extreme(max),
    "min": _extreme(min),
    "range": _range,
}
_MATH = SimpleNamespace(
    inf=math.inf, **{name: _double(getattr(math, name)) for name in ("exp", "log", "sqrt")}
)
_NUMPY = SimpleNamespace(
    **{dtype.name: cast for dtype, cast in CASTS.items()},
    bool_=bool,
    inf=math.inf,
    arange=_arange,
    empty=_zeros,
    empty_like=lambda like: _zeros(like.shape, like.dtype),
    full=_full,
    ones=lambda shape, dtype=float: _full(shape, 1, dtype),
    zeros=_zeros,
    zeros_like=lambda like: _zeros(like.shape, like.dtype),
)
