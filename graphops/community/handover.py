"""Handing single vertices from one community to another, until their sizes are within limits."""

from functools import partial

import numpy as np

from graphops.community.labels import compact, only, places
from graphops.community.network import Network
from graphops.engine import UNPLACED, Vector, by_row, held, ids_like, take
from graphops.jit import kernel

_CHOICES = 4
"""How many neighbouring communities a vertex may be handed to."""
_MOST_OFFERED = 500_000
"""The driver moves vertices one by one, and takes so many of them in a round."""


def handed_over(network: Network, labels: Vector, least: int, most: int) -> Vector:
    """Move the vertices that lose least, out of communities too large and into those too small."""
    sizes = np.array(np.bincount(labels + 1))[1:]
    while (sizes > most).any() or (sizes < least).any():  # Ends: each move brings a size nearer.
        choices, losses = _offers(network, labels, sizes.copy(), least, most)
        is_offered = _cheapest(by_row(np.min, losses, 1))
        if not is_offered.any():
            break
        own, choices, losses = (one[is_offered] for one in (labels, choices, losses))
        row, slot = np.nonzero(losses < np.inf)
        order = np.argsort(losses[row, slot], kind="stable")
        _hand_over(row[order], choices[row, slot][order], own, sizes, least, most)
        labels = np.where(is_offered, take(own, only(ids_like(labels), is_offered)), labels)
    return labels


def forced(network: Network, labels: Vector, wanted: np.ndarray) -> Vector:
    """Communities of the ``wanted`` sizes, whether they are neighbours or not.

    Those too large give their loosest members. Then come the vertices that had no place.
    """
    sizes, k = held(np.bincount(labels + 1))[1:], len(wanted)
    inside = network.links(labels).inside() / network.strength.clip(1e-300)
    is_spare = places(labels + 1, -inside) >= take(wanted, labels)
    is_free = np.where(labels < 0, network.strength > 0, is_spare)
    queue = np.where(is_free, labels % (k + 1), k + 1).astype(np.int64)
    turn, ends = compact(queue << 32 | ids_like(labels)), np.cumsum((wanted - sizes).clip(0))
    return np.where(is_free, by_row(partial(_takers, ends), turn), labels)


def _takers(ends: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Each community takes the turns up to its end. Later ones have no place."""
    takers = np.searchsorted(ends, turns, "right").astype(np.int32)
    return np.where(takers < len(ends), takers, np.int32(UNPLACED))


def _offers(
    network: Network, labels: Vector, sizes: np.ndarray, least: int, most: int
) -> tuple[Vector, Vector]:
    """Each vertex's choices, and the weight that each loses: infinite where it mends no size."""
    graph, links = network.graph, network.links(labels)
    choices, ties = links.top(_CHOICES)
    own = [graph.table(one) for one in (labels, links.inside())]
    losses = choices.map(_losses, ties, *own, graph.broadcast(sizes), least, most)
    graph.compute(choices, losses)
    return graph.vector(choices), graph.vector(losses)


def _losses(
    choices: np.ndarray,
    ties: np.ndarray,
    labels: np.ndarray,
    inside: np.ndarray,
    sizes: np.ndarray,
    least: int,
    most: int,
) -> np.ndarray:
    old, new = sizes[labels, None], sizes[choices]
    mends = (old > most) & (most > new) | (old > least) & (least > new)
    return np.where(mends & (choices >= 0) & (labels[:, None] >= 0), inside[:, None] - ties, np.inf)


def _cheapest(losses: Vector) -> Vector:
    is_offer = losses < np.inf
    if np.count_nonzero(is_offer) <= _MOST_OFFERED:
        return is_offer
    return is_offer & (places(is_offer.astype(np.int32), losses) < _MOST_OFFERED)


@kernel
def _hand_over(
    rows: np.ndarray,
    targets: np.ndarray,
    labels: np.ndarray,
    sizes: np.ndarray,
    least: int,
    most: int,
) -> None:
    for at, row in enumerate(rows):
        old, new = labels[row], targets[at]
        if sizes[old] > most > sizes[new] or sizes[old] > least > sizes[new]:
            labels[row] = new
            sizes[old] -= 1
            sizes[new] += 1
