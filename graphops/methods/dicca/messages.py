"""Local clustering: originators send messages, and each vertex joins the one that it hears best.

An originator goes by its rank in the random order. A hop is one label superstep.
"""

import numpy as np

from graphops.engine import Graph, Table, Vector, ranks, reduce_by
from graphops.engine.folds import last
from graphops.engine.named import Source, rows_at
from graphops.methods.dicca.strength import attraction

NOBODY = -1
_LIGHT = 0.1
"""A message under this share of the threshold is not passed on."""
_GROWTH = 3
"""Of the batches. The first is small enough that its clusters seldom touch."""


def local_clusters(graph: Graph, seed: int, threshold: float, ttl: int) -> tuple[Vector, int]:
    """The rank of each vertex's originator, and the number of messages sent.

    The paper adds originators one by one. Here they come in growing batches, and one that hears
    an earlier one of its batch stands down, as it would never have been chosen.
    """
    rank, everyone = _random_order(graph, seed), graph.vertex_count
    joined, weight = graph.table(rank), graph.strength.map(np.zeros_like)
    reach, messages = max(1.0, everyone * threshold / ttl), 0
    while reach < _GROWTH * everyone:
        batch, reach = joined.map(_outliers, weight, graph.degree, reach), reach * _GROWTH
        if batch.max() == NOBODY:
            continue
        hops, sent = flood(graph, batch, _LIGHT * threshold, ttl)
        origins, totals, stands = graph.compute(*batch.map(_added_up, threshold, *hops).split(3))
        standing = graph.source(reduce_by(rank, graph.vector(stands), everyone, last))
        after = batch.map(_join, stands, standing, origins, totals, joined, weight)
        (joined, weight), messages = graph.compute(*after.split(2)), messages + sent
    return graph.vector(joined), messages


def _random_order(graph: Graph, seed: int) -> Vector:
    return ranks(graph.vector(graph.index.map(_random_keys, seed)))


def _random_keys(index: np.ndarray, seed: int) -> np.ndarray:
    return np.random.default_rng([seed, index[0]]).integers(2**31, size=len(index)) << 31 | index


def flood(graph: Graph, originators: Table, light: float, ttl: int) -> tuple[list[Table], int]:
    """Eqs. 1 and 2: each vertex shares out among its edges the heaviest message that it heard.

    Lists that message's originator and weight for each hop in turn, and counts the messages.
    """
    unit = graph.volume / graph.vertex_count or 1.0
    origin, amount, messages = originators, graph.strength.map(np.ones_like), 0
    hops: list[Table] = []
    for _ in range(ttl):
        *sent, count = origin.map(_sent, amount, graph.strength, graph.degree, unit, light).split(3)
        *sent, counts = graph.compute(*sent, count.summary(int))
        loudest, total = graph.join(tuple(sent), "multiply").groupby("dst", "label").sum().top(1)
        origin, amount = loudest.map(np.ravel), total.map(_heard, loudest, originators, unit)
        graph.compute(origin, amount)
        hops, messages = [*hops, origin, amount], messages + sum(counts)
    return hops, messages


def _outliers(rank: np.ndarray, weight: np.ndarray, degree: np.ndarray, reach: float) -> np.ndarray:
    return np.where((weight == 0) & (degree > 0) & (rank < reach), rank, NOBODY)


def _sent(
    origin: np.ndarray,
    amount: np.ndarray,
    strength: np.ndarray,
    degree: np.ndarray,
    unit: float,
    light: float,
) -> tuple[np.ndarray, np.ndarray, int]:
    origin = np.where(amount >= light, origin, NOBODY)
    share = amount.astype(np.float32) * attraction(strength, unit)
    return origin, share, int(degree @ (origin != NOBODY))


def _heard(total: np.ndarray, origin: np.ndarray, own: np.ndarray, unit: float) -> np.ndarray:
    """An originator's own message ends when it comes back."""
    return total[:, 0] / unit * (origin[:, 0] != own)


def _added_up(batch: np.ndarray, threshold: float, *hops: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each hop's originator, and its weight over all hops if that reaches the threshold.

    Also whether the vertex stands as an originator.
    """
    origins, amounts = np.stack(hops[::2]), np.stack(hops[1::2])
    totals = sum((origins == one) * amount for one, amount in zip(origins, amounts, strict=True))
    totals = np.where(totals >= threshold * (1 - 1e-6), totals, 0)
    gives_way = ((totals > 0) & (origins < batch)).any(axis=0)
    return origins.T, totals.T, (batch != NOBODY) & ~gives_way


def _join(
    batch: np.ndarray,
    stands: np.ndarray,
    standing: Source,
    origins: np.ndarray,
    totals: np.ndarray,
    joined: np.ndarray,
    weight: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """A vertex goes to the heaviest originator that it has heard, and an originator to itself."""
    for origin, total in zip(origins.T, totals.T, strict=True):
        louder = (total > weight) & (origin != NOBODY)
        louder[louder] = rows_at(standing, origin[louder])
        joined, weight = np.where(louder, origin, joined), np.where(louder, total, weight)
    return np.where(stands, batch, joined), np.where(stands, np.inf, weight)
