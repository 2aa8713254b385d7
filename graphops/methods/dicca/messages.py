"""Local clustering: originators send messages, and each vertex joins the one that it hears best.

A vertex keeps the heaviest few messages of each hop. Its row of the ``heard`` table is
(hop, slot, [originator, weight]), and an originator goes by its rank in the random order.
"""

import numpy as np

from graphops.engine.active import heavy_edges
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups
from graphops.engine.table import Table
from graphops.engine.tally import new_tally, release, tally
from graphops.jit import inline, kernel, prefetch

NOBODY = -1
SLOTS = 4
"""The messages that a vertex keeps of one hop. Hubs would otherwise make three hops quadratic."""
_LIGHT = 0.1
"""A message under this share of the threshold is not sent. At 0.02, NMI is 0.005 higher."""
_GROWTH = 3
"""Of the batches. The first is small enough that its clusters seldom touch."""
_EDGES_AHEAD = 16
"""Fewer than usual, since each edge brings several messages."""


def local_clusters(
    graph: Graph, rank: np.ndarray, threshold: float, ttl: int
) -> tuple[np.ndarray, int]:
    """The rank of each vertex's originator, and the number of messages sent.

    The paper adds originators one by one. Here they come in growing batches, and one that hears
    an earlier one of its batch stands down, as it would never have been chosen.
    """
    joined, weight = rank.copy(), np.zeros(len(rank), np.float32)
    outlier, everyone = graph.degree.to_numpy() > 0, int(rank.max()) + 1
    reach, messages = max(1.0, everyone * threshold / ttl), 0
    while outlier.any() and reach < _GROWTH * everyone:
        batch, reach = outlier & (rank < reach), reach * _GROWTH
        if not batch.any():
            continue
        heard, sent = flood(graph, np.where(batch, rank, NOBODY), _LIGHT * threshold, ttl)
        batch &= heard.map(_earliest, threshold).to_numpy() > rank
        standing = np.zeros(everyone, bool)
        standing[rank[batch]] = True
        found = graph.compute(*heard.map(_loudest, graph.broadcast(standing), threshold).split(2))
        best, louder = (table.to_numpy() for table in found)
        joined, weight = np.where(louder > weight, best, joined), np.maximum(weight, louder)
        joined[batch], weight[batch] = rank[batch], np.inf
        outlier, messages = outlier & (weight == 0), messages + sent
    return joined, messages


def flood(graph: Graph, originators: np.ndarray, light: float, ttl: int) -> tuple[Table, int]:
    """What each vertex hears of the originators, and the number of messages that it took."""
    strength, messages = graph.strength.persist(), 0
    heard = graph.table(originators).map(_announced)
    lightest = heard.map(_lightest_edge, strength, light)
    graph.compute(heard, lightest)
    for _ in range(ttl):
        received = graph.join((heard, lightest, strength)).groupby("dst")
        heard, sent = received.apply(_hop, light).split(2)
        lightest = heard.map(_lightest_edge, strength, light)
        messages += sum(graph.compute(heard, lightest, sent.summary(int))[2])
    return heard, messages


def _announced(originator: np.ndarray) -> np.ndarray:
    heard = np.full((len(originator), 1, SLOTS, 2), NOBODY, np.int32)
    heard[:, 0, 0, 0], heard.view(np.float32)[:, 0, 0, 1] = originator, 1
    return heard


def _lightest_edge(heard: np.ndarray, strength: np.ndarray, light: float) -> np.ndarray:
    """The least weight of an edge along which the vertex has anything to send."""
    origin, amount = heard[:, -1, 0, 0], heard.view(np.float32)[:, -1, 0, 1]
    return np.where(origin == NOBODY, np.inf, light * strength / amount)


def _hop(
    groups: Groups, heard: np.ndarray, lightest: np.ndarray, strength: np.ndarray, light: float
) -> tuple[np.ndarray, int]:
    size = len(groups.strength)
    after = np.full((size, heard.shape[1] + 1, SLOTS, 2), NOBODY, np.int32)
    after[:, :-1] = heard[groups.start : groups.start + size]
    tables = heard, heard.view(np.float32), after, after.view(np.float32)
    return after, _receive(heavy_edges(groups, lightest), strength, *tables, light)


@kernel
def _receive(
    groups: Groups,
    strength: np.ndarray,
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
    offsets, sources, weights, _, start = groups
    last, messages = origins.shape[1] - 1, 0
    around, keys, totals, found = new_tally(offsets * ((last + 1) * SLOTS))
    values, returned = np.empty(len(around)), np.empty(last + 1)
    newest = origins[:, last]
    for row in range(len(offsets) - 1):
        if offsets[row] == offsets[row + 1]:
            continue
        vertex, count = start + row, 0
        returned[:] = 0
        for edge in range(offsets[row], offsets[row + 1]):
            coming = sources[min(edge + _EDGES_AHEAD, len(sources) - 1)]
            prefetch(newest, coming)
            prefetch(strength, coming)
            other, weight = sources[edge], weights[edge] if weights.size else 1.0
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
        count, most = 0, 0.0
        for past in range(1, origins.shape[1]):
            most += amounts[row, past, 0, 1] if origins[row, past, 0, 0] != NOBODY else 0.0
        if most < threshold * (1 - 1e-6):
            continue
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
