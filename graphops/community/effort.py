"""The one place where a graph's size decides how hard to try."""

from dataclasses import dataclass

from graphops.engine.graph import Graph

SMALL_EDGES = 250_000
"""On up to this many, a cycle of Leiden costs less than starting the run did."""
LARGE_EDGES = 1_000_000
"""On more, one takes about a second or longer."""


@dataclass(frozen=True)
class Effort:
    starts: int
    """Further starts from nothing, which compete with the first."""
    cycles: int
    """The most cycles of Leiden on this graph, where it stands for a finer one."""
    thorough: bool
    """Whether to refine communities that local moving could hardly improve, and to choose levels
    among the vertices themselves and not among their first groups."""


def effort(graph: Graph) -> Effort:
    large = graph.edge_count > LARGE_EDGES
    return Effort(min(8, SMALL_EDGES // max(graph.edge_count, 1)), 1 if large else 20, not large)
