"""The default method: the scale at which communities persist, and the levels above and below it.

Each step is one of the stages below, and names the next.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from graphops.community import members, sizes
from graphops.community.components import connected
from graphops.community.damping import damped
from graphops.community.effort import effort
from graphops.community.evidence import Evidence
from graphops.community.labels import alone_if_unplaced, count, only
from graphops.community.ladder import Ladder, Rung, descend
from graphops.community.leiden import improve
from graphops.community.levels import Level, nested
from graphops.community.network import Network
from graphops.community.planted import settled
from graphops.community.verdict import apart_from_noise, verdict
from graphops.engine.checkpoint import State
from graphops.engine.cover import Cover
from graphops.methods import leiden
from graphops.methods.auto import nights
from graphops.methods.auto.given_k import exactly
from graphops.methods.base import Method, Problem, Size, Step, WarmStart

_WIDTH, _WIDTH_OF_OTHERS = 8, 4
"""The most communities in which a vertex has a weight, at the primary level and at the others."""


class AutoParams(leiden.SizeParams):
    resolution: float | None = Field(
        None, gt=0, description="Higher gives more and smaller communities; chosen if not given."
    )
    significance: float = Field(
        0.05,
        ge=0,
        le=1,
        description="The false discovery rate of further memberships; 0 gives none.",
    )
    tolerance: float = Field(1e-3, ge=0, description="End a stage that gains no more than this.")
    max_iter: int = Field(200, ge=1, description="The most steps, over all the stages.")


Auto = Problem[AutoParams]


def initialize(problem: Auto) -> State:
    is_free = problem.k is None and problem.params.resolution is None
    is_night = is_free and problem.previous and nights.may_carry(problem.graph, problem.previous)
    return {"stage": "revisit" if is_night else "ladder", "steps": 0, "labels": None}


def step(problem: Auto, state: State) -> Step:
    network, stage = _network(problem, state), _STAGES[state["stage"]]
    if state["steps"] == 0:
        sizes.require_possible(network, problem.params.limits, problem.k)
    after = state | stage(problem, network, state) | {"steps": state["steps"] + 1}
    found = np.count_nonzero(np.bincount(after["labels"] + 1, network.strength)[1:])
    return Step(after, {"phase": state["stage"], "communities": int(found)}, after["stage"] is None)


def _revisit(problem: Auto, network: Network, state: State) -> State:
    """Keep the previous result's levels, if the graph has hardly changed."""
    earlier = problem.previous
    assert earlier is not None
    if (levels := nights.carried(network, earlier)) is None:
        return {"stage": "ladder", "labels": earlier.labels}
    (rung, resolution, labels), *others = levels
    since = earlier.chosen.get("nights_since_ladder", 0) + 1
    chosen = {"resolution": resolution, "nights_since_ladder": since}
    found = {"ladder": None, "rung": rung, "labels": labels, "others": others, "chosen": chosen}
    return found | {"stage": _after_edges(problem), "verdict": earlier.trust[0].verdict}


def _ladder(problem: Auto, network: Network, state: State) -> State:
    """Find communities at every scale, and choose."""
    earlier = problem.previous or (None if state["labels"] is None else WarmStart(state["labels"]))
    evidence = Evidence.of(network, descend(network))
    firm = apart_from_noise(evidence)
    (rung, resolution, labels), is_final = _primary(problem, network, evidence, earlier, firm)
    return {
        "stage": _after_edges(problem) if is_final else "improve",
        "ladder": evidence.ladder,
        "rung": rung,
        "labels": labels,
        "value": None,
        "others": nights.other_levels(evidence, rung, earlier) if firm is None else [],
        "verdict": verdict(evidence),
        "chosen": {"resolution": resolution},
    }


def _primary(
    problem: Auto,
    network: Network,
    evidence: Evidence,
    earlier: WarmStart | None,
    firm: np.ndarray | None,
) -> tuple[Level, bool]:
    """The level to answer with, and whether Leiden must leave it alone."""
    given = problem.params.resolution
    if problem.k is not None:
        labels = network.run(exactly, evidence, problem.k, earlier and earlier.labels)
    elif given is not None:
        rung = evidence.at(given)
        start = alone_if_unplaced(earlier.labels) if earlier else evidence.ladder.labels(rung)
        return Level(rung, given, start), False
    elif firm is not None:
        labels = firm
    else:
        kept, best = (
            nights.kept_level(network, evidence, earlier) if earlier else None,
            evidence.best,
        )
        return kept or Level(best, evidence.resolution(best), evidence.ladder.labels(best)), False
    rung = evidence.nearest(labels)
    return Level(rung, evidence.resolution(rung), labels), True


def _improve(problem: Auto, network: Network, state: State) -> State:
    """A cycle of Leiden at the chosen resolution. A large graph has had its cycles."""
    network = network.at(state["chosen"]["resolution"])
    if problem.params.resolution is None and not effort(network.graph).by_vertex:
        second = _evidence(network, state).second_opinion(state["rung"])
        labels = network.run(settled, state["labels"], second)
        return {"labels": labels, "stage": _after_edges(problem)}
    labels, value, done = network.run(_cycle, state["labels"], state["value"])
    return {"labels": labels, "value": value, "stage": _after_edges(problem) if done else "improve"}


def _cycle(network: Network, labels: np.ndarray, before: float | None) -> tuple[Any, ...]:
    before = network.value(labels) if before is None else before
    labels, value = improve(network, labels, before)
    return labels, value, value - before <= network.tolerance


def _attributes(problem: Auto, network: Network, state: State) -> State:
    from graphops.methods.auto.attributes import step

    changes, done = step(problem, network, state)
    return changes | {"stage": "levels" if done else "attributes"}


def _levels(problem: Auto, network: Network, state: State) -> State:
    """Apply the limits, fit the other levels round the primary one, and judge each community."""
    limits, labels = problem.params.limits, state["labels"]
    network = network.at(state["chosen"]["resolution"])
    if problem.k is None:
        labels = only(connected(network.graph, labels), network.strength > 0)
    labels = network.run(sizes.balanced if problem.k else sizes.limited, labels, limits)
    if state["ladder"] is None:
        assert problem.previous is not None
        stability: Any = partial(nights.carried_stability, network, problem.previous)
    else:
        stability = _evidence(network, state).stability
    primary, levels = Level(state["rung"], state["chosen"]["resolution"], labels), []
    for level in nested(network, primary, [Level(*other) for other in state["others"]]):
        own = labels if level is primary else only(level.labels, labels >= 0)
        if limits.allow(own) and (level is primary or count(own) != count(labels)):
            found = {"labels": own, "stability": stability(own, level.rung)}
            levels.append(found | {"resolution": level.resolution, "primary": level is primary})
    return {"stage": None, "labels": labels, "levels": levels, "ladder": None, "others": None}


_STAGES = {
    "revisit": _revisit,
    "ladder": _ladder,
    "improve": _improve,
    "attributes": _attributes,
    "levels": _levels,
}


def finish(problem: Auto, state: State) -> Cover:
    network = _network(problem, state)
    if state["stage"] in ("revisit", "ladder"):  # max_iter came first.
        state = state | _ladder(problem, network, state)
    if state["stage"] is not None:
        state = state | _levels(problem, network, state)
    covers = [_cover(problem, network, state, level) for level in state["levels"]]
    at = [level["primary"] for level in state["levels"]].index(True)
    around: dict[str, Any] = {"coarser": tuple(covers[:at]), "finer": tuple(covers[at + 1 :])}
    return replace(covers[at], verdict=state["verdict"], **around)


def _cover(problem: Auto, network: Network, state: State, level: State) -> Cover:
    labels, stability = level["labels"], level["stability"]
    volumes = np.bincount(labels + 1, network.strength)[1:]
    cover = members.cover(
        network,
        labels,
        problem.params.significance,
        _WIDTH if level["primary"] else _WIDTH_OF_OTHERS,
        chosen=state["chosen"] | {"resolution": float(level["resolution"])},
        columns={"stability": stability.round(6)},
        persistence=round(float(volumes @ stability / volumes.sum()), 6),
    )
    if problem.attributes is not None and state["chosen"].get("attributes") == "used":
        from graphops.methods.auto.attributes import vetted

        cover = vetted(network, problem.attributes, labels, cover)
    community, weight, member = map(
        problem.graph.adopt, (cover.community, cover.weight, cover.member)
    )
    return replace(cover, community=community, weight=weight, member=member)


def _evidence(network: Network, state: State) -> Evidence:
    groups, rungs = state["ladder"]
    return Evidence.of(network, Ladder(groups, [Rung(*rung) for rung in rungs]))


def _after_edges(problem: Auto) -> str:
    return "levels" if problem.attributes is None else "attributes"


def _network(problem: Auto, state: State) -> Network:
    params, seed = problem.params, [problem.seed, state["steps"], 1]
    return Network.of(damped(problem.graph), seed, params.resolution or 1.0, params.tolerance)


def migrate(problem: Auto, state: State) -> State | None:
    return None if "stage" in state else initialize(problem) | {"labels": state.get("labels")}


def memory(size: Size, params: AutoParams) -> tuple[float, float]:
    state, joined = leiden.memory(size, params)
    return state + 4.0 * _WIDTH * size.vertices, joined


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
    on_driver=True,
    migrate=migrate,
)
