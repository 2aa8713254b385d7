"""PGFC, and its baselines FCM and K-Means: one loop, with other heads or a hard assignment."""

from functools import partial
from typing import Any, Literal

from graphops.engine.checkpoint import State
from graphops.engine.cover import Cover
from graphops.engine.table import Table
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.pgfc import diffusion, hops
from graphops.methods.pgfc.heads import choose_heads
from graphops.methods.pgfc.params import PgfcParams
from graphops.methods.pgfc.walks import padded

Heads = Literal["degree", "random"]

_MEMBER_SHARE_OF_BEST = 0.5


def initialize(problem: Problem[PgfcParams], heads: Heads, hard: bool) -> State:
    graph, params, k = problem.graph, problem.params, problem.k
    assert k is not None
    fuzziness = 1.0 if hard else params.fuzziness
    if problem.previous is not None and params.distance == "diffusion":
        return diffusion.start_from_labels(graph, problem.previous.labels, k, fuzziness)
    chosen = choose_heads(graph, k, problem.seed if heads == "random" else None)
    return (hops if params.distance == "hops" else diffusion).start(graph, chosen, fuzziness)


def step(problem: Problem[PgfcParams], state: State) -> Step:
    reading = hops if problem.params.distance == "hops" else diffusion
    return reading.step(problem.graph, state, problem.params.tolerance)


def finish(problem: Problem[PgfcParams], state: State) -> Cover:
    assert problem.k is not None
    state = diffusion.best_of(problem.graph, state)
    chosen = {"reseeded": state["reseeded"]} if state.get("reseeded") else {}
    if 1 < state["fuzziness"] < problem.params.fuzziness:
        chosen["fuzziness"] = state["fuzziness"]
    return cover_of(state["u"], problem.k, chosen=chosen)


def cover_of(u: Table, k: int, **extras: Any) -> Cover:
    """A member's weight is above the even share, and at least half of the vertex's best."""
    return Cover.from_dense(u, k, (1 - 1e-4) / k, _MEMBER_SHARE_OF_BEST, **extras)


def memory(size: Size, params: Params) -> tuple[float, float]:
    table = 4.0 * size.vertices * size.k
    joined = 4.0 * size.vertices * padded(size.k)
    return (2.5 + 3 * size.busy) * table + 3 * joined, joined


def _method(summary: str, good_for: str, heads: Heads, hard: bool) -> Method[PgfcParams]:
    start = partial(initialize, heads=heads, hard=hard)
    return Method(
        summary, good_for, PgfcParams, start, step, finish, memory, k="required", dataframe=True
    )


PGFC = _method(
    "Fuzzy c-means on the graph, from the highest-degree vertices.",
    "A few large communities, with a graded weight for every vertex in each.",
    heads="degree",
    hard=False,
)
FCM = _method(
    "The same loop as pgfc, from random vertices.",
    "A baseline for pgfc, or a second opinion with another seed.",
    heads="random",
    hard=False,
)
KMEANS = _method(
    "The same loop as fcm, with one community for each vertex.",
    "A hard baseline for pgfc.",
    heads="random",
    hard=True,
)
