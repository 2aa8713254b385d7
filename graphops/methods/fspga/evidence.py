"""How far the attributes may be trusted.

Every pair of vertices has an affinity, so a row of it grows with the graph while a degree does
not. On a large graph it outweighs the edges, however little the attributes say.
"""

import numpy as np

from graphops.community.cores import communities
from graphops.community.labels import alone_if_unplaced, intersection, one_hot
from graphops.community.network import Network
from graphops.engine import State
from graphops.engine.attributes import held_by
from graphops.graph.attributes import Attributes
from graphops.methods.fspga.affinity import through_pairs
from graphops.methods.fspga.embedding import attribute_groups
from graphops.methods.fspga.updates import sums_of


def trust(
    network: Network, groups: np.ndarray, attributes: Attributes, affinity: State, k: int
) -> float:
    """A factor for the affinity, from 0 to 1.

    Among groups that are made from the attributes alone, the affinity may differ from chance by as
    much as the edges do. It may do so by more where the edges' own ``groups`` are in doubt.
    """
    graph = network.graph
    alike = attribute_groups(graph, attributes, k, 0, network.draw_seed())
    confirmed = network.value(alone_if_unplaced(alike)) * 2 * graph.edge_count
    members = graph.table(alike).map(one_hot, k)
    gathered = sums_of(graph, held_by(graph, attributes), affinity, members)["gathered"]
    diagonal = sum(affinity["own"].aggregate(_diagonal, members))
    between = gathered.T @ through_pairs(affinity, gathered.astype(float)) - np.diag(diagonal)
    share = np.bincount(alike + 1, minlength=k + 1)[1:] / max(int((alike >= 0).sum()), 1)
    chance = between.sum() * np.outer(share, share)
    # Not the trace alone: an affinity between two groups sways their members as one within does.
    claimed = np.abs(np.linalg.eigvalsh(between - chance)).sum()
    doubted = claimed * _agreement(network, groups, network.run(communities))
    return float(np.clip(confirmed / doubted, 0, 1)) if doubted > 0 else 1.0


def _agreement(network: Network, one: np.ndarray, other: np.ndarray) -> float:
    """The adjusted Rand index, by volume. It is near 0 for two seeds on a random graph."""
    first, second, both = (
        np.square(np.bincount(labels, network.strength) / network.strength.sum()).sum()
        for labels in (one, other, intersection(one, other))
    )
    return float((both - first * second) / max((first + second) / 2 - first * second, 1e-12))


def _diagonal(own: np.ndarray, members: np.ndarray) -> np.ndarray:
    return own[:, 1].astype(np.float64) @ members
