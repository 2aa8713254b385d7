"""From one label a vertex to a few weights, with further memberships where they are likely."""

import math
from typing import Any

import numpy as np

from graphops.community.labels import count
from graphops.community.network import Network
from graphops.engine import UNPLACED, Cover, LabelGroups, Vector
from graphops.engine.link_kernels import insert
from graphops.jit import bare_kernel, kernel

_LEAST_TIE = 0.2
"""For a weight in another community: edge weight into it, as a share of that into the primary."""
_LEAST_LEAK = 0.1
"""However clean a community, this share of its edges is taken to stray anywhere."""
_STEPS_PER_NAT, _MOST_STEPS = 4, 127
_MOST_OVERLAP = 0.5
"""Or further memberships could explain a whole graph that has none."""


def cover(network: Network, labels: Vector, false_share: float, width: int, **extras: Any) -> Cover:
    """Weights in up to ``width`` communities, in proportion to the edges into them.

    For each of those, two accounts of the vertex's edges compete: they stray at the community's
    usual rate, or it has two homes that share them equally.
    """
    graph, placed = network.graph, np.where(labels < 0, np.int32(count(labels)), labels)
    volumes = np.bincount(placed, network.strength).clip(1e-300)
    kept = np.bincount(placed, network.links(placed).inside()) / volumes
    leaks = (1 - kept).clip(_LEAST_LEAK, 1 - _LEAST_LEAK)
    rates = np.column_stack([volumes / volumes.sum(), leaks, leaks * volumes / (leaks @ volumes)])
    own = graph.table(labels)
    found = network.links(own).apply(_ties, own, graph.broadcast(rates), min(width, count(labels)))
    community, weight, odds = found.split(3)
    *_, counts = graph.compute(community, weight, odds, odds.summary(_histogram))
    least = _least_odds(np.sum(counts, axis=0), int((labels >= 0).sum()), false_share)
    return Cover(community, weight, odds.map(_members, community, least), count(labels), **extras)


def _least_odds(counts: np.ndarray, vertices: int, false_share: float) -> int:
    """Estimate how common overlap is, then admit ties while few are expected to be false."""
    odds = np.exp((np.arange(len(counts)) - _MOST_STEPS) / _STEPS_PER_NAT)
    share = _overlap_share(counts, odds, vertices)
    false = (1 - share) / (1 - share + share * odds)
    # A tie that is likelier false than true is never worth what the sure ones leave of the rate.
    admitted = np.cumsum((counts * false)[::-1]) < false_share * np.cumsum(counts[::-1])
    return _MOST_STEPS - int(np.flatnonzero(admitted & (false[::-1] < 0.5)).max(initial=-1))


@kernel
def _overlap_share(counts: np.ndarray, odds: np.ndarray, vertices: int) -> float:
    """By expectation and maximization, from the most that it may be."""
    share = _MOST_OVERLAP
    for _ in range(29):
        true = 0.0
        for step in range(len(counts)):
            if counts[step]:
                true += counts[step] * (1 - (1 - share) / (1 - share + share * odds[step]))
        share = min(true / vertices, _MOST_OVERLAP)
    return share


def _histogram(odds: np.ndarray) -> np.ndarray:
    steps = odds[odds > -_MOST_STEPS].astype(np.int64)
    return np.bincount(steps + _MOST_STEPS, minlength=2 * _MOST_STEPS + 1)


def _members(odds: np.ndarray, community: np.ndarray, least: int) -> np.ndarray:
    member = odds > least - 1
    member[:, 0] = community[:, 0] >= 0
    return member


def _ties(
    links: LabelGroups, labels: np.ndarray, rates: np.ndarray, width: int
) -> tuple[np.ndarray, ...]:
    """Each vertex's strongest communities, its weights in them, and the log odds of two homes."""
    shape = len(labels), width
    community, odds = np.full(shape, UNPLACED, np.int32), np.full(shape, -_MOST_STEPS, np.int8)
    found = community, np.zeros(shape, np.float32), odds
    _fill_ties(links, labels, rates, found, np.empty((1, width), np.int32), np.empty((1, width)))
    return found


@bare_kernel
def _fill_ties(
    links: LabelGroups,
    labels: np.ndarray,
    rates: np.ndarray,
    found: tuple[np.ndarray, ...],
    places: np.ndarray,
    ties: np.ndarray,
) -> None:
    """The last two are room for one vertex's strongest.

    ``rates`` has each community's share of the volume, the share of its own edges that leave it,
    and its share of all the edges that leave any.
    """
    (community, weight, odds), width = found, places.shape[1]
    for row, own in enumerate(labels):
        community[row, 0], weight[row, 0] = own, own >= 0
        first, last, inside, degree = links.offsets[row], links.offsets[row + 1], 0.0, 0
        for at in range(first, last):
            inside += links.weights[at] * (links.labels[at] == own)
            degree += links.edges[at]
        if inside <= 0:
            continue
        whole = inside
        for slot in range(width):
            places[0, slot] = UNPLACED
        for at in range(first, last):
            if links.weights[at] >= _LEAST_TIE * inside and links.labels[at] != own:
                insert(places, ties, 0, 1, links.labels[at], links.weights[at])
        for slot in range(1, width):
            whole += min(ties[0, slot], inside) if places[0, slot] >= 0 else 0.0
        for at in range(first, last if whole > inside else first):
            for slot in range(1, width):
                other, tie = places[0, slot], ties[0, slot]
                if other != links.labels[at]:
                    continue
                community[row, slot] = other
                weight[row, slot] = min(tie, inside) / whole * (1 - 1e-7)
                weight[row, 0] = inside / whole * (1 - 1e-7)
                # Heavy edges are not more evidence than their number, and light ones are less.
                unit = links.strength[row] / degree
                edges = min(tie / unit, links.edges[at])
                if edges > 1.5:  # One edge is no sign.
                    leak = rates[own, 1]
                    stray = leak * rates[other, 2] / (1 - rates[own, 2])
                    nats = edges * math.log((1 - leak) / 2 / stray) + degree * stray
                    by_size = math.log(rates[other, 0] / (1 - rates[own, 0]))
                    nats += by_size - inside / unit * math.log(2)
                    odds[row, slot] = max(min(nats * _STEPS_PER_NAT, _MOST_STEPS), -_MOST_STEPS)
