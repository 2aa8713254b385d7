"""Partitions that a worker keeps between supersteps. What does not fit is streamed."""

import threading
import time
from collections.abc import Callable

from graphops.graph.partition import Partition

_SHARE_OF_MEMORY = 0.4
_RESERVED_BYTES = 400_000_000
_MOST_BYTES = 2_000_000_000
"""The system caches the files of the rest, and mapping them again is quick."""
_IDLE_SECONDS = 600

_lock = threading.Lock()
_kept: dict[tuple[str, int], tuple[Partition, float]] = {}


def cached(token: str, index: int, load: Callable[[], Partition]) -> Partition:
    """Supersteps visit partitions in a cycle, so a full cache keeps what it has.

    Evicting the least recently used would evict each partition just before it is needed.
    """
    key, now = (token, index), time.monotonic()
    found = _kept.get(key)
    partition = found[0] if found else load()
    with _lock:
        for idle in [other for other, (_, used) in _kept.items() if now - used > _IDLE_SECONDS]:
            del _kept[idle]
        held = sum(kept.nbytes for kept, _ in _kept.values())
        if found or held + partition.nbytes <= budget(memory_limit()):
            _kept[key] = partition, now
    return partition


def forget(token: str) -> None:
    """Drop a graph's partitions, and those of the graphs coarsened from it."""
    with _lock:
        for key in [key for key in _kept if key[0].startswith(token)]:
            del _kept[key]


def budget(limit: float) -> float:
    return min(max(0.0, limit * _SHARE_OF_MEMORY - _RESERVED_BYTES), _MOST_BYTES)


def memory_limit() -> float:
    from distributed import get_worker
    from distributed.system import MEMORY_LIMIT

    try:
        return get_worker().memory_manager.memory_limit or MEMORY_LIMIT
    except ValueError:
        return MEMORY_LIMIT
