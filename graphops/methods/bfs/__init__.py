"""BFS clustering (Baidari and Hanagwadimath 2016): connected clusters of a limited size.

The first step is the paper's search, in each partition; with one partition it is the only step.
The others mend what the borders broke. The state is a spanning tree of each cluster, whose
``root`` names it and is its own ``parent``.
"""

import math

import numpy as np
from pydantic import Field

from graphops.engine import Cover, Graph, State
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.bfs import kernels, trees

_WORTHWHILE = 0.02
"""The share of the clusters that a round must save to be repeated."""
_PATIENT_ROUNDS = 16
"""Among few clusters a saving is a rare event, so this many rounds are tried without one."""


class BfsParams(Params):
    max_size: int = Field(3, ge=1, description="The most vertices in a cluster.")
    max_iter: int = Field(
        100, ge=1, description="The most rounds; all but the first join clusters across partitions."
    )


def initialize(problem: Problem[BfsParams]) -> State:
    return {"phase": "search", "round": 0}


def step(problem: Problem[BfsParams], state: State) -> Step:
    graph, phase = problem.graph, state["phase"]
    limit = min(problem.params.max_size, graph.vertex_count)
    if phase == "search":
        found = graph.join(()).groupby("dst").collect(kernels.search, limit)
        root, parent = map(np.concatenate, zip(*found, strict=True))
        following = "recut" if graph.partitions > 1 and limit > 1 else None
    else:
        root, parent, following = _recut(graph, state, limit)
    after = {"phase": following, "round": state["round"] + 1, "root": root, "parent": parent}
    return Step(after, {"phase": phase, "clusters": _count(root)}, following is None)


def _recut(graph: Graph, state: State, limit: int) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Link the clusters' trees into large ones, and cut those into as few pieces as can be.

    The present clusters are one way to cut them, so the count never rises. It falls whenever two
    neighbouring clusters fit in one, and the rounds that ``merge`` link only such pairs.
    """
    root, merging = state["root"], state["phase"] == "merge"
    sizes, before = np.bincount(root).astype(np.int32)[root], _count(root)
    around = graph.join(np.column_stack([root, sizes])).groupby("dst")
    partner = np.concatenate(around.collect(kernels.partners, state["round"]))
    joint = (sizes + sizes[partner].astype(np.int64)).astype(np.min_scalar_type(2 * limit))
    linking = np.flatnonzero((partner >= 0) & (not merging or joint <= limit))
    if not len(linking):
        return root, state["parent"], None
    linking = linking[np.argsort(joint[linking], kind="stable")]
    root, parent = trees.recut(state["parent"], linking, partner, limit)
    is_few = math.ceil(len(root) / limit) < _count(root) < 1 / _WORTHWHILE
    is_saving = _count(root) < (1 - _WORTHWHILE) * before
    again = not merging and (is_saving or (is_few and state["round"] < _PATIENT_ROUNDS))
    return root, parent, "recut" if again else "merge"


def _count(root: np.ndarray) -> int:
    return int(np.count_nonzero(root == np.arange(len(root))))


def finish(problem: Problem[BfsParams], state: State) -> Cover:
    root = state["root"]
    numbers = np.cumsum(root == np.arange(len(root)), dtype=np.int32) - 1
    labels = problem.graph.table(numbers[root])
    return Cover.from_labels(labels, int(numbers[-1]) + 1, label_edges=True)


def memory(size: Size, params: BfsParams) -> tuple[float, float]:
    """The driver's forests; and the labelled edges that are being written."""
    return 120.0 * size.vertices + 30.0 * size.edges, 8.0 * size.vertices


BFS = Method(
    "Breadth-first search, cut into connected clusters of at most max_size vertices.",
    "Small connected pieces of bounded size, such as batches of work; not communities.",
    BfsParams,
    initialize,
    step,
    finish,
    memory,
)
