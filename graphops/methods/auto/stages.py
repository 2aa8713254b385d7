"""The stages of ``auto``. Each returns what changes in the state, with the stage that follows.

They run as ``choose``, ``polish``, ``weigh`` (with attributes) and ``nest``. On a night when a
large graph has hardly changed, ``revisit`` takes the place of the first two.
"""

from functools import partial
from typing import Any

from graphops.community import sizes
from graphops.community.effort import effort
from graphops.community.evidence import Evidence
from graphops.community.labels import alone_if_unplaced, count, only
from graphops.community.ladder import Ladder, Rung, descend
from graphops.community.leiden import Reached, improve
from graphops.community.levels import LEAST_PERSISTENCE, Level, nested
from graphops.community.network import Network
from graphops.community.planted import settled
from graphops.community.specks import absorbed
from graphops.community.verdict import Verdict
from graphops.engine import State, Vector, connected
from graphops.methods.auto import nights
from graphops.methods.auto.given_k import exactly
from graphops.methods.auto.params import Auto
from graphops.methods.base import WarmStart


def revisit(problem: Auto, network: Network, state: State) -> State:
    """Keep the previous result's levels, if the graph has hardly changed."""
    earlier = problem.previous
    assert earlier is not None
    if (levels := nights.carried(network, earlier)) is None:
        return {"stage": "choose", "labels": earlier.labels}
    (rung, resolution, labels), *others = levels
    since = earlier.chosen.get("nights_since_ladder", 0) + 1
    chosen = {"resolution": resolution, "nights_since_ladder": since}
    found = {"ladder": None, "rung": rung, "labels": labels, "others": others, "chosen": chosen}
    return found | {"stage": _after_edges(problem), "verdict": earlier.trust[0].verdict}


def choose(problem: Auto, network: Network, state: State) -> State:
    """Find communities at every scale, and choose."""
    earlier = problem.previous or (None if state["labels"] is None else WarmStart(state["labels"]))
    evidence = Evidence.of(network, descend(network))
    verdict = Verdict.of(evidence)
    firm = verdict.apart_from_noise()
    (rung, resolution, labels), is_final = _primary(problem, network, verdict, earlier, firm)
    return {
        "stage": _after_edges(problem) if is_final else "polish",
        "ladder": evidence.ladder,
        "rung": rung,
        "labels": labels,
        "value": None,
        "others": nights.other_levels(evidence, rung, earlier) if firm is None else [],
        "verdict": verdict.structure,
        "chosen": {"resolution": resolution},
    }


def _primary(
    problem: Auto,
    network: Network,
    verdict: Verdict,
    earlier: WarmStart | None,
    firm: Vector | None,
) -> tuple[Level, bool]:
    """The level to answer with, and whether Leiden must leave it alone."""
    evidence, given = verdict.evidence, problem.params.resolution
    if problem.k is not None:
        labels = network.run(exactly, evidence, problem.k, earlier and earlier.labels)
    elif given is not None:
        rung = evidence.at(given)
        start = alone_if_unplaced(earlier.labels) if earlier else evidence.ladder.labels(rung)
        return Level(rung, given, start), False
    elif firm is not None:
        labels = firm
    else:
        best = verdict.best
        kept = nights.kept_level(network, evidence, best, earlier) if earlier else None
        return kept or Level(best, evidence.resolution(best), evidence.ladder.labels(best)), False
    rung = evidence.nearest(labels)
    return Level(rung, evidence.resolution(rung), labels), True


def polish(problem: Auto, network: Network, state: State) -> State:
    """A cycle of Leiden at the chosen resolution. A large graph has had its cycles."""
    network = network.at(state["chosen"]["resolution"])
    if problem.params.resolution is None and not effort(network.graph).by_vertex:
        evidence, rung = _evidence(network, state), state["rung"]
        network = network.at(evidence.resolutions[rung])
        labels = network.run(settled, state["labels"], evidence.second_opinion(rung))
        return {"labels": labels, "stage": _after_edges(problem)}
    labels, value, done = network.run(_cycle, state["labels"], state["value"])
    return {"labels": labels, "value": value, "stage": _after_edges(problem) if done else "polish"}


def _cycle(network: Network, labels: Vector, before: float | None) -> tuple[Any, ...]:
    before = network.value(labels) if before is None else before
    labels, value, _ = improve(network, Reached(labels, before))
    return labels, value, value - before <= network.tolerance


def weigh(problem: Auto, network: Network, state: State) -> State:
    """Let the attributes move vertices, if they are evidence of the communities."""
    from graphops.methods.auto.attributes import step

    changes, done = step(problem, network, state)
    return changes | {"stage": "nest" if done else "weigh"}


def nest(problem: Auto, network: Network, state: State) -> State:
    """Apply the limits, fit the other levels round the primary one, and judge each community."""
    limits, labels = problem.params.limits, state["labels"]
    network = network.at(state["chosen"]["resolution"])
    if problem.k is None:
        labels = connected(network.graph, labels)
        if problem.params.resolution is None:
            labels = absorbed(network, labels)
        labels = only(labels, network.strength > 0)
    labels = network.run(sizes.balanced if problem.k else sizes.limited, labels, limits)
    if state["ladder"] is None:
        assert problem.previous is not None
        stability: Any = partial(nights.carried_stability, network, problem.previous)
    else:
        stability = _evidence(network, state).stability
    primary, levels = Level(state["rung"], state["chosen"]["resolution"], labels), []
    for level in nested(network, primary, [Level(*other) for other in state["others"]]):
        own = labels if level is primary else only(level.labels, labels >= 0)
        kept = stability(own, level.rung)
        persistence = network.mean_by_volume(own, kept)
        is_new = count(own) != count(labels) and persistence >= LEAST_PERSISTENCE
        if level is primary or (is_new and limits.allow(own)):
            trust = {"stability": kept.round(6), "persistence": round(persistence, 6)}
            about = {"resolution": float(level.resolution), "primary": level is primary}
            levels.append({"labels": own, **trust, **about})
    return {"stage": None, "labels": labels, "levels": levels, "ladder": None, "others": None}


def _evidence(network: Network, state: State) -> Evidence:
    groups, rungs = state["ladder"]
    return Evidence.of(network, Ladder(groups, [Rung(*rung) for rung in rungs]))


def _after_edges(problem: Auto) -> str:
    return "nest" if problem.attributes is None else "weigh"


BY_NAME = {stage.__name__: stage for stage in (revisit, choose, polish, weigh, nest)}
