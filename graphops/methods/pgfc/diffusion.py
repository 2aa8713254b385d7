"""The default reading: a centre is a distribution, and distance is how seldom its walk arrives."""

import numpy as np

from graphops.engine.checkpoint import State
from graphops.engine.graph import Graph
from graphops.engine.table import Table
from graphops.methods.base import Step
from graphops.methods.pgfc import kernels, reseed
from graphops.methods.pgfc.walks import inverse, padded, spread, walk, walk_from

_SETTLED = 2e-3
"""Clusters are reviewed once an iteration moves less than this share of all the weight."""
_MOST_ITERATIONS_UNREVIEWED = 15
_COLLAPSED = 0.02
"""How far the partition coefficient must stay from 1/k, on its way to 1."""
_CRISPEST = 1.1


def start(graph: Graph, heads: np.ndarray, fuzziness: float) -> State:
    reach, scale = walk_from(graph, heads)
    u = spread(graph, reach.map(kernels.memberships, scale, fuzziness), fuzziness)
    return _fresh(graph, u, fuzziness)


def start_from_labels(
    graph: Graph, labels: np.ndarray, k: int, fuzziness: float, review: bool = True
) -> State:
    """Labels from ``k`` up count as none."""
    u = spread(graph, graph.table(labels).map(_one_hot, k), fuzziness)
    return _fresh(graph, u, fuzziness) | {"reviewing": review}


def step(graph: Graph, state: State, tolerance: float) -> Step:
    """Walk from the centres (Eq. 9), recompute memberships (Eq. 8), and test Eq. 10."""
    fuzziness, k = state["fuzziness"], len(state["mass"])
    # Two steps alone cannot tell a community from one side of a bipartite piece, such as hubs.
    near = walk(graph, state["pull"], 1)
    reach = walk(graph, near, 1).map(np.add, near)
    u = reach.map(kernels.memberships, inverse(state["mass"]), fuzziness)
    state, movement = _with_centres(graph, state, u, before=state["u"])
    change, (moved, squares, placed) = movement[:, 0].max(), movement[:, 1:].sum(axis=0)
    record = {"change": float(change), "partition_coefficient": float(squares / placed)}
    converged = change < tolerance
    state["since_review"] += 1

    if k > 1 and fuzziness > _CRISPEST and squares / placed < (1 + _COLLAPSED * (k - 1)) / k:
        # The weights are sliding towards 1/k, where the clusters would be lost in rounding.
        crisper = state | {"fuzziness": (1 + fuzziness) / 2}
        hardened = u.map(kernels.memberships, np.ones(k), 1.0)
        return Step(
            _with_centres(graph, crisper, hardened)[0], record | {"event": "sharpen"}, False
        )
    due = moved / placed < _SETTLED or state["since_review"] >= _MOST_ITERATIONS_UNREVIEWED
    if state["reviewing"] and (due or converged):
        state, event = _review(graph, state)
        if event:
            return Step(state, record | {"event": event}, False)
    return Step(state, record, converged)


def best_of(graph: Graph, state: State) -> State:
    """The state to report, where the loop ended while a re-seeding was on trial."""
    if state.get("fallback") and not _is_improvement(reseed.survey(graph, state), state):
        return state | state["fallback"]["state"]
    return state


def _review(graph: Graph, state: State) -> tuple[State, str | None]:
    """Keep the last re-seeding if it helped, and try another while clusters are empty or twins."""
    survey = reseed.survey(graph, state)
    if state["fallback"] and not _is_improvement(survey, state):
        restored = state | state["fallback"]["state"] | {"fallback": None, "reviewing": False}
        return _with_centres(graph, restored, restored["u"])[0], "restore"
    u, count = reseed.reseeded(graph, state, survey)
    if count == 0:
        return state | {"fallback": None, "reviewing": False}, None
    kept = {name: state[name] for name in ("u", "fuzziness", "reseeded")}
    fallback = {"state": kept, "score": list(survey.score)}
    trial = state | {"fallback": fallback, "since_review": 0, "reseeded": state["reseeded"] + count}
    return _with_centres(graph, trial, u)[0], "reseed"


def _is_improvement(survey: reseed.Survey, state: State) -> bool:
    (filled, modularity), (filled_before, before) = survey.score, state["fallback"]["score"]
    return filled > filled_before or (filled == filled_before and modularity > before + 1e-4)


def _fresh(graph: Graph, u: Table, fuzziness: float) -> State:
    review = {"reviewing": True, "since_review": 0, "reseeded": 0, "fallback": None}
    return _with_centres(graph, {"fuzziness": fuzziness, **review}, u)[0]


def _with_centres(
    graph: Graph, state: State, u: Table, before: Table | None = None
) -> tuple[State, np.ndarray]:
    centres = u.map(_centres, graph.strength, state["fuzziness"])
    pull, mass = centres.split(2)
    moved = u.summary(kernels.movement, u if before is None else before)
    *_, masses, movement = graph.compute(u, pull, mass.summary(np.asarray), moved)
    return state | {"u": u, "pull": pull, "mass": sum(masses)}, np.array(movement)


def _centres(
    u: np.ndarray, strength: np.ndarray, fuzziness: float
) -> tuple[np.ndarray, np.ndarray]:
    return kernels.centres(u, strength, fuzziness, padded(u.shape[1]))


def _one_hot(labels: np.ndarray, k: int) -> np.ndarray:
    return (labels[:, None] == np.arange(k)).astype(np.float32)
