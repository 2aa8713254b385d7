"""Keeping the communities' sizes between limits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graphops.community.labels import alone_if_unplaced, compact, count, of_groups, only
from graphops.community.leiden import optimise
from graphops.community.network import Network
from graphops.community.nuclei import seams
from graphops.engine import LabelGroups, connected, ids_like
from graphops.errors import InputError
from graphops.jit import kernel

_CHOICES = 4
"""How many neighbouring communities a vertex may be handed to."""
_SEAM_STEPS, _MOST_RECUTS = 16, 6


class Limits(NamedTuple):
    least: int
    most: int

    @classmethod
    def of(cls, least: int | None, most: int | None) -> "Limits":
        return cls(least or 1, most or 2**31)

    def allow(self, labels: np.ndarray) -> bool:
        sizes = np.bincount(labels + 1)[1:]
        return bool(((sizes >= self.least) & (sizes <= self.most) | (sizes == 0)).all())


def require_possible(network: Network, limits: Limits, k: int | None = None) -> None:
    least, most = limits
    linked = np.count_nonzero(network.strength)
    if k is not None and k * least > linked:
        raise InputError(
            f"k = {k:,} communities of min_size = {least:,} need {k * least:,} vertices, but only "
            f"{linked:,} have edges; lower one of them"
        )
    if least == 1 and k is None:
        return
    size = int(np.bincount(connected(network.graph, np.zeros_like(network.singletons))).max())
    what = f"the {size:,} vertices of the graph's largest component"
    if least > size:
        raise InputError(f"min_size = {least:,} is more than {what}; lower it")
    if k is not None and k * most < size:
        raise InputError(
            f"k = {k:,} communities of max_size = {most:,} cannot hold {what}; raise one"
        )
    if -(-size // most) * least > size:
        raise InputError(
            f"{what} cannot be divided into communities of min_size = {least:,} to "
            f"max_size = {most:,}; widen the limits"
        )


def limited(network: Network, labels: np.ndarray, limits: Limits) -> np.ndarray:
    """Connected communities within the limits. A vertex that no community has room for gets -1."""
    if limits.allow(labels):
        return labels
    network, labels = network.on_driver(), np.asarray(labels)
    placed = labels >= 0
    labels = _joined(network, _divided(network, alone_if_unplaced(labels), limits.most), limits)
    for attempt in range(_MOST_RECUTS):
        if not (np.bincount(labels)[labels] < limits.least)[network.cuts(labels)[labels] > 0].any():
            break
        if attempt:  # No neighbour has room, or vertices to spare: join them anyway, and cut again.
            labels = _joined(network, labels, limits, room=network.size)
            labels = _cut_evenly(network, labels, np.bincount(labels) > limits.most, limits.most)
            labels = _joined(network, labels, limits)
        labels = connected(network.graph, _handed_over(network, labels, limits))
        labels = _joined(network, labels, limits)
    placed &= np.bincount(labels)[labels] >= limits.least
    if not placed.any():
        raise InputError(
            f"no community reaches min_size = {limits.least:,}, as none has a neighbour to "
            "join; lower it"
        )
    return only(labels, placed)


def balanced(network: Network, labels: np.ndarray, limits: Limits) -> np.ndarray:
    """The same communities, within the limits. They need not stay connected."""
    if limits.allow(labels):
        return labels
    network = network.on_driver()
    labels = _handed_over(network, np.asarray(labels), limits)
    sizes = np.bincount(labels + 1)[1:]
    wanted = sizes.clip(*limits)
    # What neighbours could not settle: the largest give, or the smallest take, what is left over.
    excess = int(wanted.sum() - sizes.sum())
    order = np.argsort(-wanted if excess > 0 else wanted, kind="stable")
    slack = (wanted - limits.least if excess > 0 else limits.most - wanted)[order]
    wanted[order] -= np.sign(excess) * (abs(excess) - np.cumsum(slack) + slack).clip(0, slack)
    inside = network.links(labels).inside() / network.strength.clip(1e-300)
    free = np.flatnonzero((labels >= 0) & (_ranks(labels + 1, -inside) >= wanted[labels]))
    unplaced = np.flatnonzero((labels < 0) & (network.strength > 0))
    free = np.append(free[np.argsort(labels[free])], unplaced)
    places = np.repeat(ids_like(sizes), (wanted - sizes).clip(0))
    labels[free] = -1
    labels[free[: len(places)]] = places
    return labels


def _divided(network: Network, labels: np.ndarray, most: int) -> np.ndarray:
    """Cluster each community that is too large by itself. Cut one that has no parts, evenly."""
    while (large := np.bincount(labels) > most).any():  # Ends: each of them is divided.
        groups = alone_if_unplaced(np.where(large[labels], np.int32(-1), labels))
        owner = of_groups(groups, labels)
        parts = network.regroup(groups, _each_alone, owner, within=owner)
        whole = large & (np.bincount(of_groups(parts, labels)) == 1)
        whole_parts = whole[of_groups(parts, labels)]
        labels = _cut_evenly(network, parts, whole_parts, most) if whole.any() else parts
    return labels


def _cut_evenly(network: Network, labels: np.ndarray, chosen: np.ndarray, most: int) -> np.ndarray:
    """Cut the chosen communities across their weakest seams, into as few parts as will do."""
    sizes = np.bincount(labels)[labels]
    part = _ranks(labels, seams(network, labels, _SEAM_STEPS)) * -(-sizes // most) // sizes
    return connected(network.graph, compact(labels.astype(np.int64) << 32 | part * chosen[labels]))


def _each_alone(network: Network, owner: np.ndarray) -> np.ndarray:
    """Volumes are scaled so that each community sees its own modularity."""
    objective = network.objective
    inner = np.bincount(owner, np.abs(network.outward)) / objective.scale
    volumes = np.bincount(owner, network.strength).clip(1e-300) / objective.scale
    scaled = objective.volumes * (np.sqrt(inner) / volumes)[owner, None]
    alone = replace(network, objective=objective._replace(volumes=scaled).at(1), tolerance=0)
    return connected(network.graph, optimise(alone, cycles=2))


def _joined(network: Network, labels: np.ndarray, limits: Limits, room: int = 0) -> np.ndarray:
    """Each community that is too small joins its best neighbour, up to ``room`` or the limit.

    Above the limit, too small is a size that cannot be cut into parts within the limits.
    """
    sizes = np.bincount(labels)
    if sizes.min() >= limits.least:
        return labels
    return network.regroup(labels, _join_small, sizes, limits, room or limits.most)


def _join_small(network: Network, sizes: np.ndarray, limits: Limits, room: int) -> np.ndarray:
    graph, volumes = network.graph, network.objective.volumes
    needy = -(-sizes // limits.most) * limits.least > sizes
    given = map(graph.broadcast, (sizes, volumes, volumes @ network.objective.chance))
    best = network.links(network.singletons).collect(_best_with_room, *given, room)
    order = np.argsort(sizes, kind="stable")
    labels = compact(_join(np.concatenate(best), sizes.copy(), needy, order[needy[order]], room))
    if count(labels) == network.size:
        return labels
    sizes = np.bincount(labels, sizes).astype(np.int64)
    return network.regroup(labels, _join_small, sizes, limits, room)


@kernel
def _best_with_room(
    links: LabelGroups, sizes: np.ndarray, volumes: np.ndarray, pressure: np.ndarray, room: int
) -> np.ndarray:
    best = np.full(len(links.strength), -1, np.int32)
    for row in range(len(best)):
        own, most = links.start + row, -np.inf
        for at in range(links.offsets[row], links.offsets[row + 1]):
            other, gain = links.labels[at], links.weights[at]
            if gain > 0 and sizes[own] + sizes[other] <= room:
                for column in range(volumes.shape[1]):
                    gain -= pressure[own, column] * volumes[other, column]
                if gain > most or (gain == most and other < best[row]):
                    best[row], most = other, gain
    return best


@kernel
def _join(
    best: np.ndarray, sizes: np.ndarray, needy: np.ndarray, order: np.ndarray, room: int
) -> np.ndarray:
    """In one round a community joins or is joined. A needy one stops when it has grown by half."""
    labels, before = np.arange(len(best), dtype=np.int32), sizes.copy()
    for own in order:
        other = best[own]
        if other < 0 or sizes[own] > before[own] or labels[other] != other:
            continue
        is_sated = needy[other] and sizes[other] >= 1.5 * before[other]
        if not is_sated and sizes[own] + sizes[other] <= room:
            labels[own] = other
            sizes[other] += sizes[own]
    return labels


def _handed_over(network: Network, labels: np.ndarray, limits: Limits) -> np.ndarray:
    """Move the vertices that lose least, out of communities too large and into those too small."""
    labels, sizes = labels.copy(), np.bincount(labels + 1)[1:]
    while True:  # Ends: each move brings a size nearer to the limits.
        links = network.links(labels)
        choices, ties = (table.to_numpy() for table in links.top(_CHOICES))
        own = labels[:, None]
        vertex, slot = np.nonzero((choices >= 0) & (choices != own) & (own >= 0))
        order = np.argsort(links.inside()[vertex] - ties[vertex, slot], kind="stable")
        if not _hand_over(vertex[order], choices[vertex, slot][order], labels, sizes, limits):
            return labels


@kernel
def _hand_over(
    vertices: np.ndarray, targets: np.ndarray, labels: np.ndarray, sizes: np.ndarray, limits: Limits
) -> int:
    moves = 0
    for at, vertex in enumerate(vertices):
        old, new = labels[vertex], targets[at]
        sheds = sizes[old] > limits.most > sizes[new]
        if sheds or sizes[old] > limits.least > sizes[new]:
            labels[vertex], moves = new, moves + 1
            sizes[old] -= 1
            sizes[new] += 1
    return moves


def _ranks(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each vertex's place in its community, by rising value."""
    sizes, ranks = np.bincount(labels), np.empty(len(labels), np.int64)
    firsts = np.repeat(np.cumsum(sizes) - sizes, sizes)
    ranks[np.lexsort((values, labels))] = np.arange(len(labels)) - firsts
    return ranks
