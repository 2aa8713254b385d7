"""Coarsening: join both ends of each edge with their labels, group by the pair, and sum."""

import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from graphops.engine.graph import Graph
from graphops.engine.store import Engine
from graphops.engine.table import summed
from graphops.graph import cache
from graphops.graph.layout import Layout
from graphops.graph.partition import Partition, balanced_bounds, offsets_of
from graphops.jit import LOOKAHEAD, frozen, kernel, prefetch
from graphops.storage.folder import Folder

ONE_TASK_ENTRIES = 8_000_000
"""A coarse graph with up to this many stored edges is one partition."""
_ANY = np.empty(0, np.int32)


@dataclass(frozen=True)
class _CoarseLayout(Layout):
    """With its weights, a level can take three times the memory of the graph that it came from."""

    kept_edges: int = 0
    """Workers keep this many. They map the other local partitions for one task at a time."""

    def partition(self, index: int) -> Partition:
        edges_up_to = self.edges * (index + 1) / (len(self.bounds) - 1)
        if self.folder.is_local and edges_up_to > self.kept_edges:
            return Partition.load(self.folder, index, self.bounds[index])
        return super().partition(index)

    def remove_edges(self) -> None:
        cache.forget(self.token)
        for index in range(len(self.bounds) - 1):
            Partition.remove(self.folder, index)


@contextmanager
def coarsened(
    graph: Graph, labels: np.ndarray, count: int, within: np.ndarray = _ANY, spent: bool = False
) -> Iterator[Graph]:
    """The graph of the groups that int32 ``labels`` number from 0 to ``count - 1``.

    Edges inside a group leave no loop, but stay in its strength. Neighbours are in no set order.
    If ``within`` gives each group an int32 label too, only edges between like labels are kept.
    If ``graph`` is itself coarse and is now ``spent``, its files go as soon as they are read.
    """
    if graph.engine == "dataframe":
        from graphops.engine.link_frames import between_groups

        strength = np.bincount(labels, graph.strength.to_numpy(), count)
        offsets, sources, weights = between_groups(graph, labels, count, within)
        yield Graph.in_memory(Partition(0, 0, offsets, sources, weights, strength), graph.engine)
        return
    if graph.partitions == 1 and graph.executor.shares_memory:
        yield Graph.in_memory(_fold_partition(graph.layout.partition(0), labels, within, count))
        return
    groups = graph.broadcast(labels), graph.broadcast(within), count
    source = graph.stored
    token = f"{source.token}/{uuid.uuid4().hex}"
    folder = source.folder / f"state/{uuid.uuid4().hex}"
    try:
        load = summed(graph.collect(_save_piece, folder / "pieces", *groups))
        if spent and isinstance(source, _CoarseLayout):
            source.remove_edges()
        parts = min(graph.partitions, math.ceil((load.sum() + count) / ONE_TASK_ENTRIES))
        bounds = balanced_bounds(load + 1, parts + parts % 2 if parts > 1 else 1)
        merge = partial(_merge_pieces, folder, graph.partitions, bounds)
        edges = sum(graph.executor.map("coarsen", merge, range(len(bounds) - 1))) // 2
        folder.remove("pieces")
        kept = source.kept_edges if isinstance(source, _CoarseLayout) else source.edges // 3
        layout = _CoarseLayout(folder, token, bounds, edges, graph.volume, True, kept_edges=kept)
        yield Graph(layout, graph.executor)
    finally:
        cache.forget(token)
        folder.remove()


def where_quickest(graph: Graph, function: Callable[..., Any], *arguments: Any) -> Any:
    """``function(graph, *arguments)``; on a graph of one partition, with no round trip a step.

    The arguments and the value are plain data, not tables.
    """
    if graph.is_at_hand or graph.partitions > 1:
        return function(graph, *arguments)
    return graph.collect(_call_in_memory, graph.engine, function, *arguments)[0]


def _call_in_memory(
    partition: Partition, engine: Engine, function: Callable[..., Any], *arguments: Any
) -> Any:
    return function(Graph.in_memory(partition, engine), *arguments)


def _fold_partition(
    partition: Partition, labels: np.ndarray, within: np.ndarray, count: int
) -> Partition:
    own = labels[partition.start : partition.stop]
    strength = np.bincount(own, partition.strength, count)
    folded = _fold(partition, own, labels, within, count, 0, count)
    return Partition(partition.index, 0, *folded, strength)


def _save_piece(partition: Partition, folder: Folder, *groups: Any) -> np.ndarray:
    piece = _fold_partition(partition, *groups)
    piece.save(folder)
    return np.diff(piece.offsets)


def _merge_pieces(folder: Folder, pieces: int, bounds: tuple[int, ...], index: int) -> int:
    start, stop = bounds[index : index + 2]
    source = folder / "pieces"
    offsets = [source.load(f"offsets-{piece}", slice(start, stop + 1)) for piece in range(pieces)]
    at = offsets_of(np.array([rows[-1] - rows[0] for rows in offsets]))
    sources, weights = np.empty(at[-1], np.int32), np.empty(at[-1])
    strength = np.zeros(stop - start)
    for piece, rows in enumerate(offsets):
        for name, out in (("sources", sources), ("weights", weights)):
            source.load(f"{name}-{piece}", slice(rows[0], rows[-1]), out[at[piece] : at[piece + 1]])
        strength += source.load(f"strength-{piece}", slice(start, stop))
    stacked = Partition(0, 0, offsets_of(np.diff(offsets).ravel()), sources, weights, strength)
    same = np.arange(bounds[-1], dtype=np.int32)
    own = np.tile(same[start:stop], pieces)
    folded = _fold(stacked, own, same, _ANY, len(same), start, stop)
    merged = Partition(index, start, *folded, strength)
    merged.save(folder)
    return len(merged.sources)


def _fold(
    rows: Partition,
    own: np.ndarray,
    labels: np.ndarray,
    within: np.ndarray,
    count: int,
    start: int,
    stop: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sum the rows that share a label in ``own``, by the label (of ``count``) of each source."""
    sources, weights = np.empty(len(rows.sources) + 1, np.int32), np.empty(len(rows.sources))
    tables = frozen(own), frozen(labels), frozen(within)
    offsets = _sum_rows(*rows.csr, *tables, count, start, stop, sources, weights)
    return offsets, sources[: offsets[-1]], weights[: offsets[-1]]


@kernel
def _sum_rows(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    own: np.ndarray,
    labels: np.ndarray,
    within: np.ndarray,
    count: int,
    start: int,
    stop: int,
    new_sources: np.ndarray,
    new_weights: np.ndarray,
) -> np.ndarray:
    ends = np.zeros(stop - start + 1, np.int64)
    for label in own:
        ends[label - start + 1] += 1
    for group in range(stop - start):
        ends[group + 1] += ends[group]
    order = np.empty(len(own), np.int32)
    for row in range(len(own)):
        order[ends[own[row] - start]] = row
        ends[own[row] - start] += 1

    new_offsets = np.zeros(stop - start + 1, np.int64)
    total = np.zeros(count)
    filled = position = 0
    for group in range(stop - start):
        total[start + group] = np.inf  # Never new, so the group's own edges leave no loop.
        while position < ends[group]:
            last = len(order) - 1
            prefetch(offsets, order[min(position + LOOKAHEAD // 4, last)])
            coming = offsets[order[min(position + LOOKAHEAD // 8, last)]]
            prefetch(sources, coming)
            prefetch(sources, coming + 16)
            row = order[min(position + 6, last)]
            for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                prefetch(labels, sources[edge])
            row = order[position]
            for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                label = np.uint32(labels[np.uint32(sources[edge])])
                new_sources[np.uint64(filled)] = label
                filled += total[label] == 0
                total[label] += weights[edge] if weights.size else 1.0
            position += 1
        total[start + group] = 0.0
        found, filled = filled, new_offsets[group]
        for entry in range(np.uint64(filled), np.uint64(found)):
            label, place = np.uint32(new_sources[entry]), np.uint64(filled)
            new_sources[place], new_weights[place], total[label] = label, total[label], 0.0
            alike = within.size == 0 or within[label] == within[start + group]
            filled += alike and new_weights[place] != 0  # Signed weights may cancel.
        new_offsets[group + 1] = filled
    return new_offsets
