"""PDICCA's clustering and re-clustering phases. A block is a partition's edges, with both ends."""

import numpy as np

from graphops.engine.graph import Graph
from graphops.graph.partition import Partition, offsets_of
from graphops.methods.dicca import messages, strength


def local_clusters(
    graph: Graph, rank: np.ndarray, threshold: float, ttl: int
) -> tuple[np.ndarray, int]:
    """Cluster each block alone. A vertex that several claim goes to its strongest cluster."""
    joined, most, sent = rank.copy(), np.zeros(len(rank)), 0
    shared = graph.broadcast(rank), graph.strength.whole
    for vertices, claim, value, count in graph.collect(block_clusters, *shared, threshold, ttl):
        better = value > most[vertices]
        joined[vertices[better]], most[vertices[better]] = claim[better], value[better]
        sent += count
    return joined, sent


def block_clusters(
    partition: Partition, rank: np.ndarray, whole: np.ndarray, threshold: float, ttl: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    vertices, block = _block(partition, whole)
    graph = Graph.in_memory(block)
    claim, sent = messages.local_clusters(graph, rank[vertices], threshold, ttl)
    present = strength.strengths(graph, claim, whole[vertices])[1]
    return vertices, claim, present / whole[vertices].mean(), sent


def _block(partition: Partition, whole: np.ndarray) -> tuple[np.ndarray, Partition]:
    """The block's vertices, its own first, and its graph."""
    foreign = (partition.sources < partition.start) | (partition.sources >= partition.stop)
    guests = np.bincount(partition.sources[foreign], minlength=len(whole))
    vertices = np.concatenate([partition.vertices(), np.flatnonzero(guests).astype(np.int32)])
    place = np.zeros(len(whole), np.int32)
    place[vertices] = np.arange(len(vertices))
    back = np.flatnonzero(foreign)[np.argsort(partition.sources[foreign], kind="stable")]
    offsets = offsets_of(np.concatenate([np.diff(partition.offsets), guests[guests > 0]]))
    sources = place[np.concatenate([partition.sources, partition.targets()[back]])]
    weights = partition.weights
    if weights.size:
        weights = np.concatenate([weights, weights[back]])
    return vertices, Partition(0, 0, offsets, sources, weights, whole[vertices])
