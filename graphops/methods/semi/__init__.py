"""Semi-clustering (Malewicz et al. 2010): small, overlapping groups that grow by messages."""

import numpy as np
from pydantic import Field

from graphops.community.cores import adopted
from graphops.engine.checkpoint import State
from graphops.engine.cover import UNPLACED, Cover
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.semi import lists, ranking
from graphops.methods.semi.ranking import Chosen


class SemiParams(Params):
    max_clusters: int = Field(
        4, ge=1, le=1000, description="The most clusters that a vertex keeps and belongs to."
    )
    max_sent: int = Field(
        1, ge=1, description="How many of its best clusters a vertex sends to its neighbours."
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
        description="End the first pass, after max_size steps, if only this share have news.",
    )
    max_iter: int = Field(
        200, ge=1, description="The most supersteps in all; a cluster gains one vertex in each."
    )


def initialize(problem: Problem[SemiParams]) -> State:
    shape = problem.graph.vertex_count, problem.params.max_clusters
    return _begin_pass(problem, Chosen(np.full(shape, UNPLACED, np.int32), np.empty(0)), 1)


def step(problem: Problem[SemiParams], state: State) -> Step:
    """Each vertex joins the clusters that its neighbours sent, and keeps the best."""
    graph, params = problem.graph, problem.params
    members, sums, fresh = state["lists"]
    sent = graph.compute(*members.map(lists.messages, sums, fresh, params.max_sent).split(2))
    received = graph.join(tuple(sent)).groupby("dst")
    after = received.apply(lists.receive, members, sums, params.boundary_factor)
    members, sums, fresh = after.split(3)
    *tables, counts = graph.compute(
        members, sums, fresh, fresh.summary(_count_senders, params.max_sent)
    )
    state = state | {"lists": tables, "changed": [*state["changed"], sum(counts)]}
    record = {"pass": state["pass"], "changed": sum(counts)}
    if not _has_settled(state, params):
        return Step(state, record, False)
    chosen = _chosen(problem, state)
    if _wants_another_pass(problem, state, chosen):
        return Step(_begin_pass(problem, chosen, state["pass"] + 1), record, False)
    return Step({"chosen": chosen}, record, True)


def finish(problem: Problem[SemiParams], state: State) -> Cover:
    held, scores = ranking.by_score(_chosen(problem, state), _top(problem))
    if problem.params.extend:
        held[:, 0] = adopted(problem.graph, held[:, 0], problem.graph.strength.to_numpy())
    community = problem.graph.table(held)
    weight, member = community.map(_equal_shares).split(2)
    return Cover(community, weight, member, len(scores), {"score": scores}, keep_order=True)


def memory(size: Size, params: SemiParams) -> tuple[float, float]:
    """The lists before and after a superstep, and the rows that running tasks have yet to store."""
    slots = size.vertices * params.max_clusters
    table = slots * (4.0 * min(params.max_size, size.vertices) + 25)
    return 3 * table + 40 * slots, table * min(1, params.max_sent / params.max_clusters)


def _begin_pass(problem: Problem[SemiParams], chosen: Chosen, number: int) -> State:
    graph, params = problem.graph, problem.params
    shape = params.max_clusters, min(params.max_size, graph.vertex_count)
    unplaced = chosen.unplaced()
    tables = (
        graph.table(unplaced).map(lists.singletons, graph.index, graph.strength, *shape).split(3)
    )
    counts = {"pass": number, "changed": [], "taking_part": int(unplaced.sum())}
    return {"chosen": chosen, "lists": graph.compute(*tables), **counts}


def _has_settled(state: State, params: SemiParams) -> bool:
    """Two quiet supersteps are needed, since a hub and its neighbours change by turns."""
    changed = state["changed"]
    if state["pass"] > 1:  # It only places those left out, and waiting longer places no more.
        return changed[-1] == 0 or len(changed) >= params.max_size - 1
    quiet = max(changed[-2:]) <= params.tolerance * state["taking_part"]
    return changed[-1] == 0 or (quiet and len(changed) >= params.max_size)


def _wants_another_pass(problem: Problem[SemiParams], state: State, chosen: Chosen) -> bool:
    """Most lists crowd round a few vertices, which fill up and so leave many others out."""
    top = _top(problem)
    if state["pass"] == problem.params.max_passes or (top and len(chosen.scores) >= top):
        return False
    return bool(1 < chosen.unplaced().sum() < state["taking_part"])


def _top(problem: Problem[SemiParams]) -> int | None:
    return min(filter(None, (problem.params.top, problem.k)), default=None)


def _chosen(problem: Problem[SemiParams], state: State) -> Chosen:
    """The clusters of the earlier passes, and those of the lists as they stand."""
    earlier = Chosen(*state["chosen"])
    if "lists" not in state:
        return earlier
    members, sums = (table.to_numpy() for table in state["lists"][:2])
    return ranking.choose(earlier, members, sums, problem.params.boundary_factor)


def _count_senders(fresh: np.ndarray, most: int) -> int:
    return int(fresh[:, :most].any(axis=1).sum())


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
