"""Semi-clustering (Malewicz et al. 2010): small, overlapping groups that grow by messages.

In a pass, each vertex sends only its best cluster. Sending whole lists costs several times as
much, and is kept for a final among the vertices that did best in the first pass.
"""

import numpy as np
from pydantic import Field

from graphops.community.cores import adopted
from graphops.engine import UNPLACED, Cover, Graph, State, Table
from graphops.engine.coarsen import coarsened, where_quickest
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.semi import lists, ranking
from graphops.methods.semi.ranking import Chosen


class SemiParams(Params):
    max_clusters: int = Field(
        4, ge=1, le=1000, description="The most clusters that a vertex keeps, sends and belongs to."
    )
    finalists: int = Field(
        10_000,
        ge=2,
        description="How many vertices, the best, are clustered again, sending whole lists.",
    )
    max_size: int = Field(10, ge=2, le=10_000, description="The most vertices in a cluster.")
    boundary_factor: float = Field(
        0.1, ge=0, description="The cost of an edge that leaves a cluster; usually 0 to 1."
    )
    top: int | None = Field(
        None, ge=1, description="Keep only this many clusters, the best; the same as --k."
    )
    extend: bool = Field(
        False, description="Let every vertex with no place join the cluster that reaches it first."
    )
    max_passes: int = Field(
        3, ge=1, description="Each pass after the first clusters the vertices that have no place."
    )
    tolerance: float = Field(
        0.05,
        ge=0,
        description="End the final, after max_size steps, if only this share of lists change.",
    )
    max_iter: int = Field(
        200, ge=1, description="The most supersteps in all; a cluster gains one vertex in each."
    )


def initialize(problem: Problem[SemiParams]) -> State:
    shape = problem.graph.vertex_count, problem.params.max_clusters
    return _begin_pass(problem, Chosen(np.full(shape, UNPLACED, np.int32), np.empty(0)), 1)


def step(problem: Problem[SemiParams], state: State) -> Step:
    """Each vertex joins the clusters that its neighbours sent, and keeps the best."""
    params, number = problem.params, state["pass"]
    tables, changed = lists.superstep(problem.graph, state["lists"], params.boundary_factor, 1)
    state = state | {"lists": tables, "changed": [*state["changed"], changed]}
    record = {"pass": number, "changed": changed}
    if changed and len(state["changed"]) < params.max_size - 1:  # No cluster can be full yet.
        return Step(state, record, False)
    members, sums = _listed(tables)
    if number == 1:
        best, their_sums = _final(problem, sums)
        members, sums = np.concatenate([best, members]), np.concatenate([their_sums, sums])
    chosen = ranking.choose(Chosen(*state["chosen"]), members, sums, params.boundary_factor)
    if _wants_another_pass(problem, state, chosen):
        return Step(_begin_pass(problem, chosen, number + 1), record, False)
    return Step({"chosen": chosen}, record, True)


def finish(problem: Problem[SemiParams], state: State) -> Cover:
    chosen = Chosen(*state["chosen"])
    if "lists" in state:  # The cap on supersteps came in the middle of a pass.
        chosen = ranking.choose(chosen, *_listed(state["lists"]), problem.params.boundary_factor)
    held, scores = ranking.by_score(chosen, _top(problem))
    if problem.params.extend:
        held[:, 0] = adopted(problem.graph, held[:, 0], problem.graph.strength.to_numpy())
    community = problem.graph.table(held)
    weight, member = community.map(_equal_shares).split(2)
    return Cover(community, weight, member, len(scores), {"score": scores}, keep_order=True)


def memory(size: Size, params: SemiParams) -> tuple[float, float]:
    """The lists before and after a superstep, and the rows that running tasks have yet to store."""
    cluster = 4.0 * min(params.max_size, size.vertices) + 25
    return size.vertices * params.max_clusters * (3 * cluster + 40), size.vertices * cluster


def _begin_pass(problem: Problem[SemiParams], chosen: Chosen, number: int) -> State:
    unplaced = chosen.unplaced()
    slots = problem.params.max_clusters if number == 1 else 1
    tables = lists.singletons(problem.graph, unplaced, slots, _width(problem))
    counts = {"pass": number, "changed": [], "taking_part": int(unplaced.sum())}
    return {"chosen": chosen, "lists": tables, **counts}


def _final(problem: Problem[SemiParams], sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The clusters of the paper's algorithm, on the vertices whose lists have the best."""
    graph, params = problem.graph, problem.params
    firsts = sums[:: len(sums) // graph.vertex_count]
    finalists = np.sort(ranking.ranked(firsts, params.boundary_factor)[0][: params.finalists])
    groups = np.full(graph.vertex_count, len(finalists), np.int32)  # The rest become one vertex.
    groups[finalists] = np.arange(len(finalists))
    with coarsened(graph, groups, int(groups.max()) + 1) as small:
        members, sums = where_quickest(small, _settle, len(finalists), _width(problem), params)
    return np.append(finalists, UNPLACED).astype(np.int32)[members], sums


def _settle(graph: Graph, count: int, width: int, params: SemiParams) -> tuple[np.ndarray, ...]:
    """Two quiet supersteps are needed, since a hub and its neighbours change by turns."""
    taking_part, changed = np.arange(graph.vertex_count) < count, count
    tables = lists.singletons(graph, taking_part, params.max_clusters, width)
    for steps in range(1, params.max_iter + 1):
        before = changed
        tables, changed = lists.superstep(
            graph, tables, params.boundary_factor, params.max_clusters
        )
        quiet = max(before, changed) <= params.tolerance * count
        if not changed or (quiet and steps >= params.max_size):
            break
    return _listed(tables)


def _wants_another_pass(problem: Problem[SemiParams], state: State, chosen: Chosen) -> bool:
    """Most lists crowd round a few vertices, which fill up and so leave many others out."""
    top = _top(problem)
    if state["pass"] == problem.params.max_passes or (top and len(chosen.scores) >= top):
        return False
    return bool(1 < chosen.unplaced().sum() < state["taking_part"])


def _top(problem: Problem[SemiParams]) -> int | None:
    return min(filter(None, (problem.params.top, problem.k)), default=None)


def _width(problem: Problem[SemiParams]) -> int:
    return min(problem.params.max_size, problem.graph.vertex_count)


def _listed(tables: list[Table]) -> tuple[np.ndarray, np.ndarray]:
    """On the driver, a row of members and one of sums for each slot of each list."""
    members, sums = (table.to_numpy() for table in tables[:2])
    return members.reshape(-1, members.shape[2]), sums.reshape(-1, 3)


def _equal_shares(community: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    member = community >= 0
    count = np.maximum(member.sum(axis=1, keepdims=True), 1)
    share = (1 / count).astype(np.float32)
    share = np.where(share * count > 1, np.nextafter(share, np.float32(0)), share)
    return member * share, member


SEMI = Method(
    "Pregel semi-clustering: small groups, ranked by inner weight less boundary weight.",
    "The tightest small groups of a weighted graph, such as teams or complexes; they may overlap.",
    SemiParams,
    initialize,
    step,
    finish,
    memory,
    k="optional",
)
