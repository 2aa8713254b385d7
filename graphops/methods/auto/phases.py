"""The phases of ``auto``. Each takes one step, and names the phase that follows, or None.

Without k: search, split. With k: search, divide, gather, soften. Informative attributes add
``reassign`` at the end, in place of ``soften``. A large warm start tries ``revisit`` first.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphops.engine.checkpoint import State
from graphops.graph.partition import ONE_TASK_EDGES
from graphops.methods.auto import count
from graphops.methods.auto.params import AutoParams
from graphops.methods.auto.revisit import revisit as revisit_communities
from graphops.methods.auto.search import search as leiden
from graphops.methods.auto.search.levels import Aim, on_graph, optimise
from graphops.methods.auto.search.phases import Level, compact
from graphops.methods.auto.split import split as split_communities
from graphops.methods.base import Problem
from graphops.methods.pgfc import diffusion, kernels

Auto = Problem[AutoParams]
Outcome = tuple[State, dict[str, Any]]
"""What changes in the state, and the record for the history."""

MOST_DENSE_CELLS = 100_000_000
"""PGFC holds n x k weights several times over. Above this many, its refinement is left out."""
_FUZZINESS = 2.0
_MOST_SOFTENINGS, _MOST_REASSIGNMENTS = 30, 25


def first(problem: Auto) -> str:
    is_plain = problem.k is None and problem.params.resolution is None
    is_fitted = problem.previous is not None and "resolution" in problem.previous.chosen
    return (
        "revisit"
        if is_plain and is_fitted and problem.graph.edge_count > ONE_TASK_EDGES
        else "search"
    )


def revisit(problem: Auto, level: Level, state: State) -> Outcome:
    begun = state["search"]
    aim = Aim(begun["resolution"], problem.params.tolerance)
    labels, parent = revisit_communities(level, begun["labels"], aim)
    changes: State = {"labels": labels, "resolution": aim.resolution, "parent": parent}
    if parent is None:
        changes |= {"search": begun | {"labels": labels}, "phase": "search"}
    else:
        changes |= {"search": None, "phase": _last(problem)}
    return changes, _sized(level, labels)


def search(problem: Auto, level: Level, state: State) -> Outcome:
    found, record, done = leiden.step(
        problem.graph, state["search"], problem.params.tolerance, problem.seed
    )
    changes = {"search": found, "labels": found["labels"], "resolution": found["resolution"]}
    if record["phase"] == "move" and state["cores"] is None:
        changes["cores"] = found["labels"]
    if done and problem.k is not None:
        changes["phase"] = _towards_k(problem, level, found["labels"])
    elif done:
        changes["phase"] = "split" if problem.params.resolution is None else _last(problem)
    return changes, record


def split(problem: Auto, level: Level, state: State) -> Outcome:
    aim, cores, before = aim_of(problem, state), state["cores"], compact(state["labels"])
    if cores is None:
        start = leiden.begin(problem.graph, None, problem.previous)["labels"]
        cores = level.move(start, aim.resolution, aim.sweep_gain)
    labels = split_communities(level, before, cores, aim)
    changes = {"labels": labels, "cores": None, "search": None, "phase": _last(problem)}
    return changes | {"split_off": int(labels.max() - before.max())}, _sized(level, labels)


def divide(problem: Auto, level: Level, state: State) -> Outcome:
    aim = Aim(state["resolution"] * count.RUNG, problem.params.tolerance)
    labels = on_graph(problem.graph, level.draw_seed(), optimise, state["labels"], aim)
    changes = {"labels": labels, "resolution": aim.resolution}
    record = _sized(level, labels) | {"resolution": aim.resolution}
    return changes | {"phase": _towards_k(problem, level, labels)}, record


def gather(problem: Auto, level: Level, state: State) -> Outcome:
    assert problem.k is not None
    labels = count.gather(level, state["labels"], problem.k, aim_of(problem, state))
    changes = {"labels": labels, "cores": None, "search": None, "phase": _last(problem)}
    return changes, _sized(level, labels)


def weigh(problem: Auto, level: Level, state: State) -> Outcome:
    """Decide whether the attributes count. With k, they propose communities of their own."""
    from graphops.methods.auto.attributes import evidence, profiles, reassign
    from graphops.methods.fspga.embedding import attribute_groups

    attributes, labels = problem.attributes, state["labels"]
    assert attributes is not None
    if not profiles(level, attributes, labels).informative:
        changes = {"attributes": "ignored", "phase": _without_attributes(problem)}
        return changes, _sized(level, labels)
    if problem.k is not None and problem.previous is None:
        tried = [labels, attribute_groups(problem.graph, attributes, problem.k, 2, problem.seed)]
        for _ in range(3):
            tried = [_keep_filled(one, reassign(level, attributes, one)) for one in tried]
        scores = [(_filled(one), evidence(level, attributes, one)) for one in tried]
        labels = tried[scores.index(max(scores))]
    changes = {"labels": labels, "attributes": "used", "phase": "reassign"}
    return changes, _sized(level, labels)


def reassign(problem: Auto, level: Level, state: State) -> Outcome:
    from graphops.methods.auto import attributes

    assert problem.attributes is not None
    before = state["labels"]
    labels = attributes.reassign(level, problem.attributes, before)
    if problem.k is not None:
        labels = _keep_filled(before, labels)
    moved = float(np.mean(labels != before))
    done = moved <= problem.params.tolerance or state["rounds"] + 1 >= _MOST_REASSIGNMENTS
    changes = {
        "labels": labels,
        "rounds": state["rounds"] + 1,
        "phase": None if done else "reassign",
    }
    return changes, _sized(level, labels) | {"change": moved}


def soften(problem: Auto, level: Level, state: State) -> Outcome:
    """PGFC, from the k communities. It ends before a step that would lose one, or blur them."""
    graph, k, fuzzy = problem.graph, problem.k, state["fuzzy"]
    assert k is not None
    if fuzzy is None:
        fuzzy = diffusion.start_from_labels(graph, state["labels"], k, _FUZZINESS)
    fuzzy, record, settled = diffusion.step(graph, fuzzy, problem.params.tolerance)
    labels = fuzzy["u"].map(kernels.strongest).to_numpy()
    record = _sized(level, labels) | {"change": record["change"]}
    if _filled(labels) < _filled(state["labels"]):
        return {"phase": None}, record
    done = settled or state["rounds"] + 1 >= _MOST_SOFTENINGS
    changes = {"labels": labels, "fuzzy": fuzzy, "rounds": state["rounds"] + 1}
    return changes | {"phase": None if done else "soften"}, record


BY_NAME: dict[str, Callable[[Auto, Level, State], Outcome]] = {
    phase.__name__: phase
    for phase in (revisit, search, split, divide, gather, weigh, reassign, soften)
}


def aim_of(problem: Auto, state: State) -> Aim:
    return Aim(state["resolution"], problem.params.tolerance)


def _towards_k(problem: Auto, level: Level, labels: np.ndarray) -> str:
    assert problem.k is not None
    return "gather" if count.has_enough(level, labels, problem.k) else "divide"


def _last(problem: Auto) -> str | None:
    return "weigh" if problem.attributes is not None else _without_attributes(problem)


def _without_attributes(problem: Auto) -> str | None:
    cells = (problem.k or 0) * problem.graph.vertex_count
    return "soften" if 0 < cells <= MOST_DENSE_CELLS else None


def _filled(labels: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(labels[labels >= 0])))


def _keep_filled(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The members of a community that would be left empty stay in it."""
    while _filled(after) < _filled(before):  # Ends: each round undoes some moves.
        emptied = np.bincount(after + 1, minlength=before.max() + 2) == 0
        after = np.where(emptied[before + 1], before, after)
    return after


def _sized(level: Level, labels: np.ndarray) -> dict[str, Any]:
    return {"communities": _filled(labels[level.strength > 0])}
