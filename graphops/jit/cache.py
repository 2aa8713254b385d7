"""Compiled kernels on disk, kept only as long as everything that went into them is the same.

Numba looks at a kernel's own file alone, so it would keep machine code that holds an earlier
version of a helper or a constant from another file.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from graphops.jit.interpreter import names_in

_OPTIONS_FILE = os.path.join(os.path.dirname(__file__), "__init__.py")

_listeners: list[Callable[[], None]] = []


class KernelCache(FunctionCache):
    """Each signature has files of its own, so that two processes never write over each other."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._cache_file = self._files(signature, context.codegen())
        compiled = None
        with suppress(Exception):  # A damaged file can fail to unpickle in any way.
            # Numba's own way first imports all that a compiler needs, which takes half a second.
            # Machine code needs only the runtime, and the symbols that ``hashing`` defines.
            import_module("numba.cpython.hashing")
            rtsys.initialize(context)
            compiled = self._load_overload(signature, context)
        if compiled is None:
            for listener in list(_listeners):
                listener()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._cache_file = self._files(signature, compiled.codegen)
        with suppress(OSError):  # On a full disk the kernel still runs, and compiles next time.
            self.flush()
            super().save_overload(signature, compiled)

    def holds(self, signature: Any, context: Any) -> bool:
        return os.path.exists(self._files(signature, context.codegen())._index_path)

    @property
    def ledger(self) -> str:
        """The file that lists the seconds for which this version of the kernel was interpreted."""
        stamp = hashlib.sha256(repr(self._made_from).encode()).hexdigest()
        return os.path.join(self.cache_path, f"{self._impl.filename_base}.{stamp[:16]}.spent")

    @cached_property
    def _made_from(self) -> list[str]:
        return sorted({source_digest(_OPTIONS_FILE), *_ingredients(self._py_func, set())})

    def _files(self, signature: Any, codegen: Any) -> IndexDataCacheFile:
        facts = repr((self._made_from, str(signature), codegen.magic_tuple()))
        stamp = hashlib.sha256(facts.encode()).hexdigest()
        name = f"{self._impl.filename_base}.{stamp[:16]}"
        return IndexDataCacheFile(self.cache_path, name, stamp)


@contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Inside the block, call ``listener`` whenever this process starts to compile a kernel."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@cache
def source_digest(path: str) -> str:
    """First asked for on import, so it describes the code that runs, even after an upgrade."""
    try:
        with open(path, "rb") as file:
            return hashlib.sha256(file.read()).hexdigest()
    except OSError:
        return path


def _ingredients(value: Any, seen: set[int]) -> Iterator[str]:
    """The source files of the compiled functions that ``value`` reaches, and their constants."""
    if id(value) in seen:
        return
    seen.add(id(value))
    # A dispatcher and an intrinsic both wrap a plain function.
    function = getattr(value, "__wrapped__", value)
    if not isinstance(function, FunctionType) or _is_library(function.__module__):
        return
    yield source_digest(function.__code__.co_filename)
    names = set(names_in(function.__code__))
    named = (function.__globals__.get(name) for name in names)
    modules = (item for item in named if isinstance(item, ModuleType))
    scopes = [function.__globals__, *(vars(m) for m in modules if not _is_library(m.__name__))]
    used = [(name, scope[name]) for scope in scopes for name in names if name in scope]
    for name, item in [*used, *enumerate(function.__defaults__ or ())]:
        if isinstance(item, np.ndarray):
            yield f"{name} {item.dtype} {hashlib.sha256(item.tobytes()).hexdigest()}"
        elif _is_constant(item):
            yield f"{name} {item!r}"
        else:
            yield from _ingredients(item, seen)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str | bytes | np.generic | np.dtype | type)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in ("numpy", "numba", "llvmlite", "math")
