"""Semi-clustering (Malewicz et al. 2010): small, overlapping groups that grow by messages."""

import numpy as np
from pydantic import Field

from graphops.engine.checkpoint import State
from graphops.engine.cover import Cover
from graphops.graph.partition import Partition
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.semi import lists, ranking

_TABLES = ("members", "sums", "fresh")


class SemiParams(Params):
    max_clusters: int = Field(
        4, ge=1, le=1000, description="The most clusters that a vertex keeps, sends and belongs to."
    )
    max_size: int = Field(10, ge=2, le=10_000, description="The most vertices in a cluster.")
    boundary_factor: float = Field(
        0.5, ge=0, description="The cost of an edge that leaves a cluster; usually 0 to 1."
    )
    top: int | None = Field(
        None, ge=1, description="Keep only this many clusters, the best; the same as --k."
    )
    max_iter: int = Field(
        100, ge=1, description="The most supersteps; a cluster gains one vertex in each."
    )


def initialize(problem: Problem[SemiParams]) -> State:
    graph, params = problem.graph, problem.params
    width = min(params.max_size, graph.vertex_count)
    tables = graph.map_partitions(lists.singletons, params.max_clusters, width).split(3)
    return dict(zip(_TABLES, graph.compute(*tables), strict=True))


def step(problem: Problem[SemiParams], state: State) -> Step:
    """Each vertex joins the clusters that its neighbours sent, and keeps the best."""
    graph, sent = problem.graph, [state[name].whole for name in _TABLES]
    members, sums, fresh = graph.map_partitions(
        _exchange, *sent, problem.params.boundary_factor
    ).split(3)
    *tables, counts = graph.compute(members, sums, fresh, fresh.summary(_count_changed))
    changed = sum(counts)
    return Step(dict(zip(_TABLES, tables, strict=True)), {"changed": changed}, changed == 0)


def finish(problem: Problem[SemiParams], state: State) -> Cover:
    params = problem.params
    top = min(filter(None, (params.top, problem.k)), default=None)
    held, scores = ranking.best_clusters(
        state["members"].to_numpy(), state["sums"].to_numpy(), params.boundary_factor, top
    )
    community = problem.graph.table(held)
    weight, member = community.map(_equal_shares).split(2)
    return Cover(community, weight, member, len(scores), {"score": scores}, keep_order=True)


def memory(size: Size, params: SemiParams) -> tuple[float, float]:
    """The lists before and after a superstep, and the rows that running tasks have yet to store."""
    slots = size.vertices * params.max_clusters
    table = slots * (4.0 * min(params.max_size, size.vertices) + 25)
    return 3 * table + 40 * slots, table


def _exchange(
    partition: Partition, members: np.ndarray, sums: np.ndarray, fresh: np.ndarray, factor: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    own = slice(partition.start, partition.stop)
    after = members[own].copy(), sums[own].copy(), np.zeros_like(fresh[own])
    lists.receive(
        *partition.csr, partition.strength, partition.start, members, sums, fresh, factor, *after
    )
    return after


def _count_changed(fresh: np.ndarray) -> int:
    return int(fresh.any(axis=1).sum())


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
