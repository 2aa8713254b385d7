"""Settings of the whole process, which a command may choose and a library may not."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_M_ARENA_MAX = -8


def tune() -> None:
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A run limits BLAS to one thread anyway, and the others would spin as the library loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With a heap for each thread, glibc cannot give one the memory that another has freed.
    if sys.platform == "linux" and "MALLOC_ARENA_MAX" not in os.environ:
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


@contextmanager
def importing() -> Iterator[None]:
    """Imports make most of the objects, and a search of those for garbage takes 0.1 s."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
