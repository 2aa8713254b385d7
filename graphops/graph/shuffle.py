"""The one shuffle of the edges: sort each batch by ``dst``, then merge a range from every batch.

An edge travels as one 64-bit key: ``dst``, then ``src``, then a bit that tells which way round
its row was written. Sorting the keys groups by ``dst`` and brings repeats together.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from graphops.graph import ids
from graphops.graph.ids import Spooled, firsts
from graphops.io.storage import Folder

Duplicates = Literal["sum", "max"] | None

_MARKS = 4096


@dataclass(frozen=True)
class Routed:
    """A sorted batch, and where in it each of the ``marks`` falls."""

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


def marks(vertices: int) -> np.ndarray:
    """The dense ids at which sorted batches may be cut."""
    count = min(vertices, _MARKS)
    return np.arange(count + 1) * vertices // count


def route(folder: Folder, vertices: int, text: bool, weighted: bool, batch: Spooled) -> Routed:
    ends = ids.dense(folder, batch, text).reshape(2, -1)
    keep = ends[0] != ends[1]
    self_loops, zero_weights = len(keep) - np.count_nonzero(keep), 0
    if weighted:
        weights = folder.load(f"{batch.name}-weights")
        zero_weights = int(np.count_nonzero(keep & (weights == 0)))
        keep &= weights > 0
    if self_loops or zero_weights:
        ends = ends[:, keep]
    halves = np.empty((*ends.shape, 2), "<u4")
    halves[:, :, 1] = ends
    halves[:, :, 0] = (ends[::-1].view(np.uint32) << 1) | (ends[0] > ends[1])
    keys = halves.view("<i8").reshape(-1)
    if weighted:
        order = np.argsort(keys)
        keys = keys[order]
        folder.save(f"{batch.name}-sorted-weights", np.tile(weights[keep], 2)[order])
    else:
        keys.sort()
    folder.save(f"{batch.name}-keys", keys)
    cuts = np.searchsorted(keys, marks(vertices) << 32)
    return Routed(batch.name, cuts, int(self_loops), int(zero_weights))


@dataclass(frozen=True)
class Bucket:
    """A range of vertices, and the rows of each sorted batch that lead into it."""

    start: int
    stop: int
    pieces: dict[str, slice]


def merge(folder: Folder, weighted: bool, duplicates: Duplicates, bucket: Bucket) -> Merged:
    keys = _gather(folder, bucket, "keys", np.int64)
    mirrored = False
    if weighted:
        keys, weights = _sorted(keys, _gather(folder, bucket, "sorted-weights", np.float64))
        mirrored = _is_mirrored(keys, weights)
    else:
        keys.sort()
    keys >>= 1
    first = firsts(keys)
    if weighted:
        combine = np.maximum if duplicates == "max" else np.add
        with np.errstate(over="ignore"):
            weights = combine.reduceat(weights, np.flatnonzero(first))
    elif duplicates == "sum":
        weights = np.diff(np.flatnonzero(first), append=len(keys)).astype(np.float64)
    else:
        weights = np.empty(0)
    if not first.all():
        keys = keys[first]
    name = f"bucket-{bucket.start}"
    offsets = np.searchsorted(keys, np.arange(bucket.start, bucket.stop + 1) << 31)
    sources = keys.astype(np.int32)
    sources &= 2**31 - 1
    folder.save(f"{name}-degree", np.diff(offsets).astype(np.int32))
    folder.save(f"{name}-sources", sources)
    folder.save(f"{name}-weights", weights)
    return Merged(name, bucket.start, bucket.stop, mirrored)


def _gather(folder: Folder, bucket: Bucket, column: str, dtype: type) -> np.ndarray:
    out: np.ndarray = np.empty(
        sum(rows.stop - rows.start for rows in bucket.pieces.values()), dtype
    )
    filled = 0
    for name, rows in bucket.pieces.items():
        count = rows.stop - rows.start
        if count:
            folder.load(f"{name}-{column}", rows, out[filled : filled + count])
        filled += count
    return out


def _sorted(keys: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By key and then by weight, so that a sum of repeats rounds the same in any row order."""
    order = np.argsort(keys)
    keys, weights = keys[order], weights[order]
    repeated = ~firsts(keys)
    repeated[:-1] |= repeated[1:].copy()
    tied = weights[repeated]
    weights[repeated] = tied[np.lexsort((tied, keys[repeated]))]
    return keys, weights


def _is_mirrored(keys: np.ndarray, weights: np.ndarray) -> bool:
    back = (keys & 1).astype(bool)
    same_pairs = np.array_equal(keys[back] - 1, keys[~back])
    return same_pairs and np.array_equal(weights[back], weights[~back])
