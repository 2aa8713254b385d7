"""The default method: Leiden at a fitted resolution, then the phases that the job calls for."""

import numpy as np

from graphops.engine.checkpoint import State
from graphops.engine.cover import Cover
from graphops.methods import leiden, pgfc
from graphops.methods.auto import count, members, phases
from graphops.methods.auto.params import AutoParams
from graphops.methods.auto.search import search
from graphops.methods.auto.search.levels import by_weight, communities_of, parents
from graphops.methods.auto.search.phases import Level
from graphops.methods.base import Method, Problem, Size, Step


def initialize(problem: Problem[AutoParams]) -> State:
    found = search.begin(problem.graph, problem.params.resolution, problem.previous)
    counters = {"steps": 0, "rounds": 0}
    return {
        "phase": phases.first(problem),
        "search": found,
        "cores": None,
        "fuzzy": None,
        **counters,
    }


def step(problem: Problem[AutoParams], state: State) -> Step:
    changes, record = phases.BY_NAME[state["phase"]](problem, _level(problem, state), state)
    after = state | changes | {"steps": state["steps"] + 1}
    return Step(after, {"phase": state["phase"], **record}, after["phase"] is None)


def finish(problem: Problem[AutoParams], state: State) -> Cover:
    level, labels, k = _level(problem, state), state["labels"], problem.k
    aim = phases.aim_of(problem, state)
    if k is None:
        labels, k = search.final_labels(problem.graph, state)
    elif state["search"] is not None:  # max_iter came before the communities were k.
        labels = count.gather(level, labels, k, aim)
    chosen = {name: state[name] for name in ("split_off", "attributes") if state.get(name)}
    chosen = {"resolution": aim.resolution, **chosen}
    if state["fuzzy"] is not None:
        chosen["refinement"] = "pgfc"
    if state.get("parent") is None:
        columns = {"parent": parents(level, labels, k, aim)}
    else:
        group = state["parent"][communities_of(labels + 1, state["labels"])[1:]]
        columns = {"parent": by_weight(group, level, labels)}
    if state["fuzzy"] is not None:
        return pgfc.cover_of(state["fuzzy"]["u"], k, chosen=chosen, columns=columns)
    significance = problem.params.significance
    cover = members.cover(level, labels, k, significance, chosen=chosen, columns=columns)
    if problem.attributes is not None and state.get("attributes") == "used":
        from graphops.methods.auto.attributes import vetted

        return vetted(level, problem.attributes, labels, cover)
    return cover


def memory(size: Size, params: AutoParams) -> tuple[float, float]:
    state, joined = leiden.memory(size, params)
    state += 4.0 * members.WIDTH * size.vertices
    if size.vertices * size.k <= phases.MOST_DENSE_CELLS:
        dense, table = pgfc.memory(size, params)
        return max(state, dense), max(joined, table)
    return state, joined


def _level(problem: Problem[AutoParams], state: State) -> Level:
    return Level(problem.graph, np.random.default_rng([problem.seed, state["steps"], 1]))


AUTO = Method(
    "Leiden at a fitted resolution, with further memberships where they are significant.",
    "Any graph: start here. It needs no k, and uses k and attributes if they are given.",
    AutoParams,
    initialize,
    step,
    finish,
    memory,
    k="optional",
    attributes="optional",
)
