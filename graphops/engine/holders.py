"""Group the vertices' attributes by community, and count."""

import numpy as np
from scipy.sparse import csr_array

from graphops.engine.graph import Graph
from graphops.engine.table import Table
from graphops.graph.attributes import Attributes, ones_at
from graphops.graph.partition import Partition, offsets_of


def holders_by_community(
    graph: Graph, attributes: Attributes, members: Table, count: int
) -> tuple[csr_array, np.ndarray]:
    """How many members of each community hold each attribute, and each community's size."""
    parts = graph.collect(_partition_holders, attributes, members, count)
    held, size = parts.pop()
    while parts:
        more, sizes = parts.pop()
        held, size = held + more, size + sizes
    held.sort_indices()
    return held, size


def _partition_holders(
    partition: Partition, attributes: Attributes, members: np.ndarray, count: int
) -> tuple[csr_array, np.ndarray]:
    members = members.reshape(partition.size, -1)
    community = members[members >= 0]
    offsets = offsets_of(np.count_nonzero(members >= 0, axis=1))
    joined = ones_at(offsets, community, count, np.int32)
    held = attributes.matrix(partition.index, np.int32).T.tocsr() @ joined
    return held.T.tocsr(), np.bincount(community, minlength=count)
