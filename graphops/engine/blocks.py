"""Each partition as a graph of its own, where supersteps need no exchange."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphops.engine.active import active_edges
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups
from graphops.engine.table import Table
from graphops.graph.partition import Partition


def on_blocks(graph: Graph, work: Callable[..., Any], *arguments: Any) -> Table:
    """A table of ``work(block, *arguments)``, where a table stands for the block's rows.

    A block has a partition's vertices, with their whole strengths, and the edges among them.
    """
    return graph.join(()).groupby("dst").apply(_alone, graph.vertex_count, work, *arguments)


def _alone(groups: Groups, vertices: int, work: Callable[..., Any], *arguments: Any) -> Any:
    own, rows = np.zeros(vertices, bool), slice(groups.start, groups.start + len(groups.strength))
    own[rows] = True
    offsets, sources, weights, strength, start = active_edges(groups, own, own[rows])
    block = Partition(0, 0, offsets, sources - np.int32(start), weights, strength)
    return work(Graph.in_memory(block), *arguments)
