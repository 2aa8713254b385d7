"""FSPGA (He and Chan): fuzzy communities that follow both the edges and the attributes."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from graphops.community.cores import communities, k_communities
from graphops.community.labels import alone_if_unplaced
from graphops.community.network import Network
from graphops.engine import UNPLACED, Cover, State, draws
from graphops.engine.attributes import held_by
from graphops.methods import leiden
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.fspga import affinity, evidence, updates
from graphops.methods.fspga.embedding import attribute_groups, embedding_memory
from graphops.methods.fspga.kernels import LEAST_STRENGTH

_START_HOPS = 2
"""Attributes are averaged over this many hops before k-means groups them."""


class FspgaParams(Params):
    alpha: float = Field(
        0.5, ge=0, le=1, description="The weight of the edges; the attributes have the rest."
    )
    beta: float = Field(
        3.0, ge=0, description="The cut for further memberships: higher gives fewer, 0 gives none."
    )
    start: Literal["kmeans", "random"] = Field(
        "kmeans",
        description="From groups by attributes or by edges (kmeans), or the paper's (random).",
    )
    weigh: Literal["evidence", "fixed"] = Field(
        "evidence",
        description="Attributes count as far as the edges bear them out, or by alpha (fixed).",
    )
    tolerance: float = Field(
        1e-4, ge=0, description="Stop when a vertex's weights typically move by less than this."
    )
    max_iter: int = Field(300, ge=1, description="The most iterations.")


def initialize(problem: Problem[FspgaParams]) -> State:
    graph, attributes, params, k = problem.graph, problem.attributes, problem.params, problem.k
    assert attributes is not None and k is not None
    learnt, network = affinity.learn(graph, attributes), Network.of(graph, problem.seed)
    groups = network.run(communities) if params.weigh == "evidence" and params.alpha else None
    if groups is not None and params.alpha < 1:
        learnt["trust"] = evidence.trust(network, groups, attributes, learnt, k)
    labels, held = graph.table(_first_labels(problem, network, groups)), held_by(graph, attributes)
    c = labels.map(_first_memberships, graph.index, k, problem.seed)
    # X starts as C, and one update brings it to the scale that the graph asks for.
    state = {"affinity": learnt, "c": c, "x1": c, "x2": c} | updates.sums_of(graph, held, learnt, c)
    return updates.update_strengths(graph, held, state, params.alpha)[0]


def step(problem: Problem[FspgaParams], state: State) -> Step:
    assert problem.attributes is not None
    graph, held, params = problem.graph, held_by(problem.graph, problem.attributes), problem.params
    state, moved = updates.update_memberships(graph, held, state, params.alpha)
    state, objective = updates.update_strengths(graph, held, state, params.alpha)
    change = math.sqrt(moved / graph.vertex_count)
    return Step(state, {"objective": objective, "change": change}, change < params.tolerance)


def finish(problem: Problem[FspgaParams], state: State) -> Cover:
    k, beta = problem.k, problem.params.beta
    assert k is not None
    c = state["c"].map(_with_evidence, state["x1"], state["x2"])
    chosen = {"significant_pairs": state["affinity"]["significant"]}
    if "trust" in state["affinity"]:
        chosen["attribute_weight"] = state["affinity"]["trust"]
    cut = (beta * math.sqrt(k - 1) + 1) / k if beta else math.inf  # Eq. 19; 0 gives no overlap.
    return Cover.from_dense(c, k, cut, chosen=chosen)


def memory(size: Size, params: FspgaParams) -> tuple[float, float]:
    table = 4.0 * size.vertices * size.k
    state = max((6 + 3 * size.busy) * table, leiden.memory(size, params)[0])
    if params.start == "kmeans" and params.alpha < 1:
        embedded, wide = embedding_memory(size)
        state, table = max(state, embedded), max(table, wide)
    return state + affinity.memory(size), table


def _first_labels(
    problem: Problem[FspgaParams], network: Network, groups: np.ndarray | None
) -> np.ndarray:
    """Groups of like attributes or, if Leiden's ``groups`` give a higher modularity, those."""
    graph, params, k = problem.graph, problem.params, problem.k
    assert problem.attributes is not None and k is not None
    if problem.previous is not None:
        return problem.previous.labels
    starts = []
    if params.start == "kmeans" and params.alpha < 1:
        hops = _START_HOPS if params.alpha else 0
        starts.append(attribute_groups(graph, problem.attributes, k, hops, problem.seed))
    if params.start == "kmeans" and groups is not None:
        starts.append(network.run(k_communities, groups, k))
    if not starts:
        return np.full(graph.vertex_count, UNPLACED, np.int32)
    return max(starts, key=lambda labels: network.value(alone_if_unplaced(labels)))


def _first_memberships(labels: np.ndarray, index: np.ndarray, k: int, seed: int) -> np.ndarray:
    """Half of a row is on its label, if that is below k. The rest is random, and never 0."""
    c = (1 - draws(index, seed, k).reshape(-1, k)).astype(np.float32)
    c += (labels[:, None] == np.arange(k)) * c.sum(axis=1, keepdims=True)
    return c / c.sum(axis=1, keepdims=True)


def _with_evidence(c: np.ndarray, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
    """A vertex with no edge and no affinity has weights that mean nothing."""
    return c * ((x1 > LEAST_STRENGTH) | (x2 > LEAST_STRENGTH)).any(axis=1, keepdims=True)


FSPGA = Method(
    "Fuzzy communities from the edges and from attribute pairs that edges often join.",
    "Attributed graphs with a known number of overlapping communities.",
    FspgaParams,
    initialize,
    step,
    finish,
    memory,
    k="required",
    attributes="required",
    dataframe=True,
)
