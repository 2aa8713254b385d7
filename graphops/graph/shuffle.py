"""The one shuffle of the edges: group each batch by ranges of ``dst``, then merge each range.

An edge travels as two keys. Sorting the keys groups by ``dst`` and brings repeats together.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from graphops.graph import ids, keys
from graphops.graph.ids import Spooled, firsts
from graphops.graph.keys import Packing
from graphops.graph.partition import offsets_of
from graphops.graph.ranking import Ranked
from graphops.graph.weights import Weighing
from graphops.storage.folder import Folder

Duplicates = Literal["sum", "max"] | None

KEYS = "keys"
"""The folder of the grouped batches."""


@dataclass(frozen=True)
class Rules:
    """How rows become edges."""

    weighted: bool
    """Whether the rows' weights count. ``weighing`` may choose rows by them all the same."""
    weighing: Weighing
    duplicates: Duplicates
    directed: bool
    bipartite: bool

    @property
    def signed(self) -> bool:
        return self.weighted and self.weighing.negative == "repel"

    @property
    def stores_weights(self) -> bool:
        return self.weighted or self.directed or self.duplicates == "sum"


@dataclass(frozen=True)
class Routed:
    """A grouped batch, and where in it each of the ``borders`` falls."""

    name: str
    cuts: np.ndarray
    dropped: dict[str, int]
    """How many rows were left out, by reason."""


@dataclass(frozen=True)
class Merged:
    """A range of vertices with their distinct neighbours."""

    name: str
    start: int
    stop: int
    mirrored: bool
    """Whether every row had a twin of the same weight, written the other way round."""
    entries: int
    arcs: int
    isolated: int
    max_degree: int


@dataclass(frozen=True)
class Bucket:
    """A range of vertices, and where each batch's groups for it start."""

    start: int
    stop: int
    batches: list[str]
    cuts: np.ndarray
    """A row for each batch."""


def borders(vertices: int) -> np.ndarray:
    """The dense ids at which one group ends and the next starts."""
    return np.append(np.arange(0, vertices, 1 << Packing.of(vertices).shift), vertices)


def written_weights(folder: Folder, batch: Spooled) -> np.ndarray:
    return folder.load(f"{ids.ROWS}/{batch.name}-weights")


def route(folder: Folder, vertices: int, rules: Rules, spools: list[Ranked]) -> Routed:
    first, dense = spools[0].batch, [spool.dense(folder) for spool in spools]
    ends = np.stack(dense) if rules.bipartite else dense[0].reshape(2, -1)
    weights, dropped = np.empty(0), {}
    if rules.weighted or rules.weighing.min_weight is not None:
        written = written_weights(folder, first)
        weights = rules.weighing.strengths(written)
        for reason, mask in rules.weighing.left_out(written).items():
            dropped[reason] = int(np.count_nonzero(mask & (ends[0] != ends[1])))
    packing = Packing.of(vertices)
    grouped, weights, cuts, self_loops, zeros = keys.scattered(
        ends, weights, packing.shift, len(borders(vertices)) - 1, np.empty(ends.size, np.int64)
    )
    folder.save(f"{KEYS}/{first.name}", keys.packed(grouped, packing))
    if rules.weighted:
        folder.save(f"{KEYS}/{first.name}-weights", weights)
    dropped |= {"self_loops": self_loops, "zero_weights": zeros - sum(dropped.values())}
    return Routed(first.name, cuts, dropped)


def merge(folder: Folder, vertices: int, rules: Rules, bucket: Bucket) -> Merged:
    found, weights = _sorted(folder, vertices, rules, bucket)
    start, stop, columns, mirrored = bucket.start, bucket.stop, {}, False
    if rules.stores_weights:
        if rules.weighted:
            _order_repeats(found, weights)
        else:
            weights = np.ones(len(found))
        largest = rules.duplicates == "max" or not (rules.weighted or rules.duplicates)
        out = np.empty((1 + rules.directed, len(found)))
        degree, sources, mirrored = keys.combined(found, weights, start, stop, largest, out)
        columns = dict(zip(("weights", "inward"), out[:, : len(sources)], strict=False))
    else:
        degree, sources = keys.neighbours(found, start, stop)
    name = f"bucket-{start}"
    for column, values in {"degree": degree, "sources": sources, **columns}.items():
        folder.save(f"{name}-{column}", values)
    return Merged(
        name,
        start,
        stop,
        mirrored=mirrored and not rules.directed,
        entries=len(sources),
        arcs=int(np.count_nonzero(columns.get("inward", 0))),
        isolated=int(np.count_nonzero(degree == 0)),
        max_degree=int(degree.max()),
    )


def _sorted(
    folder: Folder, vertices: int, rules: Rules, bucket: Bucket
) -> tuple[np.ndarray, np.ndarray]:
    cuts, weighted = bucket.cuts.astype(np.int64, order="C"), rules.weighted
    at, packing = offsets_of(cuts[:, -1] - cuts[:, 0]), Packing.of(vertices)
    found, weights = np.empty((at[-1], packing.words), np.uint16), np.empty(at[-1] * weighted)
    for piece, (name, own) in enumerate(zip(bucket.batches, cuts, strict=True)):
        rows, into = slice(int(own[0]), int(own[-1])), slice(at[piece], at[piece + 1])
        if own[-1] > own[0]:
            folder.load(f"{KEYS}/{name}", rows, found[into])
            if weighted:
                folder.load(f"{KEYS}/{name}-weights", rows, weights[into])
    cuts += at[:-1, None] - cuts[:, :1]
    # Which way round a row was written matters only to its weight.
    return keys.ordered((found, weights), cuts, packing, bucket.start, rules.stores_weights)


def _order_repeats(found: np.ndarray, weights: np.ndarray) -> None:
    """By weight, so that a sum of repeats rounds the same in any row order."""
    repeated = ~firsts(found)
    repeated[:-1] |= repeated[1:].copy()
    tied = weights[repeated]
    weights[repeated] = tied[np.lexsort((tied, found[repeated]))]
