"""Count degrees, and cut the ingested edges into partitions of about equal work."""

import math
import uuid
from functools import partial

import numpy as np
import pyarrow as pa

from graphops.errors import InputError
from graphops.graph.executor import Executor
from graphops.graph.ingest import Ingested
from graphops.graph.layout import Layout
from graphops.graph.partition import (
    Partition,
    balanced_bounds,
    default_partitions,
    offsets_of,
    row_sums,
)
from graphops.storage.folder import Folder

_VERTEX_COST = 4
"""Updating a vertex costs about as much as this many edges."""
_WEIGHT_RANGE = 1e-100, 1e100
"""Modularity multiplies totals of weights, and their product must fit a float."""


def partition_graph(
    ingested: Ingested, folder: Folder, executor: Executor, partitions: int | None = None
) -> Layout:
    degree = np.concatenate([ingested.folder.load(f"{b.name}-degree") for b in ingested.buckets])
    edges = int(degree.sum(dtype=np.int64)) // 2
    wanted = partitions or default_partitions(ingested.vertices, edges)
    bounds = balanced_bounds(degree + _VERTEX_COST, wanted)
    build = partial(_build, ingested, folder, bounds)
    volume = math.fsum(executor.map("partition", build, range(len(bounds) - 1)))
    if edges and not _WEIGHT_RANGE[0] < volume < _WEIGHT_RANGE[1]:
        low, high = _WEIGHT_RANGE
        raise InputError(
            f"the weights add up to {volume / 2:g}; scale them to a total between {low:g} and "
            f"{high:g}, or pass --unweighted"
        )
    counts = ingested.counts
    counts = {
        **counts,
        "duplicates": counts["rows"] - counts["self_loops"] - counts["zero_weights"] - edges,
        "isolated": int(np.count_nonzero(degree == 0)),
        "max_degree": int(degree.max()),
    }
    return Layout(folder, uuid.uuid4().hex, bounds, edges, volume, ingested.weighted, 0, counts)


def _build(ingested: Ingested, folder: Folder, bounds: tuple[int, ...], index: int) -> float:
    start, stop = bounds[index : index + 2]
    degrees, sources, weights = [], [], [np.empty(0)]
    for bucket in ingested.buckets:
        low, high = max(start, bucket.start) - bucket.start, min(stop, bucket.stop) - bucket.start
        if low < high:
            degree = ingested.folder.load(f"{bucket.name}-degree")
            rows = slice(int(degree[:low].sum()), int(degree[:high].sum()))
            degrees.append(degree[low:high])
            sources.append(ingested.folder.load(f"{bucket.name}-sources", rows))
            if ingested.weighted:
                weights.append(ingested.folder.load(f"{bucket.name}-weights", rows))
    offsets = offsets_of(np.concatenate(degrees))
    weight = np.concatenate(weights) * (0.5 if ingested.halved else 1.0)
    with np.errstate(over="ignore"):
        strength = row_sums(offsets, weight)
        volume = float(strength.sum())
    Partition(index, start, offsets, np.concatenate(sources), weight, strength).save(folder)
    # Concatenating copies the slice, so that the file holds no other partition's text.
    own_ids = pa.concat_arrays([ingested.folder.load_column("ids")[start:stop]])
    folder.save_column(f"ids-{index}", own_ids)
    return volume
