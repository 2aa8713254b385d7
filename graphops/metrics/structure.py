"""Scores that need only the graph: a label superstep, then sums by community."""

import math
from dataclasses import dataclass

import numpy as np

from graphops.community.labels import alone_if_unplaced
from graphops.community.objective import Objective
from graphops.engine.cover import Cover
from graphops.engine.distinct import distinct
from graphops.engine.graph import Graph
from graphops.engine.table import Table
from graphops.graph.partition import Partition
from graphops.jit import frozen
from graphops.metrics import kernels
from graphops.metrics.kernels import EDGES_INSIDE, EVERY, PRIMARY, SIZE, VOLUME, WEIGHT_INSIDE
from graphops.metrics.partials import Arrays, one_by_one


@dataclass(frozen=True)
class Structure:
    metrics: dict[str, float]
    size: np.ndarray
    """Like the next three, it has a value for each community, and counts all its members."""
    conductance: np.ndarray
    density: np.ndarray
    center: np.ndarray
    """The dense id of the member with the most edge weight to other members."""
    members: Table
    """Each vertex's communities, the primary first, padded with -1."""


@dataclass
class _Totals:
    """Sums by community, and which of them have a member."""

    present: np.ndarray
    sums: np.ndarray
    center: np.ndarray
    foreign: int


def measure(graph: Graph, cover: Cover) -> Structure:
    (fuzziness,) = graph.compute(cover.weight.summary(kernels.fuzziness, cover.member))
    squares, entropy, overlapping = np.sum(fuzziness, axis=0)[:3]
    width = max(1, *(int(part[3]) for part in fuzziness))
    members = cover.community.map(kernels.pack_members, cover.member, width)
    graph.compute(members)

    totals = _totals(graph, members, width, cover.count)
    sums, placed = totals.sums[:, EVERY], int(totals.sums[:, PRIMARY, SIZE].sum())
    conductance = _conductance(sums, graph)
    metrics = {
        "communities": len(totals.present),
        "modularity": _modularity(totals, graph, members),
        **_partition_metrics(totals, graph),
        "member_conductance": _mean(conductance[totals.present]),
        "partition_coefficient": float(squares / max(placed, 1)),
        "partition_entropy": float(entropy / max(placed, 1)),
        "overlap_rate": float(overlapping / graph.vertex_count),
        "unplaced": graph.vertex_count - placed,
    }
    size = sums[:, SIZE].astype(np.int64)
    return Structure(metrics, size, conductance, _density(sums), totals.center, members)


def _modularity(totals: _Totals, graph: Graph, members: Table) -> float:
    """Of the graph's kind. A vertex with no place counts as a community of its own."""
    objective, labels = Objective.of(graph), graph.vector(members)[:, 0]
    if totals.sums[:, PRIMARY, SIZE].sum() < graph.vertex_count:
        labels = alone_if_unplaced(labels)
    volumes = objective.totals(labels)
    cut = volumes.sum(axis=0) @ objective.signs - totals.sums[:, PRIMARY, WEIGHT_INSIDE].sum()
    return objective.value(float(cut), volumes)


def _partition_metrics(totals: _Totals, graph: Graph) -> dict[str, float]:
    """On the primary communities."""
    sums = totals.sums[:, PRIMARY]
    present = sums[:, SIZE] > 0
    edges_inside = sums[:, EDGES_INSIDE].sum() / 2
    pairs_across = (
        math.comb(graph.vertex_count, 2) - (sums[:, SIZE] * (sums[:, SIZE] - 1)).sum() / 2
    )
    return {
        "conductance": _mean(_conductance(sums, graph)[present]),
        "coverage": float(edges_inside / max(1, graph.edge_count)),
        "internal_density": _mean(_density(sums)[present]),
        "external_density": float((graph.edge_count - edges_inside) / max(1, pairs_across)),
        "communication_cost": totals.foreign,
    }


def _totals(graph: Graph, members: Table, width: int, count: int) -> _Totals:
    every = primary = graph.join(members, "multiply").groupby("dst", "label").sum().own(count)
    if width > 1:
        first = members.map(np.take, 0, 1)
        primary = graph.join(first, "multiply").groupby("dst", "label").sum().own(count)
    sums = np.zeros((count, 2, 4))
    center, center_weight = np.zeros(count, np.int64), np.full(count, -np.inf)
    parts, foreign = one_by_one(graph, _totals_of_rows, members, primary, every, count), 0
    for present, own_sums, own_center, own_weight, own_foreign in parts:
        sums[present] += own_sums
        better = own_weight > center_weight[present]
        center[present[better]] = own_center[better]
        center_weight[present[better]] = own_weight[better]
        foreign += int(own_foreign)
    return _Totals(np.flatnonzero(sums[:, EVERY, SIZE]), sums, center, foreign)


def _totals_of_rows(
    partition: Partition, members: np.ndarray, primary: Arrays, every: Arrays, count: int
) -> Arrays:
    """For the communities that have a member here."""
    known = np.arange(min(count, partition.size))
    if count > partition.size:  # Number them afresh, so that a task's sums follow its own size.
        known, place = distinct(members[members >= 0])
        members = members.copy()
        members[members >= 0] = place
    given = frozen(members), partition.strength, primary[:2], every[:2], len(known)
    sums, row, weight = kernels.community_sums(*given)
    here = np.flatnonzero(sums[:, EVERY, SIZE])
    return known[here], sums[here], partition.start + row[here], weight[here], primary[2].sum()


def _conductance(sums: np.ndarray, graph: Graph) -> np.ndarray:
    volume = sums[:, VOLUME]
    cut = np.maximum(volume - sums[:, WEIGHT_INSIDE], 0)
    smaller = np.minimum(volume, graph.volume - volume)
    # With the whole graph on one side, `smaller` is only what rounding left.
    has_sides = (smaller > 0) & (graph.volume - volume > 1e-12 * graph.volume)
    return np.minimum(np.divide(cut, smaller, out=np.zeros(len(cut)), where=has_sides), 1)


def _density(sums: np.ndarray) -> np.ndarray:
    size = sums[:, SIZE]
    return sums[:, EDGES_INSIDE] / np.maximum(size * (size - 1), 1)


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else 0.0
