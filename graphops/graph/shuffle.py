"""The one shuffle of the edges: group each batch by ranges of ``dst``, then merge each range.

An edge travels as one 64-bit key. Sorting the keys groups by ``dst`` and brings repeats together.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from graphops.graph import ids, keys
from graphops.graph.ids import Spooled, firsts
from graphops.graph.partition import offsets_of
from graphops.storage.folder import Folder

Duplicates = Literal["sum", "max"] | None

KEYS = "keys"
"""The folder of the grouped batches."""
_MARK_BITS = 10


@dataclass(frozen=True)
class Routed:
    """A grouped batch, and where in it each of the ``marks`` falls."""

    name: str
    cuts: np.ndarray
    self_loops: int
    zero_weights: int


@dataclass(frozen=True)
class Merged:
    """A range of vertices with their distinct neighbours."""

    name: str
    start: int
    stop: int
    mirrored: bool
    """Whether every row had a twin of the same weight, written the other way round."""


@dataclass(frozen=True)
class Bucket:
    """A range of vertices, and where each batch's groups for it start."""

    start: int
    stop: int
    pieces: dict[str, np.ndarray]


def marks(vertices: int) -> np.ndarray:
    """The dense ids at which one group ends and the next starts."""
    return np.append(np.arange(0, vertices, 1 << _shift(vertices)), vertices)


def route(folder: Folder, vertices: int, text: bool, weighted: bool, batch: Spooled) -> Routed:
    ends = ids.dense(folder, batch, text).reshape(2, -1)
    weights = folder.load(f"{ids.ROWS}/{batch.name}-weights") if weighted else np.empty(0)
    grouped, weights, cuts, self_loops, zero_weights = keys.scattered(
        ends, weights, _shift(vertices), len(marks(vertices)) - 1, np.empty(ends.size, np.int64)
    )
    folder.save(f"{KEYS}/{batch.name}", grouped)
    if weighted:
        folder.save(f"{KEYS}/{batch.name}-weights", weights)
    return Routed(batch.name, cuts, self_loops, zero_weights)


def merge(
    folder: Folder, vertices: int, weighted: bool, duplicates: Duplicates, bucket: Bucket
) -> Merged:
    found, weights = _sorted(folder, vertices, weighted, bucket)
    degree, sources = keys.neighbours(found, bucket.start, bucket.stop)
    mirrored = False
    if weighted:
        _order_repeats(found, weights)
        mirrored = _is_mirrored(found, weights)
        combine = np.maximum if duplicates == "max" else np.add
        with np.errstate(over="ignore"):
            weights = combine.reduceat(weights, np.flatnonzero(firsts(found >> 1)))
    elif duplicates == "sum":
        weights = np.diff(np.flatnonzero(firsts(found >> 1)), append=len(found)).astype(np.float64)
    name = f"bucket-{bucket.start}"
    for column, values in (("degree", degree), ("sources", sources), ("weights", weights)):
        folder.save(f"{name}-{column}", values)
    return Merged(name, bucket.start, bucket.stop, mirrored)


def _shift(vertices: int) -> int:
    return max(0, vertices.bit_length() - _MARK_BITS)


def _sorted(
    folder: Folder, vertices: int, weighted: bool, bucket: Bucket
) -> tuple[np.ndarray, np.ndarray]:
    cuts = np.array(list(bucket.pieces.values()) or [np.zeros(1)], np.int64)
    at = offsets_of(cuts[:, -1] - cuts[:, 0])
    found, weights = np.empty(at[-1], np.int64), np.empty(at[-1] * weighted)
    for piece, (name, own) in enumerate(bucket.pieces.items()):
        rows, into = slice(int(own[0]), int(own[-1])), slice(at[piece], at[piece + 1])
        if own[-1] > own[0]:
            folder.load(f"{KEYS}/{name}", rows, found[into])
            if weighted:
                folder.load(f"{KEYS}/{name}-weights", rows, weights[into])
    cuts += at[:-1, None] - cuts[:, :1]
    return keys.ordered(found, weights, cuts, _shift(vertices), vertices.bit_length())


def _order_repeats(found: np.ndarray, weights: np.ndarray) -> None:
    """By weight, so that a sum of repeats rounds the same in any row order."""
    repeated = ~firsts(found)
    repeated[:-1] |= repeated[1:].copy()
    tied = weights[repeated]
    weights[repeated] = tied[np.lexsort((tied, found[repeated]))]


def _is_mirrored(found: np.ndarray, weights: np.ndarray) -> bool:
    back = (found & 1).astype(bool)
    same_pairs = np.array_equal(found[back] - 1, found[~back])
    return same_pairs and np.array_equal(weights[back], weights[~back])
