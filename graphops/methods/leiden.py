"""Leiden (Traag, Waltman and van Eck 2019): connected communities of high modularity."""

from dataclasses import replace
from functools import reduce
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from graphops.community.effort import effort
from graphops.community.labels import alone_if_unplaced, count, intersection, only
from graphops.community.leiden import Reached, improve, optimise
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.nightly import MOST_NIGHTS, stirred
from graphops.community.nuclei import first_groups, parts_of
from graphops.community.sizes import Limits, limited, require_possible
from graphops.engine import Cover, State, Vector, connected, take
from graphops.methods.base import Method, Params, Problem, Size, Step

_FINE = 0.02
"""Where further starts are afforded, cycles go on to this share of the tolerance."""
_NIGHTS = "nights_since_search"


class SizeParams(Params):
    min_size: int | None = Field(None, ge=1, description="The fewest vertices in a community.")
    max_size: int | None = Field(None, ge=1, description="The most vertices in a community.")

    @property
    def limits(self) -> Limits:
        return Limits.of(self.min_size, self.max_size)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.limits.least > self.limits.most:
            raise ValueError(f"min_size = {self.min_size} is more than max_size = {self.max_size}")
        return self


class LeidenParams(SizeParams):
    resolution: float = Field(1.0, gt=0, description="Higher gives more and smaller communities.")
    tolerance: float = Field(
        1e-3, ge=0, description="Stop when a cycle raises modularity by no more than this."
    )
    max_iter: int = Field(100, ge=1, description="The most cycles.")


def initialize(problem: Problem[LeidenParams]) -> State:
    earlier = problem.previous
    return {"labels": earlier and alone_if_unplaced(earlier.labels), "value": None, "cycles": 0}


def step(problem: Problem[LeidenParams], state: State) -> Step:
    network = _network(problem, state)
    if state["value"] is None:
        require_possible(network, problem.params.limits)
        churn = problem.previous.churn if problem.previous and _nights(problem) else None
        reached, done = network.run(_first_cycle, state["labels"], churn)
    else:
        before = state["labels"], state["value"], state.get("merges_gain", True)
        reached, done = network.run(_next_cycle, problem.previous is None, *before)
    found = int(np.count_nonzero(np.bincount(reached.labels, network.strength)))
    after = reached._asdict() | {"cycles": state["cycles"] + 1}
    return Step(after, {"communities": found, "modularity": reached.value}, done)


def finish(problem: Problem[LeidenParams], state: State) -> Cover:
    network = _network(problem, state)
    labels = only(connected(problem.graph, state["labels"]), network.strength > 0)
    if not problem.params.limits.allow(labels):
        labels = network.run(limited, labels, problem.params.limits)
    cover = Cover.from_labels(problem.graph.table(labels), count(labels))
    return replace(cover, chosen={_NIGHTS: nights}) if (nights := _nights(problem)) else cover


def _nights(problem: Problem[LeidenParams]) -> int:
    """How many runs in a row, with this one, try only the communities that have changed."""
    if problem.previous is None or problem.previous.churn is None or effort(problem.graph).starts:
        return 0
    return (problem.previous.chosen.get(_NIGHTS, 0) + 1) % (MOST_NIGHTS + 1)


def _first_cycle(
    network: Network, earlier: Vector | None, churn: Vector | None
) -> tuple[Reached, bool]:
    """Refining what local moving has just found would cost as much as all the rest."""
    if earlier is None:
        parts, start = first_groups(network), None
    else:
        labels = move(network, earlier)
        if not (doubted := stirred(network, labels, churn)).any():
            return Reached(labels, network.value(labels)), True
        parts, start = parts_of(network, labels, doubted)
    reached = network.on_groups(parts, _optimum, start)
    return reached._replace(labels=take(reached.labels, parts)), False


def _next_cycle(
    network: Network, afresh: bool, labels: Vector, before: float, merges_gain: bool
) -> tuple[Reached, bool]:
    """Also returns whether this was the last."""
    trying = effort(network.graph)
    labels, value, _ = reached = improve(network, Reached(labels, before, merges_gain))
    if value - before > network.tolerance * (_FINE if trying.starts else 1):
        return reached, False
    if afresh and trying.starts:
        labels, value = network.on_groups(network.singletons, _best_of, labels, trying.starts)
    whole = network.objective.volumes.sum(axis=0, keepdims=True)
    if value <= network.objective.value(0, whole) + 1e-9:
        labels = np.zeros_like(labels)  # As in a complete bipartite graph, where divisions tie.
    return Reached(labels, value), True


def _best_of(network: Network, labels: Vector, starts: int) -> tuple[Vector, float]:
    """The labels compete with fresh starts, and with a start from what all of those agree on."""
    network = replace(network, tolerance=network.tolerance * _FINE)
    found = [labels, *(optimise(network, cycles=2) for _ in range(starts))]
    cores = connected(network.graph, reduce(intersection, found))
    found.append(optimise(network, network.regroup(cores, optimise)))
    values = np.array([network.value(one) for one in found])
    best = int(np.argmax(values >= values.max() - 1e-12))
    return found[best], float(values[best])


def _optimum(network: Network, start: Vector | None) -> Reached:
    labels = optimise(network, start)
    return Reached(labels, network.value(labels), merges_gain=not network.is_loose)


def _network(problem: Problem[LeidenParams], state: State) -> Network:
    params, seed = problem.params, [problem.seed, state["cycles"]]
    return Network.of(problem.graph, seed, params.resolution, params.tolerance)


def migrate(problem: Problem[LeidenParams], state: State) -> State | None:
    if "cycles" in state:
        return None
    labels = alone_if_unplaced(state["labels"]) if state["steps"] else initialize(problem)["labels"]
    return {"labels": labels, "value": None, "cycles": 0}


def memory(size: Size, params: Params) -> tuple[float, float]:
    return 55.0 * size.vertices + coarse_bytes(size), 16.0 * size.vertices


def coarse_bytes(size: Size) -> float:
    """Coarse graphs take about 4.5 bytes an edge, of which the workers keep only so much."""
    return min(4.5 * size.edges, 1.5e9)


LEIDEN = Method(
    "Multilevel modularity clustering; every community is connected.",
    "The fastest way to one label for each vertex, at a resolution that you choose.",
    LeidenParams,
    initialize,
    step,
    finish,
    memory,
    dataframe=True,
    kinds=True,
    spreads=True,
    migrate=migrate,
)
