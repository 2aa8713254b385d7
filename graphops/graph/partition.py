"""One partition of a graph, and how a graph is cut into them."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from graphops.storage.folder import Folder

ONE_TASK_EDGES = 250_000
"""Up to this many edges, a scheduler round trip costs more than a second core saves."""

_LARGEST_PARTITION_EDGES = 4_000_000
_STRIP_EDGES = 1 << 16
"""So few that NumPy's temporaries stay in the cache."""


@dataclass(frozen=True)
class Partition:
    """The edges into vertices ``start`` to ``stop``, grouped by ``dst``.

    Vertex ``start + i`` has the neighbours ``sources[offsets[i]:offsets[i + 1]]``, in rising
    order in an ingested graph. Each undirected edge is held at both of its ends.
    """

    index: int
    start: int
    offsets: np.ndarray
    """int64, one more than the vertices."""
    sources: np.ndarray
    """int32 dense ids."""
    weights: np.ndarray
    """float64; empty where every weight is 1, so that one compiled kernel serves both."""
    strength: np.ndarray
    """float64 weighted degrees. In a coarsened graph they include the edges folded inside.
    They add up the weights' sizes, so a negative weight raises them too."""
    inward: np.ndarray = field(default_factory=lambda: np.empty(0))
    """float64: the part of each weight that runs from ``src`` to ``dst``. Empty unless the graph
    is directed or two-mode, whose edges run from the source side to the target side."""
    size: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", len(self.offsets) - 1)
        for name in _ARRAYS:
            getattr(self, name).flags.writeable = False

    @property
    def stop(self) -> int:
        return self.start + self.size

    @property
    def csr(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.offsets, self.sources, self.weights

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, name).nbytes for name in _ARRAYS)

    def vertices(self) -> np.ndarray:
        return np.arange(self.start, self.stop, dtype=np.int32)

    def targets(self) -> np.ndarray:
        """The ``dst`` of every edge."""
        return np.repeat(self.vertices(), np.diff(self.offsets))

    def save(self, folder: Folder) -> None:
        for name in _ARRAYS:
            folder.save(f"{name}-{self.index}", getattr(self, name))

    @classmethod
    def load(cls, folder: Folder, index: int, start: int, inward: bool = False) -> "Partition":
        names = _ARRAYS if inward else _ARRAYS[:-1]
        return cls(index, start, *(folder.mapped(f"{name}-{index}") for name in names))

    @staticmethod
    def remove(folder: Folder, count: int) -> None:
        folder.remove_files(f"{name}-{index}.npy" for name in _ARRAYS for index in range(count))


_ARRAYS = ("offsets", "sources", "weights", "strength", "inward")


def default_partitions(vertices: int, edges: int) -> int:
    """A power of two that follows the graph alone, so that results do not follow the cluster."""
    load = edges + vertices
    if load <= ONE_TASK_EDGES:
        return 1
    wanted = max(2.0, math.sqrt(load / 1_000_000), load / _LARGEST_PARTITION_EDGES)
    return 2 ** math.ceil(math.log2(wanted))


def balanced_bounds(load: np.ndarray, parts: int) -> tuple[int, ...]:
    """Cut the vertices into ranges of about equal load, none of them empty."""
    parts = min(parts, len(load))
    running = np.cumsum(load)
    cuts = np.searchsorted(running, running[-1] * np.arange(1, parts) / parts) + 1
    return spread_bounds(cuts, len(load))


def spread_bounds(cuts: np.ndarray, count: int) -> tuple[int, ...]:
    """A hub can swallow several cuts; spread them so that each range keeps a vertex."""
    parts = len(cuts) + 1
    rank = np.arange(1, parts)
    cuts = np.minimum(np.maximum.accumulate(cuts - rank), count - parts) + rank
    return (0, *cuts.tolist(), count)


def ranges(bounds: tuple[int, ...]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(bounds)]


def strips(offsets: np.ndarray, step: int = _STRIP_EDGES) -> list[tuple[slice, slice]]:
    """Runs of rows, each with its edges, of which there are about ``step``."""
    starts = np.searchsorted(offsets, np.arange(step, offsets[-1], step))
    bounds = tuple(sorted({0, *starts.tolist(), len(offsets) - 1}))
    return [(rows, slice(offsets[rows.start], offsets[rows.stop])) for rows in ranges(bounds)]


def offsets_of(counts: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def row_sums(offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's total weight, or its length where there are no weights."""
    sums = np.diff(offsets).astype(np.float64)
    if weights.size:
        filled = sums > 0
        sums[filled] = np.add.reduceat(weights, offsets[:-1][filled])
    return sums
