"""What a reduction of one's own is given: edges grouped by ``dst``."""

from typing import NamedTuple

import numpy as np

from graphops.graph.partition import Partition


class Groups(NamedTuple):
    """A run of vertices with their edges. A kernel can take it as it is.

    Vertex ``start + i`` has the edges ``offsets[i]`` to ``offsets[i + 1]``.
    """

    offsets: np.ndarray
    sources: np.ndarray
    """Each edge's ``src``: its row in the joined tables."""
    weights: np.ndarray
    """Empty where every weight is 1."""
    strength: np.ndarray
    start: int


def groups_of(partition: Partition) -> Groups:
    return Groups(*partition.csr, partition.strength, partition.start)


class LabelGroups(NamedTuple):
    """A run of vertices, each with the labels among its neighbours, in no set order."""

    offsets: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    """The sum over the vertex's edges to neighbours with that label."""
    edges: np.ndarray
    """Their number."""
    strength: np.ndarray
    start: int
