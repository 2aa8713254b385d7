"""Local clustering: originators send messages, and each vertex joins the one that it hears best.

A vertex keeps the heaviest few messages of each hop. Its row of the ``heard`` table is
(hop, slot, [originator, weight]), and an originator goes by its rank in the random order.
"""

import numpy as np

from graphops.engine.graph import Graph
from graphops.engine.tally import new_tally, release, tally
from graphops.graph.partition import Partition
from graphops.jit import inline, kernel, prefetch

SLOTS = 8
NOBODY = -1
_LIGHT = 0.02
"""A message under this share of the threshold goes no further."""
_GROWTH, _MOPPING_UP = 3, 3


def local_clusters(
    graph: Graph, rank: np.ndarray, threshold: float, ttl: int
) -> tuple[np.ndarray, int]:
    """The rank of each vertex's originator, and the number of messages sent.

    The paper adds originators one by one. Here they come in growing batches, and one that hears
    an earlier one of its batch stands down, as it would never have been chosen.
    """
    joined, weight = rank.copy(), np.zeros(len(rank), np.float32)
    outlier = graph.degree.to_numpy() > 0
    strength, ranks = graph.strength.whole, graph.table(rank)
    everyone = int(rank.max()) + 1
    reach, messages, spare = max(1.0, everyone * threshold / ttl), 0, _MOPPING_UP
    while outlier.any() and spare:
        batch = outlier & (rank < reach)
        spare, reach = spare - (reach >= everyone), reach * _GROWTH
        if not batch.any():
            continue
        heard = graph.table(batch).map(_announced, ranks)
        for _ in range(ttl):
            heard, sent = graph.map_partitions(hop, heard.whole, strength, threshold).split(2)
            messages += sum(graph.compute(heard, sent.summary(int))[1])
        standing = np.zeros(everyone, bool)
        first = heard.map(_earliest, threshold).to_numpy()
        batch &= first > rank
        standing[rank[batch]] = True
        best, loudest = heard.map(_loudest, graph.broadcast(standing), threshold).split(2)
        graph.compute(best, loudest)
        louder = loudest.to_numpy()
        better = louder > weight
        joined, weight = np.where(better, best.to_numpy(), joined), np.maximum(weight, louder)
        joined[batch], weight[batch] = rank[batch], np.inf
        outlier &= weight == 0
    return joined, messages


def _announced(originator: np.ndarray, rank: np.ndarray) -> np.ndarray:
    heard = np.full((len(rank), 1, SLOTS, 2), NOBODY, np.int32)
    heard[originator, 0, 0, 0] = rank[originator]
    heard.view(np.float32)[originator, 0, 0, 1] = 1
    return heard


def hop(
    partition: Partition, heard: np.ndarray, strength: np.ndarray, threshold: float
) -> tuple[np.ndarray, int]:
    after = np.full((partition.size, heard.shape[1] + 1, SLOTS, 2), NOBODY, np.int32)
    after[:, :-1] = heard[partition.start : partition.stop]
    tables = heard, heard.view(np.float32), after, after.view(np.float32)
    return after, _receive(*partition.csr, strength, partition.start, *tables, _LIGHT * threshold)


@kernel
def _receive(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    start: int,
    origins: np.ndarray,
    amounts: np.ndarray,
    new_origins: np.ndarray,
    new_amounts: np.ndarray,
    light: float,
) -> int:
    """Eqs. 1 and 2, with no message returning to its sender.

    What ``u`` sends ``v`` is its share of what it heard, less what ``v`` had sent it. Unrolled,
    that is an alternating sum over the earlier hops of the two, so edges need no state.
    """
    last, messages = origins.shape[1] - 1, 0
    around, keys, totals, found = new_tally(offsets * ((last + 1) * SLOTS))
    values, returned = np.empty(len(around)), np.empty(last + 1)
    newest = origins[:, last]
    for row in range(len(offsets) - 1):
        vertex, count = start + row, 0
        returned[:] = 0
        for edge in range(offsets[row], offsets[row + 1]):
            coming = sources[min(edge + 16, len(sources) - 1)]
            prefetch(newest, coming)
            prefetch(strength, coming)
            other, weight = sources[edge], weights[edge] if weights.size else 1.0
            if newest[other, 0, 0] == NOBODY:
                continue
            share = 1.0
            for past in range(last, -1, -1):
                if (last - past) % 2:
                    share *= weight / strength[vertex]
                    returned[past] += share
                else:
                    share *= weight / strength[other]
                    before = count
                    count = _listed(origins, amounts, other, past, share, around, values, count)
                    messages += (count - before) * (past == last)
        if count == 0:
            continue
        for past in range(last - 1, -1, -2):
            count = _listed(origins, amounts, vertex, past, -returned[past], around, values, count)
        kept = 0
        for group in range(tally(around, count, values, 0, keys, totals, found)):
            origin, amount = release(keys, totals, found[group])
            if amount >= light:
                kept = _keep(new_origins, new_amounts, row, kept, origin, amount)
    return messages


@inline
def _keep(
    origins: np.ndarray, amounts: np.ndarray, row: int, kept: int, origin: int, amount: float
) -> int:
    """Keep the last hop's slots in falling order. Returns how many are in use."""
    last, slot = origins.shape[1] - 1, kept
    while slot > 0 and amounts[row, last, slot - 1, 1] < amount:
        if slot < SLOTS:
            origins[row, last, slot, 0] = origins[row, last, slot - 1, 0]
            amounts[row, last, slot, 1] = amounts[row, last, slot - 1, 1]
        slot -= 1
    if slot < SLOTS:
        origins[row, last, slot, 0], amounts[row, last, slot, 1] = origin, amount
    return min(kept + 1, SLOTS)


@inline
def _listed(
    origins: np.ndarray,
    amounts: np.ndarray,
    vertex: int,
    past: int,
    share: float,
    around: np.ndarray,
    values: np.ndarray,
    count: int,
) -> int:
    """Append a share of what a vertex heard on one hop. Returns the new length."""
    for slot in range(SLOTS):
        if origins[vertex, past, slot, 0] == NOBODY:
            break
        around[count] = origins[vertex, past, slot, 0]
        values[count] = share * amounts[vertex, past, slot, 1]
        count += 1
    return count


def _earliest(heard: np.ndarray, threshold: float) -> np.ndarray:
    return _judge(heard, heard.view(np.float32), np.empty(0, bool), threshold)[0]


def _loudest(heard: np.ndarray, standing: np.ndarray, threshold: float) -> tuple[np.ndarray, ...]:
    return _judge(heard, heard.view(np.float32), standing.copy(), threshold)


@kernel
def _judge(
    origins: np.ndarray, amounts: np.ndarray, standing: np.ndarray, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """Of the other originators whose messages add up to the threshold, the loudest that stands.

    With no list of those that stand, the earliest.
    """
    best, loudest = np.full(len(origins), 2**31 - 1, np.int32), np.zeros(len(origins), np.float32)
    around, keys, totals, found = new_tally(np.array([0, origins.shape[1] * SLOTS]))
    values = np.empty(len(around))
    for row in range(len(origins)):
        count = 0
        for past in range(1, origins.shape[1]):
            count = _listed(origins, amounts, row, past, 1.0, around, values, count)
        for group in range(tally(around, count, values, 0, keys, totals, found)):
            origin, amount = release(keys, totals, found[group])
            if amount < threshold * (1 - 1e-6) or origin == origins[row, 0, 0, 0]:
                continue
            is_louder = len(standing) > 0 and standing[origin] and amount > loudest[row]
            if is_louder or (len(standing) == 0 and origin < best[row]):
                best[row], loudest[row] = origin, amount
    return best, loudest
