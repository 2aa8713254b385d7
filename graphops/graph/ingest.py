"""From an edge source to sorted, distinct edges in the work folder. Workers do all the reading."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.errors import InputError
from graphops.graph import ids, shuffle
from graphops.graph.executor import Executor
from graphops.graph.ids import Spooled
from graphops.graph.partition import balanced_bounds
from graphops.graph.ranking import Range, Ranked, rank
from graphops.graph.shuffle import Bucket, Merged, Routed, Rules
from graphops.graph.weights import near_distance
from graphops.readers.source import SIDES, EdgeSource, Split
from graphops.storage import removal
from graphops.storage.folder import Folder

_BUCKET_KEYS = 2_000_000
_PIECE_KEYS, _MOST_BUCKETS_IN_ONE = 12_000, 3
"""A bucket reads a piece of every batch. It grows, so far, to keep those worth opening a file."""
_WAVES, _SMALLEST_WAVE = 4, 32
_SAMPLED_SPLITS, _MANY_SPLITS = 2, 16
_MOST_VERTICES = 2**31 - 1


@dataclass(frozen=True)
class Extent:
    """How large the input is, as far as is known yet."""

    rows: int
    vertices: int
    """There are at least so many."""
    id_bytes: int
    """Of the work files that ranking the ids takes."""
    rules: Rules
    wave: float = 1.0
    """The share of the rows that are routed together, before their files are deleted."""
    attributes: int = 0
    """There are at least so many."""
    attribute_rows: int = 0


Foresee = Callable[[Extent], None]
"""Hears of the input's size as early as can be, and may refuse it."""


@dataclass
class Read:
    """The input's batches, in the work folder."""

    edges: list[tuple[Spooled, ...]] = field(default_factory=list)
    """Each has both ends in one spool or, in a two-mode graph, a spool for each side."""
    vertices: list[Spooled] = field(default_factory=list)
    named: list[Spooled] = field(default_factory=list)
    """Those of ``vertices`` that have display names beside them."""
    rows: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def spools(self) -> list[Spooled]:
        return [spool for ends in self.edges for spool in ends] + self.vertices

    def add(self, parts: Sequence["Read"]) -> None:
        for part in parts:
            self.edges += part.edges
            self.vertices += part.vertices
            self.named += part.named
            self.warnings += part.warnings
            self.rows += part.rows

    def extent(self, rules: Rules, share: float = 1.0) -> Extent:
        """Of an input of which this is that share."""
        vertices = max((spool.count for spool in self.spools), default=0)
        # A batch's distinct ids are stored as they came, if text again by range, and as ranks.
        id_bytes = sum((1 + own.text) * own.nbytes + 4 * own.count for own in self.spools)
        batches = max(round(len(self.edges) / share), 1)
        wave = min(_wave(batches) / batches, 1.0)
        return Extent(round(self.rows / share), vertices, round(id_bytes / share), rules, wave)


@dataclass(frozen=True)
class Ingested:
    folder: Folder
    ranges: tuple[Range, ...]
    source_vertices: int
    rules: Rules
    halved: bool
    """Whether each summed weight counts its edge twice, once from either side."""
    buckets: list[Merged]
    counts: dict[str, Any]
    named: list[Spooled]

    @property
    def vertices(self) -> int:
        return self.ranges[-1].stop


def read(
    source: EdgeSource, folder: Folder, executor: Executor, rules: Rules, foresee: Foresee
) -> Read:
    """The size of a large input is judged from its first splits, before the rest is read."""
    found, splits, task = Read(), source.splits, partial(_read, folder, rules.bipartite)
    if len(splits) >= _MANY_SPLITS:
        found.add(executor.map("read", task, splits[:_SAMPLED_SPLITS]))
        foresee(found.extent(rules, _SAMPLED_SPLITS / len(splits)))
        splits = splits[_SAMPLED_SPLITS:]
    found.add(executor.map("read", task, splits))
    return found


def ingest(
    found: Read,
    extra: Sequence[Spooled],
    folder: Folder,
    executor: Executor,
    rules: Rules,
    foresee: Foresee,
) -> Ingested:
    """``extra`` holds further vertices. There is at least one vertex in all."""
    spools = [*found.spools, *extra]
    text = any(spool.text for spool in spools)
    on_source, on_target = ([own for own in spools if own.side == side] for side in SIDES)
    ranges, ranked = rank(folder, executor, on_source, text)
    source_vertices = ranges[-1].stop if ranges else 0
    later, more = rank(folder, executor, on_target, text, source_vertices)
    ranges, ranked = ranges + later, ranked | more
    vertices = ranges[-1].stop
    if vertices > _MOST_VERTICES:
        raise InputError(f"the graph has {vertices:,} vertices; the limit is {_MOST_VERTICES:,}")
    foresee(replace(found.extent(rules), vertices=vertices))

    if rules.weighing.weights == "distance":
        batches = [partial(shuffle.written_weights, folder, ends[0]) for ends in found.edges]
        weighing = replace(rules.weighing, near=near_distance(executor, batches))
        rules = replace(rules, weighing=weighing)
    for spool in found.named:
        folder.save(f"{spool.name}-dense", ranked[spool.name].dense(folder))
    ends = [[ranked[spool.name] for spool in own] for own in found.edges]
    routed = _route(folder, executor, partial(shuffle.route, folder, vertices, rules), ends)
    removal.soon(folder.remove, ids.ROWS)
    merge = partial(shuffle.merge, folder, vertices, rules)
    merged = executor.map("merge", merge, _buckets(routed, vertices))
    removal.soon(folder.remove, shuffle.KEYS)

    halved = rules.duplicates is None and all(bucket.mirrored for bucket in merged)
    dropped: Counter[str] = Counter(self_loops=0, zero_weights=0)
    for batch in routed:
        dropped.update(batch.dropped)
    kept = sum(bucket.arcs if rules.directed else bucket.entries for bucket in merged)
    counts = {
        "ids": "text" if text else "integer",
        "rows": found.rows,
        **dropped,
        "duplicates_rule": rules.duplicates or ("sum" if rules.weighted and not halved else "once"),
        "duplicates": found.rows - dropped.total() - (kept if rules.directed else kept // 2),
        **rules.weighing.facts(),
    }
    if rules.directed:
        counts |= {"arcs": kept, "weighted_arcs": rules.weighted or rules.duplicates == "sum"}
    return Ingested(folder, ranges, source_vertices, rules, halved, merged, counts, found.named)


def _read(folder: Folder, bipartite: bool, split: Split) -> Read:
    found = Read()
    for batch in split.batches():
        found.warnings += batch.warnings
        if len(batch.source):
            ends = [batch.source, batch.target]
            groups = [[end] for end in ends] if bipartite else [ends]
            spools = tuple(map(partial(ids.spool, folder), groups, SIDES))
            found.edges.append(spools)
            found.rows += len(batch.source)
            if batch.weight is not None:
                folder.save(f"{ids.ROWS}/{spools[0].name}-weights", batch.weight)
        if batch.vertices is not None and len(batch.vertices):
            spool = ids.spool(folder, [batch.vertices], batch.side if bipartite else SIDES[0])
            found.vertices.append(spool)
            if batch.names is not None:
                names = batch.names.cast(pa.large_string()).combine_chunks()
                folder.save_column(f"{spool.name}-names", names)
                found.named.append(spool)
    pa.default_memory_pool().release_unused()
    return found


def _route(
    folder: Folder,
    executor: Executor,
    task: Callable[[list[Ranked]], Routed],
    ends: list[list[Ranked]],
) -> list[Routed]:
    """In waves, so that keys take the place of rows. A task may run twice, so none deletes."""
    routed, size = [], _wave(len(ends))
    for first in range(0, len(ends), size):
        wave = ends[first : first + size]
        routed += executor.map("route", task, wave)
        if first + size < len(ends):
            removal.soon(ids.discard, folder, [ranked.batch for ranked in chain(*wave)])
    return routed


def _wave(batches: int) -> int:
    return max(_SMALLEST_WAVE, math.ceil(batches / _WAVES))


def _buckets(routed: list[Routed], vertices: int) -> list[Bucket]:
    borders = shuffle.borders(vertices)
    names = [batch.name for batch in routed]
    cuts = np.array([batch.cuts for batch in routed], np.int64).reshape(len(routed), len(borders))
    load = np.diff(cuts.sum(axis=0) + borders)
    size = max(_BUCKET_KEYS, min(_PIECE_KEYS * len(routed), _MOST_BUCKETS_IN_ONE * _BUCKET_KEYS))
    bounds = balanced_bounds(load, math.ceil(load.sum() / size))
    return [
        Bucket(int(borders[low]), int(borders[high]), names, cuts[:, low : high + 1])
        for low, high in pairwise(bounds)
    ]
