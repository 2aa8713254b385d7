"""Count degrees, and cut the ingested edges into partitions of about equal work."""

import math
import uuid
from functools import partial

import numpy as np

from graphops.errors import InputError
from graphops.graph.executor import Executor
from graphops.graph.ingest import Ingested
from graphops.graph.layout import Layout
from graphops.graph.partition import (
    Partition,
    default_partitions,
    offsets_of,
    row_sums,
    spread_bounds,
)
from graphops.graph.ranking import load_ids
from graphops.graph.shuffle import Merged
from graphops.storage.folder import Folder

_VERTEX_COST = 4
"""Updating a vertex costs about as much as this many edges."""
_WEIGHT_RANGE = 1e-100, 1e100
"""Modularity multiplies totals of weights, and their product must fit a float."""


def partition_graph(
    ingested: Ingested, folder: Folder, executor: Executor, partitions: int | None = None
) -> Layout:
    buckets, rules = ingested.buckets, ingested.rules
    edges = sum(bucket.entries for bucket in buckets) // 2
    bounds = _bounds(ingested, executor, partitions or default_partitions(ingested.vertices, edges))
    build = partial(_build, ingested, folder, bounds)
    volume = math.fsum(executor.map("partition", build, range(len(bounds) - 1)))
    if edges and not _WEIGHT_RANGE[0] < volume < _WEIGHT_RANGE[1]:
        low, high = _WEIGHT_RANGE
        raise InputError(
            f"the weights add up to {volume / 2:g}; scale them to a total between {low:g} and "
            f"{high:g}, or pass --unweighted"
        )
    counts = ingested.counts | {
        "isolated": sum(bucket.isolated for bucket in buckets),
        "max_degree": max(bucket.max_degree for bucket in buckets),
    }
    return Layout(
        folder,
        uuid.uuid4().hex,
        bounds,
        edges,
        volume,
        rules.stores_weights,
        counts=counts,
        directed=rules.directed,
        bipartite=rules.bipartite,
        signed=rules.signed,
        source_vertices=ingested.source_vertices if rules.bipartite else 0,
    )


def _bounds(ingested: Ingested, executor: Executor, wanted: int) -> tuple[int, ...]:
    """Ranges of about equal load, found with one bucket's degrees in each task."""
    buckets, parts = ingested.buckets, min(wanted, ingested.vertices)
    loads = [own.entries + _VERTEX_COST * (own.stop - own.start) for own in buckets]
    before = offsets_of(np.array(loads))
    goals = before[-1] * np.arange(1, parts) / parts
    holder = np.searchsorted(before[1:], goals)
    work = [(buckets[at], before[at], goals[holder == at]) for at in np.unique(holder)]
    cuts = executor.map("cut", partial(_cuts, ingested.folder), work)
    return spread_bounds(np.concatenate([np.empty(0, np.int64), *cuts]), ingested.vertices)


def _cuts(folder: Folder, work: tuple[Merged, int, np.ndarray]) -> np.ndarray:
    bucket, before, goals = work
    load = folder.load(f"{bucket.name}-degree") + _VERTEX_COST
    return bucket.start + np.searchsorted(before + np.cumsum(load), goals) + 1


def _build(ingested: Ingested, folder: Folder, bounds: tuple[int, ...], index: int) -> float:
    start, stop = bounds[index : index + 2]
    rules, scratch, degrees, pieces = ingested.rules, ingested.folder, [], []
    for bucket in ingested.buckets:
        low, high = max(start, bucket.start) - bucket.start, min(stop, bucket.stop) - bucket.start
        if low < high:
            degree = scratch.load(f"{bucket.name}-degree")
            degrees.append(degree[low:high])
            pieces.append((bucket.name, slice(int(degree[:low].sum()), int(degree[:high].sum()))))
    offsets = offsets_of(np.concatenate(degrees))

    def column(name: str, dtype: type) -> np.ndarray:
        values, at = np.empty(offsets[-1], dtype), 0
        for bucket_name, rows in pieces:
            at += len(
                scratch.load(f"{bucket_name}-{name}", rows, values[at:][: rows.stop - rows.start])
            )
        return values

    weights = column("weights", np.float64) if rules.stores_weights else np.empty(0)
    inward = column("inward", np.float64) if rules.directed else np.empty(0)
    if ingested.halved:
        weights *= 0.5
    if rules.bipartite:
        inward = weights.copy() if weights.size else np.ones(offsets[-1])
        inward[: offsets[np.clip(ingested.source_vertices - start, 0, stop - start)]] = 0
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = weights
        if rules.signed:
            sizes = np.abs(inward) + np.abs(weights - inward) if inward.size else np.abs(weights)
        strength = row_sums(offsets, sizes)
        volume = float(strength.sum())
    sources = column("sources", np.int32)
    Partition(index, start, offsets, sources, weights, strength, inward).save(folder)
    folder.save_column(f"ids-{index}", load_ids(scratch, ingested.ranges, start, stop))
    return volume
