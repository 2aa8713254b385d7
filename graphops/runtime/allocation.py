"""Memory for vertex tables: aligned to cache lines, and reused from one superstep to the next."""

import math
import threading
import weakref

import numpy as np

LINE = 64
_RECYCLED_BYTES = 32 << 20
"""The allocator reuses smaller blocks itself."""

_lock = threading.Lock()
_spare: list[np.ndarray] = []
_lent: list[weakref.finalize] = []


def aligned(count: int, like: np.ndarray, recycle: bool = False) -> np.ndarray:
    """Empty rows that start on a cache line, so that each spans as few lines as it can."""
    size = count * math.prod(like.shape[1:]) * like.itemsize + LINE
    room = _recycled(size) if recycle and size >= _RECYCLED_BYTES else np.empty(size, np.uint8)
    return np.ndarray((count, *like.shape[1:]), like.dtype, room, -room.ctypes.data % LINE)


def free_spare() -> None:
    """Free the memory that waits for reuse, and that of living tables as soon as they go."""
    with _lock:
        while _lent:
            _lent.pop().detach()
        _spare.clear()


def _recycled(size: int) -> np.ndarray:
    """A loop makes the same tables over and over, and the system would clear new pages for each."""
    with _lock:
        if not _spare or len(room := _spare.pop()) != size:
            _spare.clear()
            room = np.empty(size, np.uint8)
        # This is the base of every later view, so it lives until nothing can read the memory.
        viewed = np.frombuffer(room.data, np.uint8)
        _lent[:] = [loan for loan in _lent if loan.alive]
        _lent.append(weakref.finalize(viewed, _spare.append, room))
    return viewed
