"""A first grouping: k-means on TF-IDF attributes, averaged over neighbours and then reduced."""

from operator import matmul

import numpy as np
from scipy.sparse import csr_array

from graphops.engine.attributes import Held, held_by
from graphops.engine.cover import UNPLACED
from graphops.engine.graph import Graph
from graphops.engine.table import Table, summed
from graphops.graph.attributes import Attributes, ones_at
from graphops.methods.fspga.kmeans import centres_of, nearest

_FEWEST_DIMENSIONS, _MOST_DIMENSIONS = 16, 24
"""One for each group, within limits: every superstep has this many columns and the spare ones."""
_SPARE_DIMENSIONS, _POWER_ROUNDS = 8, 2
"""The usual oversampling and rounds of a randomised singular value decomposition."""
_SAMPLE, _SAMPLE_PER_GROUP = 20_000, 20
"""K-means runs on the driver, and needs only enough points to place each centre."""


def attribute_groups(
    graph: Graph, attributes: Attributes, k: int, hops: int, seed: int
) -> np.ndarray:
    """A label below k for each vertex, or -1 if no attribute is held within ``hops`` of it."""
    random = np.random.default_rng(seed)
    dimensions = min(max(k, _FEWEST_DIMENSIONS), _MOST_DIMENSIONS)
    points = _embed(graph, attributes, dimensions, hops, random)
    draws = graph.table(random.random(graph.vertex_count, np.float32))
    share = max(_SAMPLE, _SAMPLE_PER_GROUP * k) / graph.vertex_count
    sample = np.concatenate(points.aggregate(_sampled, draws, share))
    if not len(sample):
        return np.full(graph.vertex_count, UNPLACED, np.int32)
    return points.map(_labelled, centres_of(sample, k, random)).to_numpy()


def rarity(attributes: Attributes) -> np.ndarray:
    """Each attribute's inverse document frequency."""
    return np.log(attributes.layout.bounds[-1] / attributes.holders()).astype(np.float32)


def tf_idf(held: csr_array, rarities: np.ndarray) -> csr_array:
    """Rows of length 1, or 0."""
    lengths = np.maximum(np.sqrt(held @ np.square(rarities)), 1e-12)
    values = rarities[held.indices] / np.repeat(lengths, np.diff(held.indptr))
    return csr_array((values, held.indices, held.indptr), shape=held.shape)


def _embed(
    graph: Graph, attributes: Attributes, dimensions: int, hops: int, random: np.random.Generator
) -> Table:
    """The leading singular directions of the averaged attributes, by subspace iteration."""
    weighed = held_by(graph, attributes).map(_weighed, graph.broadcast(rarity(attributes)))
    width = min(dimensions + _SPARE_DIMENSIONS, attributes.count)

    def averaged(basis: np.ndarray) -> Table:
        shared = graph.broadcast(np.linalg.qr(basis)[0].astype(np.float32))
        rows = weighed.map(matmul, shared)
        for _ in range(hops):
            rows = _share_out(graph, _with_neighbours(graph, rows))
        return rows

    rows = averaged(random.standard_normal((attributes.count, width)))
    for _ in range(_POWER_ROUNDS):
        for _ in range(hops):
            rows = _with_neighbours(graph, _share_out(graph, rows))
        rows = averaged(summed(*graph.compute(weighed.summary(_project_back, rows))))
    _, directions = np.linalg.eigh(summed(rows.aggregate(_gram)))
    return rows.map(_reduced, directions[:, -dimensions:].astype(np.float32))


def _with_neighbours(graph: Graph, rows: Table) -> Table:
    """A vertex counts as its own neighbour, along an edge of the mean weight."""
    linked = graph.join(rows, "multiply").groupby("dst").sum()
    return linked.map(_plus, rows, 2 * graph.edge_count / graph.volume)


def _share_out(graph: Graph, rows: Table) -> Table:
    return rows.map(_divided, graph.strength, 2 * graph.edge_count / graph.volume)


def _plus(linked: np.ndarray, rows: np.ndarray, unit: float) -> np.ndarray:
    return linked * np.float32(unit) + rows


def _divided(rows: np.ndarray, strength: np.ndarray, unit: float) -> np.ndarray:
    return rows / (strength * unit + 1).astype(np.float32)[:, None]


def _weighed(held: Held, rarities: np.ndarray) -> csr_array:
    return tf_idf(ones_at(*held, len(rarities), np.float32), rarities)


def _project_back(weighed: csr_array, rows: np.ndarray) -> np.ndarray:
    return weighed.T @ rows


def _gram(rows: np.ndarray) -> np.ndarray:
    return np.matmul(rows.T, rows, dtype=np.float64)


def _reduced(rows: np.ndarray, directions: np.ndarray) -> np.ndarray:
    points = rows @ directions
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), np.float32(1e-20))


def _sampled(points: np.ndarray, draws: np.ndarray, share: float) -> np.ndarray:
    drawn = points[draws < share]
    return drawn[drawn.any(axis=1)]


def _labelled(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.where(points.any(axis=1), nearest(points, centres), np.int32(UNPLACED))
