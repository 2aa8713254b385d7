"""Putting off a kernel's compilation for as long as interpreting it is the cheaper way.

A small graph spends milliseconds in a kernel that takes seconds to compile. So a kernel that is
not in the cache is interpreted while its arguments are small, until that has cost, over all runs,
about half of what compiling it would.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np

from graphops.jit.cache import KernelCache
from graphops.jit.interpreter import interpret, names_in
from graphops.jit.values import UnlikeError

SWITCH = "GRAPHOPS_ALWAYS_COMPILE"
"""The environment variable that turns the interpreter off."""

_MOST_ELEMENTS = 200_000
_BYTECODE_A_SECOND = 3000
"""Numba compiles about half so many bytes of bytecode in a second."""
_NOTED_SECONDS = 0.02


class Deferral:
    """Takes the place of the method that a dispatcher calls for arguments of new types."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._compile = dispatcher, dispatcher._compile_for_args
        self._cache = dispatcher._cache if isinstance(dispatcher._cache, KernelCache) else None
        self._uncached: set[tuple[Any, ...]] = set()
        self._unnoted = 0.0

    def __call__(self, *arguments: Any) -> Callable[..., Any]:
        if os.environ.get(SWITCH) or _elements(arguments) > _MOST_ELEMENTS:
            return self._compile(*arguments)
        signature = tuple(map(self._dispatcher.typeof_pyval, arguments))
        if signature not in self._uncached:
            if self._cache and self._cache.holds(signature, self._dispatcher.targetctx):
                return self._compile(*arguments)
            self._uncached.add(signature)
        return self._interpreted if self._seconds_left > 0 else self._compile(*arguments)

    def _interpreted(self, *arguments: Any) -> Any:
        began = time.thread_time()
        try:
            value = interpret(self._dispatcher.py_func, arguments, self._seconds_left)
        except UnlikeError:
            return self._compile(*arguments)(*arguments)
        self._spend(time.thread_time() - began)
        return value

    @cached_property
    def _seconds_left(self) -> float:
        spent = 0.0
        if self._cache:
            with suppress(OSError, ValueError), open(self._cache.ledger) as file:
                spent = sum(map(float, file))
        return _bytecode(self._dispatcher.py_func) / _BYTECODE_A_SECOND - spent

    def _spend(self, seconds: float) -> None:
        self._seconds_left -= seconds
        self._unnoted += seconds
        if self._cache and self._unnoted >= _NOTED_SECONDS:
            with suppress(OSError), open(self._cache.ledger, "a") as file:
                file.write(f"{self._unnoted:.3f}\n")
            self._unnoted = 0.0


@contextmanager
def always_compiling() -> Iterator[None]:
    """In this process, and in those that it starts inside the block."""
    before = os.environ.get(SWITCH, "")
    os.environ[SWITCH] = "1"
    try:
        yield
    finally:
        os.environ[SWITCH] = before


def _elements(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_elements, value))
    return value.size if isinstance(value, np.ndarray) else 0


def _bytecode(function: Any) -> int:
    """Its length, with that of the helpers."""
    named = (function.__globals__.get(name) for name in set(names_in(function.__code__)))
    helpers = {item.py_func for item in named if hasattr(item, "py_func")} - {function}
    return len(function.__code__.co_code) + sum(map(_bytecode, helpers))
