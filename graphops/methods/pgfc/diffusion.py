"""The default reading: a centre is a distribution, and distance is how seldom its walk arrives."""

import numpy as np

from graphops.community.labels import one_hot
from graphops.engine import Graph, State, Table
from graphops.methods.base import Step
from graphops.methods.pgfc import kernels
from graphops.methods.pgfc.walks import inverse, padded, spread, walk, walk_from

_COLLAPSED = 0.02
"""How far the partition coefficient must stay from 1/k, on its way to 1."""
_CRISPEST = 1.1
"""Here Eq. 8 raises distances to the power of 20, which is all but a hard assignment."""


def start(graph: Graph, heads: np.ndarray, fuzziness: float) -> State:
    reach, scale = walk_from(graph, heads)
    u = spread(graph, reach.map(kernels.memberships, scale, fuzziness), fuzziness)
    return _with_centres(graph, u, fuzziness)[0]


def start_from_labels(graph: Graph, labels: np.ndarray, k: int, fuzziness: float) -> State:
    """Labels from ``k`` up count as none."""
    u = spread(graph, graph.table(labels).map(one_hot, k), fuzziness)
    return _with_centres(graph, u, fuzziness)[0]


def step(graph: Graph, state: State, tolerance: float, stop: str = "mean") -> Step:
    """Walk from the centres (Eq. 9), recompute memberships (Eq. 8), and test their change."""
    fuzziness, k = state["fuzziness"], len(state["mass"])
    # Two steps alone cannot tell a community from one side of a bipartite piece, such as hubs.
    near = walk(graph, state["pull"], 1)
    reach = walk(graph, near, 1).map(np.add, near)
    u = reach.map(kernels.memberships, inverse(state["mass"]), fuzziness)
    state, movement = _with_centres(graph, u, fuzziness, before=state["u"])
    moved, squares, placed = movement[:, 1:].sum(axis=0)
    change = moved / placed if stop == "mean" else movement[:, 0].max()
    record = {"change": float(change), "partition_coefficient": float(squares / placed)}

    if k > 1 and fuzziness > _CRISPEST and squares / placed < (1 + _COLLAPSED * (k - 1)) / k:
        # The weights are sliding towards 1/k, where the clusters would be lost in rounding.
        hardened = u.map(kernels.memberships, np.ones(k), 1.0)
        state = _with_centres(graph, hardened, (1 + fuzziness) / 2)[0]
        return Step(state, record | {"event": "sharpen"}, False)
    return Step(state, record, change < tolerance)


def _with_centres(
    graph: Graph, u: Table, fuzziness: float, before: Table | None = None
) -> tuple[State, np.ndarray]:
    pull, mass = u.map(kernels.centres, graph.strength, fuzziness, u.map(_width)).split(2)
    moved = u.summary(kernels.movement, u if before is None else before)
    *_, masses, movement = graph.compute(u, pull, mass.summary(np.asarray), moved)
    return {"fuzziness": fuzziness, "u": u, "pull": pull, "mass": sum(masses)}, np.array(movement)


def _width(u: np.ndarray) -> int:
    return padded(u.shape[1])
