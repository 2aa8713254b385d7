"""Keeping the communities' sizes between limits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graphops.community.handover import forced, handed_over
from graphops.community.labels import alone_if_unplaced, compact, count, of_groups, only, places
from graphops.community.leiden import optimise
from graphops.community.network import Network
from graphops.community.nuclei import seams
from graphops.engine import LabelGroups, Vector, connected, held, take
from graphops.errors import InputError
from graphops.jit import kernel

_SEAM_STEPS, _MOST_RECUTS = 16, 6


class Limits(NamedTuple):
    least: int
    most: int

    @classmethod
    def of(cls, least: int | None, most: int | None) -> "Limits":
        return cls(least or 1, most or 2**31)

    def allow(self, labels: Vector) -> bool:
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


def limited(network: Network, labels: Vector, limits: Limits) -> Vector:
    """Connected communities within the limits. A vertex that no community has room for gets -1."""
    if limits.allow(labels):
        return labels
    placed = labels >= 0
    labels = _joined(network, _divided(network, alone_if_unplaced(labels), limits.most), limits)
    for attempt in range(_MOST_RECUTS):
        if not ((np.bincount(labels) < limits.least) & (network.cuts(labels) > 0)).any():
            break
        if attempt:  # No neighbour has room, or vertices to spare: join them anyway, and cut again.
            labels = _joined(network, labels, limits, room=network.size)
            labels = _cut_evenly(network, labels, np.bincount(labels) > limits.most, limits.most)
            labels = _joined(network, labels, limits)
        labels = connected(network.graph, handed_over(network, labels, *limits))
        labels = _joined(network, labels, limits)
    placed &= take(np.bincount(labels) >= limits.least, labels)
    if not placed.any():
        raise InputError(
            f"no community reaches min_size = {limits.least:,}, as none has a neighbour to "
            "join; lower it"
        )
    return only(labels, placed)


def balanced(network: Network, labels: Vector, limits: Limits) -> Vector:
    """The same communities, within the limits. They need not stay connected."""
    if limits.allow(labels):
        return labels
    labels = handed_over(network, labels, *limits)
    sizes = held(np.bincount(labels + 1))[1:]
    wanted = sizes.clip(*limits)
    # What neighbours could not settle: the largest give, or the smallest take, what is left over.
    excess = int(wanted.sum() - sizes.sum())
    order = np.argsort(-wanted if excess > 0 else wanted, kind="stable")
    slack = (wanted - limits.least if excess > 0 else limits.most - wanted)[order]
    wanted[order] -= np.sign(excess) * (abs(excess) - np.cumsum(slack) + slack).clip(0, slack)
    return labels if np.array_equal(wanted, sizes) else forced(network, labels, wanted)


def _divided(network: Network, labels: Vector, most: int) -> Vector:
    """Cluster each community that is too large by itself. Cut one that has no parts, evenly."""
    while (large := np.bincount(labels) > most).any():  # Ends: each of them is divided.
        groups = alone_if_unplaced(np.where(take(large, labels), np.int32(-1), labels))
        owner = of_groups(groups, labels)
        parts = network.regroup(groups, _each_alone, owner, within=owner)
        owner = of_groups(parts, labels)
        whole = large & (np.bincount(owner) == 1)
        labels = _cut_evenly(network, parts, take(whole, owner), most) if whole.any() else parts
    return labels


def _cut_evenly(network: Network, labels: Vector, chosen: Vector, most: int) -> Vector:
    """Cut the chosen communities across their weakest seams, into as few parts as will do."""
    sizes = take(np.bincount(labels), labels)
    part = places(labels, seams(network, labels, _SEAM_STEPS)) * -(-sizes // most) // sizes
    pieces = labels.astype(np.int64) << 32 | part * take(chosen, labels)
    return connected(network.graph, compact(pieces))


def _each_alone(network: Network, owner: Vector) -> Vector:
    """Volumes are scaled so that each community sees its own modularity."""
    objective = network.objective
    inner = np.bincount(owner, np.abs(network.outward)) / objective.scale
    volumes = np.bincount(owner, network.strength).clip(1e-300) / objective.scale
    scaled = objective.volumes * take(np.sqrt(inner) / volumes, owner)[:, None]
    alone = replace(network, objective=objective._replace(volumes=scaled).at(1), tolerance=0)
    return connected(network.graph, optimise(alone, cycles=2))


def _joined(network: Network, labels: Vector, limits: Limits, room: int = 0) -> Vector:
    """Each community that is too small joins its best neighbour, up to ``room`` or the limit.

    Above the limit, too small is a size that cannot be cut into parts within the limits.
    """
    sizes = np.bincount(labels)
    if sizes.min() >= limits.least:
        return labels
    return network.regroup(labels, _join_small, sizes, limits, room or limits.most)


def _join_small(network: Network, sizes: Vector, limits: Limits, room: int) -> np.ndarray:
    """The vertices here are communities, which join one by one on the driver."""
    network, sizes = network.on_driver(), held(sizes)
    graph, volumes = network.graph, network.objective.volumes
    needy = -(-sizes // limits.most) * limits.least > sizes
    given = map(graph.broadcast, (sizes, volumes, volumes @ network.objective.chance))
    best = network.links(network.singletons).collect(_best_with_room, *given, room)
    order = np.argsort(sizes, kind="stable")
    labels = compact(_join(np.concatenate(best), sizes.copy(), needy, order[needy[order]], room))
    if count(labels) == network.size:
        return labels
    sizes = np.bincount(labels, sizes).astype(np.int64)
    return network.regroup(labels, _join_small, sizes, limits, room, spent=True)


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
