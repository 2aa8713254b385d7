"""Leiden (Traag, Waltman and van Eck 2019): connected communities of high modularity."""

from pydantic import Field

from graphops.engine.checkpoint import State
from graphops.engine.cover import Cover
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.leiden import search


class LeidenParams(Params):
    resolution: float = Field(1.0, gt=0, description="Higher gives more and smaller communities.")
    tolerance: float = Field(
        1e-3, ge=0, description="Stop when a cycle raises modularity by no more than this."
    )
    max_iter: int = Field(100, ge=1, description="The most steps; a cycle takes two.")


def initialize(problem: Problem[LeidenParams]) -> State:
    return search.begin(problem.graph, problem.params.resolution, problem.previous)


def step(problem: Problem[LeidenParams], state: State) -> Step:
    return search.step(problem.graph, state, problem.params.tolerance, problem.seed)


def finish(problem: Problem[LeidenParams], state: State) -> Cover:
    labels, count = search.final_labels(problem.graph, state)
    return Cover.from_labels(problem.graph.table(labels), count)


def memory(size: Size, params: Params) -> tuple[float, float]:
    return 65.0 * size.vertices + 6.0 * size.edges, 16.0 * size.vertices


LEIDEN = Method(
    "Multilevel modularity clustering; every community is connected.",
    "The fastest way to one label for each vertex, at a resolution that you choose.",
    LeidenParams,
    initialize,
    step,
    finish,
    memory,
)
