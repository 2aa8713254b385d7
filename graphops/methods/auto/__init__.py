"""The default method: the scale at which communities persist, and the levels round it."""

from dataclasses import replace
from typing import Any

import numpy as np

from graphops.community import members, sizes
from graphops.community.damping import damped
from graphops.community.network import Network
from graphops.engine import Cover, State
from graphops.engine.placement import has_room_for_two
from graphops.methods import leiden
from graphops.methods.auto import nights, stages
from graphops.methods.auto.params import Auto, AutoParams
from graphops.methods.base import Method, Size, Step

_WIDTH, _WIDTH_OF_OTHERS = 8, 4
"""The most communities in which a vertex has a weight, at the primary level and at the others."""


def initialize(problem: Auto) -> State:
    is_free = problem.k is None and problem.params.resolution is None
    is_night = is_free and problem.previous and nights.may_carry(problem.graph, problem.previous)
    return {"stage": "revisit" if is_night else "choose", "steps": 0, "labels": None}


def step(problem: Auto, state: State) -> Step:
    network, stage = _network(problem, state), stages.BY_NAME[state["stage"]]
    if state["steps"] == 0:
        sizes.require_possible(network, problem.params.limits, problem.k)
    after = state | stage(problem, network, state) | {"steps": state["steps"] + 1}
    found = np.count_nonzero(np.bincount(after["labels"] + 1, network.strength)[1:])
    return Step(after, {"phase": state["stage"], "communities": int(found)}, after["stage"] is None)


def finish(problem: Auto, state: State) -> Cover:
    network = _network(problem, state)
    if state["stage"] in ("revisit", "choose"):  # max_iter came first.
        state = state | stages.choose(problem, network, state)
    if state["stage"] is not None:
        state = state | stages.nest(problem, network, state)
    covers = [_cover(problem, network, state, level) for level in state["levels"]]
    at = [level["primary"] for level in state["levels"]].index(True)
    around: dict[str, Any] = {"coarser": tuple(covers[:at]), "finer": tuple(covers[at + 1 :])}
    return replace(covers[at], verdict=state["verdict"], **around)


def _cover(problem: Auto, network: Network, state: State, level: State) -> Cover:
    labels = level["labels"]
    cover = members.cover(
        network,
        labels,
        problem.params.significance,
        _WIDTH if level["primary"] else _WIDTH_OF_OTHERS,
        chosen=state["chosen"] | {"resolution": level["resolution"]},
        columns={"stability": level["stability"]},
        persistence=level["persistence"],
    )
    if problem.attributes is not None and state["chosen"].get("attributes") == "used":
        from graphops.methods.auto.attributes import vetted

        cover = vetted(network, problem.attributes, labels, cover)
    community, weight, member = map(
        problem.graph.adopt, (cover.community, cover.weight, cover.member)
    )
    return replace(cover, community=community, weight=weight, member=member)


def _network(problem: Auto, state: State) -> Network:
    params, seed = problem.params, [problem.seed, state["steps"], 1]
    return Network.of(damped(problem.graph), seed, params.resolution or 1.0, params.tolerance)


def migrate(problem: Auto, state: State) -> State | None:
    return None if "stage" in state else initialize(problem) | {"labels": state.get("labels")}


def memory(size: Size, params: AutoParams) -> tuple[float, float]:
    state, joined = leiden.memory(size, params)
    # The factor is fitted to random graphs, whose coarse graphs keep nearly all the edges.
    second_chain = 2 * leiden.coarse_bytes(size) * has_room_for_two(size.vertices, size.edges)
    state += second_chain + 4.0 * _WIDTH * size.vertices
    if not (size.k and size.attributes):
        return state, joined
    from graphops.methods.fspga.embedding import embedding_memory

    embedded, wide = embedding_memory(size)
    return max(state, embedded), max(joined, wide)


AUTO = Method(
    "Nested levels of overlapping communities, at the scales that persist between seeds.",
    "Any graph: start here. It needs no k, and uses k and attributes if they are given.",
    AutoParams,
    initialize,
    step,
    finish,
    memory,
    k="optional",
    attributes="optional",
    dataframe=True,
    kinds=True,
    spreads=True,
    migrate=migrate,
)
