"""Joins that do not fit a worker: a task gets only the rows that its edges name.

It sorts the keys that it wants by block, and reads one block of the table at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from graphops.engine import placement
from graphops.engine.groups import Groups
from graphops.graph.partition import strips
from graphops.jit import LOOKAHEAD, frozen, kernel, prefetch
from graphops.runtime.allocation import aligned
from graphops.runtime.exchange import Slot

_GUIDE_BITS = 12

Source = Slot | np.ndarray
"""A stored table, as a task is given it. An array is a table that is absent, and is empty."""


class Named(tuple[Any, ...]):
    """Tables to join, for a kernel that uses ``sources`` and ``start`` only to find their rows."""


class Route(NamedTuple):
    keys: np.ndarray
    """Block by block, and within one in their first order."""
    ends: np.ndarray
    """Block ``i`` has ``keys[ends[i]:ends[i + 1]]``."""
    place: np.ndarray
    """Where each of the given keys went."""


def route(keys: np.ndarray, bounds: tuple[int, ...], own: range = range(0)) -> Route:
    """Keys in the ``own`` range are left out. They have the first places, and the others follow."""
    limits, shift = np.array(bounds), max(bounds[-1].bit_length() - _GUIDE_BITS, 0)
    guide = np.searchsorted(limits[1:-1], np.arange(1 << _GUIDE_BITS) << shift, "right")
    routed, place = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    keys = frozen(np.ascontiguousarray(keys, np.int32))
    ends = _route(keys, limits, guide, shift, own.start, len(own), routed, place)
    return Route(routed[: ends[-1]], ends, frozen(place))


@kernel
def _route(
    keys: np.ndarray,
    bounds: np.ndarray,
    guide: np.ndarray,
    shift: int,
    start: int,
    size: int,
    routed: np.ndarray,
    place: np.ndarray,
) -> np.ndarray:
    """A counting sort. ``guide`` has the first block that a key's leading bits can be in."""
    blocks, one = np.uint32(len(bounds) - 1), np.uint32(1)
    ends = np.zeros(blocks + 2, np.int64)
    for at in range(len(keys)):
        block = np.uint32(guide[np.uint32(keys[at] >> shift)])
        while keys[at] >= bounds[block + one]:
            block = np.uint32(block + one)
        block = blocks if np.uint32(keys[at] - start) < size else block
        place[at] = block
        ends[block + one] += 1
    for before in range(blocks):
        ends[before + 1] += ends[before]
    filled = ends.copy()
    for at in range(len(keys)):
        block = np.uint32(place[at])
        to = filled[block]
        routed[np.uint64(to)], filled[block] = keys[at], to + 1
        place[at] = keys[at] - start if block == blocks else size + to
    return ends[:-1]


def fit(sources: Sequence[Source]) -> bool:
    sizes = (0 if isinstance(source, np.ndarray) else source.cost() for source in sources)
    return sum(sizes) <= placement.joined_bytes()


def whole(source: Source) -> np.ndarray:
    return frozen(source if isinstance(source, np.ndarray) else source.shared_whole())


def rows_at(source: Source, keys: np.ndarray) -> np.ndarray:
    """``source[keys]``. No key is negative."""
    if isinstance(source, np.ndarray) or fit([source]):
        return whole(source).take(keys, axis=0)
    return streamed(source, keys)


def streamed(slot: Slot, keys: np.ndarray) -> np.ndarray:
    way = route(keys, slot.bounds)
    return _gathered(slot, way, range(0)).take(way.place, axis=0)


def narrowed(groups: Groups, sources: Sequence[Source]) -> tuple[Groups, list[np.ndarray], Route]:
    """The same join, on tables of the run's own rows and then a row for each other edge."""
    own = range(groups.start, groups.start + len(groups.strength))
    bounds = next(source.bounds for source in sources if not isinstance(source, np.ndarray))
    way = route(groups.sources, bounds, own)
    tables = [one if isinstance(one, np.ndarray) else _gathered(one, way, own) for one in sources]
    return groups._replace(sources=way.place, start=0), [*map(frozen, tables)], way


def _gathered(slot: Slot, way: Route, own: range) -> np.ndarray:
    first = slot.rows(own.start, own.stop)
    table = aligned(len(own) + len(way.keys), first)
    table[: len(own)], others = first, table[len(own) :]
    for index, (low, high) in enumerate(pairwise(way.ends.tolist())):
        if low < high:
            _take(slot.mapped(index), way.keys[low:high], slot.bounds[index], others[low:high])
    return table


def _take(block: np.ndarray, keys: np.ndarray, first: int, out: np.ndarray) -> None:
    """The block is in no cache, where asking ahead halves the time that NumPy takes."""
    if out[0].nbytes % 4:
        block.take(keys - first, axis=0, out=out, mode="clip")
    else:
        block, out = (rows.reshape(len(rows), -1).view(np.uint32) for rows in (block, out))
        _take_words(frozen(block), keys, first, out)


@kernel
def _take_words(block: np.ndarray, keys: np.ndarray, first: int, out: np.ndarray) -> None:
    last = len(keys) - 1
    for at in range(len(keys)):
        prefetch(block, keys[np.uint64(min(at + LOOKAHEAD, last))] - first)
        row = np.uint32(keys[at] - first)
        for word in range(block.shape[1]):
            out[at, word] = block[row, word]


def on_named(groups: Groups, function: Callable[..., Any], count: int, *given: Any) -> Any:
    """``function(groups, *tables, *arguments)``, where the first ``count`` given are joined."""
    sources, arguments = given[:count], given[count:]
    if fit(sources):
        return function(groups, *map(whole, sources), *arguments)
    groups, tables, _ = narrowed(groups, sources)
    return function(groups, *tables, *arguments)


def runs_of(groups: Groups, row_bytes: int) -> Iterator[Groups]:
    """Shorter runs, each of whose edges can be given a row so wide."""
    offsets, sources, weights, strength, start = groups
    step = max(int(placement.joined_bytes() // row_bytes), 1 << 16)
    for rows, edges in strips(offsets, step):
        own = frozen(offsets[rows.start : rows.stop + 1] - edges.start)
        yield Groups(own, sources[edges], weights[edges], strength[rows], start + rows.start)
