"""DICCA and PDICCA: clusters grow round originators by messages, and become the next vertices."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from graphops.community.cores import adopted
from graphops.community.labels import alone_if_unplaced, compact, count, only
from graphops.community.network import Network
from graphops.engine import Cover, Graph, State, Vector, connected, take
from graphops.engine.blocks import on_blocks
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.dicca import messages, strength, threshold

Clustering = Callable[[Graph, int, float, int], tuple[Vector, int]]

_PATIENCE = 2
"""Originators are random, so one round without a gain proves little."""


class DiccaParams(Params):
    ttl: int = Field(3, ge=1, le=8, description="How many hops a message travels.")
    threshold: float | None = Field(
        None,
        gt=0,
        le=1,
        description="The message weight needed to join a cluster; by default from the degrees.",
    )
    tolerance: float = Field(
        1e-4, ge=0, description="Stop after two rounds that raise modularity by no more than this."
    )
    max_iter: int = Field(30, ge=1, description="The most rounds.")


def initialize(problem: Problem[DiccaParams]) -> State:
    graph, automatic = problem.graph, problem.params.threshold is None
    clustering = threshold.clustering_coefficient(graph) if automatic else None
    return {"clustering": clustering, "round": 0, "labels": None, "best": None, "idle": 0}


def step(problem: Problem[DiccaParams], state: State, clustering: Clustering) -> Step:
    """Cluster the reduced network, then let cluster strength correct every original vertex."""
    round_, labels, best = state["round"] + 1, state["labels"], state["best"]
    network = Network.of(problem.graph, [problem.seed, round_])
    arguments = clustering, problem.params, state["clustering"], round_
    if labels is None:
        labels, record = _cluster(network, *arguments)
    else:
        merged, record = network.on_groups(labels, _cluster, *arguments)
        labels = take(merged, labels)
    labels = strength.settle(network, labels)

    cut = network.cut(labels)
    modularity = network.objective.value(cut, network.objective.totals(labels, count(labels)))
    gained = best is None or modularity > best["modularity"] + problem.params.tolerance
    if best is None or modularity > best["modularity"]:
        best = {"labels": labels, "modularity": modularity, "round": round_}
    idle = 0 if gained else state["idle"] + 1
    after = state | {"round": round_, "labels": labels, "best": best, "idle": idle}
    record |= {"communities": int(labels.max()) + 1, "modularity": modularity}
    return Step(after, record, idle == _PATIENCE or cut <= 1e-12 * network.objective.scale)


def finish(problem: Problem[DiccaParams], state: State) -> Cover:
    """A vertex that is left alone joins its neighbours: a large hub attracts less than chance."""
    graph, volumes = problem.graph, problem.graph.vector(problem.graph.strength)
    is_better_than_none = state["best"]["modularity"] > 0
    labels = connected(graph, state["best"]["labels"] * np.int32(is_better_than_none))
    labels = adopted(graph, np.where(take(np.bincount(labels) > 1, labels), labels, -1), volumes)
    labels = only(alone_if_unplaced(labels), volumes > 0)
    chosen = {"round": state["best"]["round"]}
    if state["clustering"] is not None:
        chosen["clustering_coefficient"] = state["clustering"]
    return Cover.from_labels(problem.graph.table(labels), count(labels), chosen=chosen)


def memory(size: Size, params: DiccaParams) -> tuple[float, float]:
    """Each hop's messages, as they are heard and added up; and the labels that strength moves."""
    return (40.0 * params.ttl + 120) * size.vertices + 20 * size.edges, 32.0 * size.vertices


def _cluster(
    network: Network, clustering: Clustering, params: DiccaParams, coefficient: float, round_: int
) -> tuple[Vector, dict[str, float]]:
    least = params.threshold or threshold.automatic(network.graph, coefficient, round_)
    joined, sent = clustering(network.graph, network.draw_seed(), least, params.ttl)
    labels = compact(joined)
    if round_ > 1:  # Messages cannot join the pieces of a community that is wider than their hops.
        labels = strength.settle(network, labels)
    return labels, {"threshold": least, "messages": sent}


def _in_blocks(graph: Graph, seed: int, least: float, ttl: int) -> tuple[Vector, int]:
    """PDICCA clusters each block alone. Cluster strength then settles claims across the borders."""
    joined, sent = on_blocks(graph, _in_block, graph.index, seed, least, ttl).split(2)
    joined, counts = graph.compute(joined, sent.summary(int))
    return graph.vector(joined), sum(counts)


def _in_block(
    block: Graph, index: np.ndarray, seed: int, least: float, ttl: int
) -> tuple[np.ndarray, int]:
    joined, sent = messages.local_clusters(block, seed + int(index[0]), least, ttl)
    return joined + index[0], sent


DICCA = Method(
    "Clusters grow round random originators by short messages, and are then merged in rounds.",
    "Many small communities, found from local information alone.",
    DiccaParams,
    initialize,
    partial(step, clustering=messages.local_clusters),
    finish,
    memory,
    spreads=True,
)
PDICCA = replace(
    DICCA,
    summary="DICCA with each partition clustered alone; cluster strength settles rival claims.",
    good_for="As dicca, with far fewer supersteps: for clusters with a slow network.",
    step=partial(step, clustering=_in_blocks),
)
