"""From an edge source to sorted, distinct edges in the work folder. Workers do all the reading."""

import math
import uuid
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.errors import InputError
from graphops.graph import ids, shuffle
from graphops.graph.executor import Executor
from graphops.graph.ids import Spooled
from graphops.graph.partition import balanced_bounds
from graphops.graph.shuffle import Bucket, Duplicates, Merged, Routed
from graphops.readers.source import EdgeSource, Split
from graphops.storage.folder import Folder

_BUCKET_KEYS = 2_000_000
_MOST_VERTICES = 2**31 - 1


@dataclass(frozen=True)
class Ingested:
    folder: Folder
    vertices: int
    weighted: bool
    halved: bool
    """Whether each summed weight counts its edge twice, once from either side."""
    buckets: list[Merged]
    counts: dict[str, Any]
    edge_batches: list[Spooled]


@dataclass(frozen=True)
class _Read:
    edges: list[Spooled]
    vertices: list[Spooled]
    rows: int


def ingest(
    source: EdgeSource,
    folder: Folder,
    executor: Executor,
    duplicates: Duplicates = None,
    extra_vertices: tuple[pa.ChunkedArray, ...] = (),
) -> Ingested:
    reads = executor.map("read", partial(_read, folder), source.splits)
    batches = [batch for read in reads for batch in read.edges]
    declared = [batch for read in reads for batch in read.vertices]
    extra = [ids.spool(folder, uuid.uuid4().hex, [item]) for item in extra_vertices if len(item)]
    everything = batches + declared + extra
    if not everything:
        raise InputError(f"the input has no edges and no vertices ({source.description})")
    (vertices,) = executor.map("number", partial(ids.merge, folder), [everything])
    if vertices > _MOST_VERTICES:
        raise InputError(f"the graph has {vertices:,} vertices; the limit is {_MOST_VERTICES:,}")

    text = any(batch.text for batch in everything)
    route = partial(shuffle.route, folder, vertices, text, source.weighted)
    routed = executor.map("route", route, batches)
    folder.remove(ids.ROWS)
    merge = partial(shuffle.merge, folder, vertices, source.weighted, duplicates)
    merged = executor.map("merge", merge, _buckets(routed, vertices))
    folder.remove(shuffle.KEYS)

    halved = duplicates is None and all(bucket.mirrored for bucket in merged)
    counts = {
        "ids": "text" if text else "integer",
        "rows": sum(read.rows for read in reads),
        "self_loops": sum(batch.self_loops for batch in routed),
        "zero_weights": sum(batch.zero_weights for batch in routed),
        "duplicates_rule": duplicates or ("sum" if source.weighted and not halved else "once"),
    }
    weighted = source.weighted or duplicates == "sum"
    return Ingested(folder, vertices, weighted, halved, merged, counts, batches + declared)


def _read(folder: Folder, split: Split) -> _Read:
    edges, vertices, rows = [], [], 0
    for batch in split.batches():
        name = uuid.uuid4().hex
        if len(batch.source):
            edges.append(ids.spool(folder, name, [batch.source, batch.target]))
            rows += len(batch.source)
            if batch.weight is not None:
                folder.save(f"{ids.ROWS}/{name}-weights", batch.weight)
        if batch.vertices is not None and len(batch.vertices):
            vertices.append(ids.spool(folder, f"{name}-declared", [batch.vertices]))
    pa.default_memory_pool().release_unused()
    return _Read(edges, vertices, rows)


def _buckets(routed: list[Routed], vertices: int) -> list[Bucket]:
    marks = shuffle.marks(vertices)
    load = np.diff(sum((batch.cuts for batch in routed), marks))
    bounds = balanced_bounds(load, math.ceil(load.sum() / _BUCKET_KEYS))
    return [
        Bucket(
            int(marks[low]),
            int(marks[high]),
            {batch.name: batch.cuts[low : high + 1] for batch in routed},
        )
        for low, high in pairwise(bounds)
    ]
