"""A first grouping: k-means on TF-IDF attributes, averaged over neighbours and then reduced."""

import math
from copy import deepcopy
from operator import itemgetter, matmul
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import csr_array

from graphops.engine import UNPLACED, Graph, Table, Vector, summed
from graphops.engine.attribute_kernels import Held
from graphops.engine.attributes import held_by
from graphops.graph.attributes import Attributes, ones_at
from graphops.methods.base import Size

_FEWEST_DIMENSIONS, _MOST_DIMENSIONS = 16, 24
"""One for each group, within limits: every superstep has this many columns and the spare ones."""
_SPARE_DIMENSIONS, _POWER_ROUNDS = 8, 2
"""The usual oversampling and rounds of a randomised singular value decomposition."""
_SAMPLE, _SAMPLE_PER_GROUP = 20_000, 20
"""K-means runs on the driver, and needs only enough points to place each centre."""
_DISTANCES, _MOST_STARTS = 2_000_000, 10
"""How many are held at once. It also shares out the starts, so that a large k gets one."""


def attribute_groups(graph: Graph, attributes: Attributes, k: int, hops: int, seed: int) -> Vector:
    """A label below k for each vertex, or -1 if no attribute is held within ``hops`` of it."""
    random = np.random.default_rng(seed)
    points = _embed(graph, attributes, _dimensions(k), hops, random)
    drawn = graph.index.map(_drawn, deepcopy(random))
    _skip(random, graph.vertex_count)
    share = max(_SAMPLE, _SAMPLE_PER_GROUP * k) / graph.vertex_count
    sample = np.concatenate(points.aggregate(_sampled, drawn, share))
    if not len(sample):
        return graph.vector(graph.index.map(np.full_like, UNPLACED))
    starts = min(max(_DISTANCES // (len(sample) * k), 1), _MOST_STARTS)
    found = [kmeans(sample, _seeds(sample, k, random)) for _ in range(starts)]
    return graph.vector(points.map(_labelled, min(found, key=itemgetter(1))[0]))


def embedding_memory(size: Size) -> tuple[float, float]:
    """The tables of a hop and the one before, with the room of running tasks; the joined one."""
    table = 4.0 * size.vertices * min(_dimensions(size.k) + _SPARE_DIMENSIONS, size.attributes)
    room = 2 + size.busy if size.busy else 0
    return (2 + room) * table, table


def _dimensions(k: int) -> int:
    return min(max(k, _FEWEST_DIMENSIONS), _MOST_DIMENSIONS)


def _seeds(points: np.ndarray, k: int, random: np.random.Generator) -> np.ndarray:
    """Greedy k-means++, for points of length 1. SciPy's own seeds would merge clear groups."""
    chosen = [random.integers(len(points))]
    distance = np.maximum(1 - points @ points[chosen[0]], 0)
    while len(chosen) < k and distance.max() > 1e-6:
        chances = distance.astype(np.float64)
        tried = random.choice(len(points), 2 + int(math.log(k)), p=chances / chances.sum())
        after = np.minimum(distance, np.maximum(1 - points[tried] @ points.T, 0))
        best = after.sum(axis=1).argmin()
        chosen, distance = [*chosen, tried[best]], after[best]
    return points[chosen]


def _embed(
    graph: Graph, attributes: Attributes, dimensions: int, hops: int, random: np.random.Generator
) -> Table:
    """The leading singular directions of the averaged attributes, by subspace iteration."""
    rarity = np.log(graph.vertex_count / attributes.holders()).astype(np.float32)
    weighed = held_by(graph, attributes).map(_tf_idf, graph.broadcast(rarity))
    unit = 2 * graph.edge_count / graph.volume
    width = min(dimensions + _SPARE_DIMENSIONS, attributes.count)

    def with_neighbours(rows: Table) -> Table:
        """A vertex counts as its own neighbour, along an edge of the mean weight."""
        return graph.join(rows, "multiply").groupby("dst").sum().map(_with_own, unit, rows)

    def averaged(basis: np.ndarray) -> Table:
        shared = graph.broadcast(np.linalg.qr(basis)[0].astype(np.float32))
        rows = weighed.map(matmul, shared)
        for _ in range(hops):
            rows = with_neighbours(rows).map(_divided, graph.strength, unit)
        return rows

    def sharpened(basis: np.ndarray) -> np.ndarray:
        """One round. None of its tables outlives it."""
        rows = averaged(basis)
        for _ in range(hops):
            rows = with_neighbours(rows.map(_divided, graph.strength, unit))
        return summed(*graph.compute(weighed.summary(_project_back, rows)))

    basis = random.standard_normal((attributes.count, width))
    for _ in range(_POWER_ROUNDS):
        basis = sharpened(basis)
    rows = averaged(basis)
    _, directions = np.linalg.eigh(summed(rows.aggregate(_gram)))
    return rows.map(_reduced, directions[:, -dimensions:].astype(np.float32))


def _with_own(linked: np.ndarray, unit: float, rows: np.ndarray) -> np.ndarray:
    return linked * np.float32(unit) + rows


def _divided(rows: np.ndarray, strength: np.ndarray, unit: float) -> np.ndarray:
    return rows / (strength * unit + 1).astype(np.float32)[:, None]


def _tf_idf(held: Held, rarity: np.ndarray) -> csr_array:
    """Rows of length 1, or 0."""
    rows = ones_at(*held, len(rarity), np.float32)
    lengths = np.maximum(np.sqrt(rows @ np.square(rarity)), 1e-12)
    rows.data = rarity[rows.indices] / np.repeat(lengths, np.diff(rows.indptr))
    return rows


def _project_back(weighed: csr_array, rows: np.ndarray) -> np.ndarray:
    return weighed.T @ rows


def _gram(rows: np.ndarray) -> np.ndarray:
    return np.matmul(rows.T, rows, dtype=np.float64)


def _reduced(rows: np.ndarray, directions: np.ndarray) -> np.ndarray:
    points = rows @ directions
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), np.float32(1e-20))


def _drawn(vertices: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A run's share of one draw for every vertex."""
    _skip(random := deepcopy(random), int(vertices[0]))
    return random.random(len(vertices), np.float32)


def _skip(random: Any, count: int) -> None:
    """Pass over so many draws of float32. Two of them take one step of the stream."""
    random.bit_generator.advance(count // 2)
    random.random(count % 2, np.float32)


def _sampled(points: np.ndarray, drawn: np.ndarray, share: float) -> np.ndarray:
    sample = points[drawn < share]
    return sample[sample.any(axis=1)]


def _labelled(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    blocks = np.array_split(points, 1 + len(points) * len(centres) // _DISTANCES)
    nearest = np.concatenate([vq(block, centres)[0] for block in blocks])
    return np.where(points.any(axis=1), nearest, np.int32(UNPLACED))
