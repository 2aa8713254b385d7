"""BFS clustering (Baidari and Hanagwadimath 2016): connected clusters of a limited size.

The first step is the paper's search, in each partition; with one partition it is the only step.
The others mend what the borders broke. Each gathers a few edges for each vertex, never them all.
"""

import numpy as np
from pydantic import Field

from graphops.engine.checkpoint import State
from graphops.engine.cover import Cover
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.bfs import phases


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
    forest, following = phases.BY_NAME[phase](graph, state, limit)
    after = {"phase": following, "round": state["round"] + 1, **forest._asdict()}
    return Step(after, {"phase": phase, "clusters": forest.clusters()}, following is None)


def finish(problem: Problem[BfsParams], state: State) -> Cover:
    root = state["root"]
    numbers = np.cumsum(root == np.arange(len(root)), dtype=np.int32) - 1
    labels = problem.graph.table(numbers[root])
    return Cover.from_labels(labels, int(numbers[-1]) + 1, label_edges=True)


def memory(size: Size, params: BfsParams) -> tuple[float, float]:
    """The driver's forests and sampled edges; and the labelled edges that are being written."""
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
