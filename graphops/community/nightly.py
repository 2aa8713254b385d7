"""From an earlier result's communities: which of them are worth trying for a split or a merge."""

import numpy as np

from graphops.community.labels import count
from graphops.community.network import Network
from graphops.engine import Vector

MOST_NIGHTS = 6
"""A large graph is spared a whole search so many times running, since slow changes add up."""
_STIRRED = 0.1
"""A community's churn if a twentieth of its edges are replaced. A clean split takes a quarter."""


def stirred(network: Network, labels: Vector, churn: Vector | None) -> np.ndarray:
    """Whether each community's edges have changed much, or may have."""
    if churn is None:
        return np.ones(count(labels), bool)
    return np.asarray(np.bincount(labels, (churn - _STIRRED) * network.strength) > 0)
