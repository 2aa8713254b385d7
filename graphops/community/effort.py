"""The one place where a graph's size decides how hard to try."""

from dataclasses import dataclass

from graphops.engine import Graph

SMALL_EDGES = 250_000
"""On up to this many, a cycle of Leiden costs less than starting the run did."""
LARGE_EDGES = 1_000_000
"""On more, one takes about a second or longer."""
_MOST_STARTS = 8


@dataclass(frozen=True)
class Effort:
    starts: int
    """Further starts from nothing, which compete with the first."""
    cycles: int
    """The most cycles of Leiden on this graph, where it stands for a finer one."""
    thorough: bool
    """Whether to refine communities that local moving could hardly improve."""
    by_vertex: bool
    """Whether every rung of a ladder moves single vertices, and not only their first groups."""
    every_rung: bool
    """Whether both chains take every rung, which steadies the choice, and not every other."""
    tries: int
    """How many rungs are gathered into k communities, to keep the best."""


def effort(graph: Graph) -> Effort:
    # A vertex costs a step as much as an edge does, and a coarse graph may have few edges for each.
    edges = max(graph.edge_count, graph.vertex_count, 1)
    starts, large = min(_MOST_STARTS, SMALL_EDGES // edges), edges > LARGE_EDGES
    return Effort(
        starts=starts,
        cycles=1 if large else 20,
        thorough=not large,
        by_vertex=starts > 0,
        every_rung=starts == _MOST_STARTS,
        tries=2 if large else 12,
    )
