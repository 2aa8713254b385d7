"""Coarsening: join both ends of each edge with their labels, group by the pair, and sum."""

import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from graphops.engine import placement
from graphops.engine.distinct import distinct
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups, groups_of
from graphops.engine.keyed import take
from graphops.engine.named import Named, Source, rows_at, whole
from graphops.engine.plan import OwnIndex
from graphops.engine.spread import Spread, Vector, held
from graphops.engine.store import Engine
from graphops.engine.table import summed
from graphops.graph import cache
from graphops.graph.layout import Layout, MemoryLayout
from graphops.graph.partition import Partition, balanced_bounds, offsets_of
from graphops.jit import CACHED_ROWS, LOOKAHEAD, frozen, kernel, prefetch
from graphops.storage import removal
from graphops.storage.folder import Folder
from graphops.storage.held import HeldFolder

ONE_TASK_ENTRIES, ONE_TASK_VERTICES = 8_000_000, 1_000_000
"""A coarse graph with up to so many stored edges and vertices is one partition, of 100 MB or so."""
_SLICES = 8
"""In one process, so many tasks make that partition, which then needs no file."""
_MOST_BINS = 8192
"""The groups' edges are counted in so many ranges, to cut the coarse graph evenly."""
_MOST_DENSE = 4_000_000
"""With more groups than this, a task numbers those that it meets, and keeps sums for them alone."""
_BATCH = 1024
"""So many edges are summed at a time, while they are still in the cache."""
_ANY = np.empty(0, np.int32)


@dataclass(frozen=True)
class _CoarseLayout(Layout):
    """With its weights, a level can take three times the memory of the graph that it came from."""

    kept_edges: int = 0
    """Workers keep this many. They map the other local partitions for one task at a time."""

    def partition(self, index: int) -> Partition:
        def load() -> Partition:
            stored = Partition.load(self.folder, index, self.bounds[index])
            return replace(stored, weights=stored.weights.astype(np.float64, copy=False))

        edges_up_to = self.edges * (index + 1) / (len(self.bounds) - 1)
        is_kept = edges_up_to <= self.kept_edges or not self.folder.is_local
        return cache.cached(self.token, index, load) if is_kept else load()

    def remove_edges(self) -> None:
        removal.soon(Partition.remove, self.folder, len(self.bounds) - 1)


@contextmanager
def coarsened(
    graph: Graph, labels: Vector, count: int, within: Vector = _ANY, spent: bool = False
) -> Iterator[Graph]:
    """The graph of the groups that int32 ``labels`` number from 0 to ``count - 1``.

    Edges inside a group leave no loop, but stay in its strength. Neighbours are in no set order.
    If ``within`` gives each group such a label too, only edges between like labels are kept.
    If ``graph`` is itself coarse and is now ``spent``, its edges go as soon as they are read.
    """
    if graph.engine == "dataframe":
        from graphops.engine.link_frames import between_groups

        strength = np.bincount(labels, graph.strength.to_numpy(), count)
        offsets, sources, weights = between_groups(graph, labels, count, within)
        yield Graph.in_memory(Partition(0, 0, offsets, sources, weights, strength), graph.engine)
        return
    if graph.partitions == 1 and graph.executor.shares_memory:
        rows, (labels, within) = groups_of(graph.layout.partition(0)), held((labels, within))
        coarse = Graph.in_memory(_fold(rows, np.arange(count), labels, labels, within, count))
        del rows
        if spent and isinstance(graph.layout, MemoryLayout):
            graph.layout.remove_edges()
        with _freed_after(coarse):
            yield coarse
        return
    source, is_near = graph.stored, graph.executor.shares_memory
    token = f"{source.token}/{uuid.uuid4().hex}"
    folder = source.folder / f"state/{uuid.uuid4().hex}"
    pieces = HeldFolder(folder / "pieces", placement.held_bytes()) if is_near else folder / "pieces"
    try:
        within = _without_loners(within)
        alike = within.source if isinstance(within, Spread) else graph.broadcast(held(within))
        width = -(-count // _MOST_BINS)
        load = summed(
            graph.each(_save_piece, Named([labels]), alike, count, width, pieces, OwnIndex)
        )
        if isinstance(source, _CoarseLayout):
            cache.forget(source.token)  # The level above takes its place in the memory.
            if spent:
                source.remove_edges()
        wanted = max((load.sum() + count) / ONE_TASK_ENTRIES, count / ONE_TASK_VERTICES)
        parts = min(graph.partitions, math.ceil(wanted))
        stays_here = is_near and parts == 1
        tasks = _SLICES if stays_here else parts + parts % 2 if parts > 1 else 1
        bounds = tuple(min(cut * width, count) for cut in balanced_bounds(load + width, tasks))
        merge = partial(_merge_pieces, pieces, graph.partitions, bounds)
        save = partial(_save_merged, merge, folder, placement.is_packed(load.sum()))
        work = merge if stays_here else save
        merged: list[Any] = graph.executor.map("coarsen", work, range(len(bounds) - 1))
        removal.soon(pieces.remove)
        if stays_here:
            coarse = Graph.in_memory(_end_to_end(merged))
            del merged
        else:
            kept = source.kept_edges if isinstance(source, _CoarseLayout) else source.edges // 3
            about = bounds, sum(merged) // 2, graph.volume, True
            layout = _CoarseLayout(folder, token, *about, kept_edges=kept)
            coarse = Graph(layout, graph.executor, beside=graph)
        with _freed_after(coarse):
            yield coarse
    finally:
        cache.forget(token)
        removal.soon(folder.remove)


def _without_loners(within: Vector) -> Vector:
    """A group that is alone in its label keeps no edge. Its label -1 says not to read them."""
    if not len(within):
        return within
    return np.where(take(np.bincount(within), within) > 1, within, np.int32(-1))


@contextmanager
def _freed_after(graph: Graph) -> Iterator[None]:
    """The caller's name for a graph in memory outlives its block, and would keep the edges."""
    yield
    if isinstance(graph.layout, MemoryLayout):
        graph.layout.remove_edges()


def where_quickest(graph: Graph, function: Callable[..., Any], *arguments: Any) -> Any:
    """``function(graph, *arguments)``; on a graph of one partition, with no round trip a step.

    The arguments and the value are plain data, not tables.
    """
    if graph.is_at_hand or graph.partitions > 1:
        return function(graph, *arguments)
    given = [graph.broadcast(one) if _is_large(one) else one for one in arguments]
    return graph.collect(_call_in_memory, graph.engine, function, *given)[0]


def _is_large(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.nbytes > placement.SENT_BYTES


def _call_in_memory(
    partition: Partition, engine: Engine, function: Callable[..., Any], *arguments: Any
) -> Any:
    return function(Graph.in_memory(partition, engine), *arguments)


def _save_piece(
    rows: Groups,
    labels: np.ndarray,
    within: Source,
    count: int,
    width: int,
    folder: Folder,
    index: int,
) -> np.ndarray:
    """A partition's share of each group that it has a member of. Returns its edges in each bin."""
    present, own = distinct(labels[rows.start : rows.start + len(rows.strength)])
    piece = _fold(rows, present, own, labels, within, count)
    replace(piece, index=index, weights=_narrowest(piece.weights)).save(folder)
    folder.save(f"groups-{index}", present.astype(np.int32))
    return np.bincount(present // width, np.diff(piece.offsets), -(-count // width))


def _merge_pieces(source: Folder, pieces: int, bounds: tuple[int, ...], index: int) -> Partition:
    start, stop = bounds[index : index + 2]
    own, offsets, strength = [], [], []
    for piece in range(pieces):
        present = source.mapped(f"groups-{piece}")
        low, high = np.searchsorted(present, np.array([start, stop], np.int32)).tolist()
        own.append(present[low:high] - np.int32(start))
        offsets.append(source.load(f"offsets-{piece}", slice(low, high + 1)))
        strength.append(source.load(f"strength-{piece}", slice(low, high)))
    at = offsets_of(np.array([rows[-1] - rows[0] for rows in offsets]))
    sources, weights = np.empty(at[-1], np.int32), np.empty(at[-1])
    for piece, rows in enumerate(offsets):
        edges, into = slice(rows[0], rows[-1]), slice(at[piece], at[piece + 1])
        source.load(f"sources-{piece}", edges, sources[into])
        weights[into] = source.load(f"weights-{piece}", edges)
    ends = offsets_of(np.concatenate([np.diff(rows) for rows in offsets]))
    stacked = Groups._make([*map(frozen, (ends, sources, weights, np.concatenate(strength))), 0])
    return _fold(stacked, np.arange(start, stop), np.concatenate(own), _ANY, _ANY, bounds[-1])


def _save_merged(
    merge: Callable[[int], Partition], folder: Folder, packed: bool, index: int
) -> int:
    merged = merge(index)
    weights = _narrowest(merged.weights) if packed else merged.weights
    replace(merged, index=index, weights=weights).save(folder)
    return len(merged.sources)


def _narrowest(weights: np.ndarray) -> np.ndarray:
    """Weights that count edges fit a byte or two, which more than halves what a level writes."""
    top = int(min(weights.max(initial=0), 2**32 - 1))
    with np.errstate(invalid="ignore"):
        counts = weights.astype(np.min_scalar_type(top))
    return counts if np.array_equal(counts, weights) else weights


def _end_to_end(slices: list[Partition]) -> Partition:
    columns = [(np.diff(one.offsets), one.sources, one.weights, one.strength) for one in slices]
    degrees, *rest = map(np.concatenate, zip(*columns, strict=True))
    return Partition(0, 0, offsets_of(degrees), *rest)


def _fold(
    rows: Groups,
    groups: np.ndarray,
    own: np.ndarray,
    labels: np.ndarray,
    within: Source,
    count: int,
) -> Partition:
    """Sum each row into ``groups[own[row]]``, by the label (of ``count``) of each source.

    With no ``labels``, a source is its own.
    """
    ends, names, groups = rows.sources, None, groups.astype(np.int32)
    if count > _MOST_DENSE:
        names, local = distinct(np.append(groups, labels.take(ends) if labels.size else ends))
        groups, ends = np.split(frozen(local), [len(groups)])
        is_confined = not isinstance(within, np.ndarray) or within.size
        labels, count, within = _ANY, len(names), rows_at(within, names) if is_confined else _ANY
    sources, weights = np.empty(len(ends) + 1, np.int32), np.empty(len(ends))
    tables = frozen(groups), frozen(own), frozen(labels), whole(within)
    offsets = _sum_rows(rows.offsets, ends, rows.weights, *tables, count, sources, weights)
    sources = sources[: offsets[-1]] if names is None else names[sources[: offsets[-1]]]
    strength = np.bincount(own, rows.strength, len(groups))
    return Partition(0, 0, offsets, sources, weights[: offsets[-1]], strength)


@kernel
def _sum_rows(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    groups: np.ndarray,
    own: np.ndarray,
    labels: np.ndarray,
    within: np.ndarray,
    count: int,
    new_sources: np.ndarray,
    new_weights: np.ndarray,
) -> np.ndarray:
    ends = np.zeros(len(groups) + 1, np.int64)
    for label in own:
        ends[label + 1] += 1
    for group in range(len(groups)):
        ends[group + 1] += ends[group]
    order = np.empty(len(own), np.int32)
    for row in range(len(own)):
        order[ends[own[row]]] = row
        ends[own[row]] += 1

    new_offsets = np.zeros(len(groups) + 1, np.int64)
    total, last = np.zeros(count), len(order) - 1
    filled = position = 0
    for group in range(len(groups)):
        name, first, waiting = groups[group], filled, filled
        side = within[name] if within.size else 0
        position = ends[group] if side < 0 else position
        while position < ends[group]:
            prefetch(offsets, order[min(position + LOOKAHEAD // 4, last)])
            coming = offsets[order[min(position + LOOKAHEAD // 8, last)]]
            for line in range(4):
                prefetch(sources, coming + 16 * line)
            for line in range(6 if weights.size else 0):
                prefetch(weights, coming + 8 * line)
            if labels.size > CACHED_ROWS:
                row = order[min(position + 6, last)]
                for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                    prefetch(labels, sources[edge])
            row, position = order[position], position + 1
            # Most edges are dropped, so those that count wait at the end of the output.
            for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                label = labels[np.uint32(sources[edge])] if labels.size else sources[edge]
                new_sources[np.uint64(waiting)] = label
                prefetch(total, label)
                if weights.size:
                    new_weights[np.uint64(waiting)] = weights[edge]
                waiting += (label != name) & (not within.size or within[np.uint32(label)] == side)
            if waiting - filled > _BATCH or position == ends[group]:
                for entry in range(np.uint64(filled), np.uint64(waiting)):
                    met = np.uint32(new_sources[entry])
                    new_sources[np.uint64(filled)] = met
                    filled += total[met] == 0
                    total[met] += new_weights[entry] if weights.size else 1.0
                waiting = filled
        found, filled = filled, first
        for entry in range(np.uint64(filled), np.uint64(found)):
            met, place = np.uint32(new_sources[entry]), np.uint64(filled)
            new_sources[place], new_weights[place], total[met] = met, total[met], 0.0
            filled += new_weights[place] != 0  # Signed weights may cancel.
        new_offsets[group + 1] = filled
    return new_offsets
