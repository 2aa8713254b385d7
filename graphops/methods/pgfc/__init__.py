"""PGFC, and its baselines FCM and K-Means: one loop, with other heads or a hard assignment."""

from functools import partial
from typing import Any, Literal

from graphops.community.cores import communities, k_communities
from graphops.community.labels import alone_if_unplaced, count
from graphops.community.network import Network
from graphops.engine.checkpoint import State
from graphops.engine.cover import Cover
from graphops.engine.spread import Vector
from graphops.engine.table import Table
from graphops.methods import leiden
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.pgfc import diffusion, hops
from graphops.methods.pgfc.heads import choose_heads
from graphops.methods.pgfc.kernels import strongest
from graphops.methods.pgfc.params import PgfcParams
from graphops.methods.pgfc.walks import padded

Heads = Literal["degree", "random"]


def initialize(problem: Problem[PgfcParams], heads: Heads, hard: bool) -> State:
    graph, params, k, earlier = problem.graph, problem.params, problem.k, problem.previous
    assert k is not None
    fuzziness = 1.0 if hard else params.fuzziness
    if params.distance == "diffusion" and earlier is not None and count(earlier.labels) >= k:
        return diffusion.start_from_labels(graph, earlier.labels, k, fuzziness)
    if params.distance == "diffusion" and params.start == "coarse":
        labels = earlier and alone_if_unplaced(earlier.labels)
        labels = Network.of(graph, problem.seed).run(_coarse_heads, labels, k, heads)
        return diffusion.start_from_labels(graph, labels, k, fuzziness)
    chosen = choose_heads(graph, k, problem.seed if heads == "random" else None)
    return (hops if params.distance == "hops" else diffusion).start(graph, chosen, fuzziness)


def step(problem: Problem[PgfcParams], state: State) -> Step:
    params = problem.params
    if params.distance == "hops":
        return hops.step(problem.graph, state, params.tolerance)
    return diffusion.step(problem.graph, state, params.tolerance, params.stop)


def finish(problem: Problem[PgfcParams], state: State) -> Cover:
    assert problem.k is not None
    lowered = 1 < state["fuzziness"] < problem.params.fuzziness
    return cover_of(
        state["u"], problem.k, chosen={"fuzziness": state["fuzziness"]} if lowered else {}
    )


def migrate(problem: Problem[PgfcParams], state: State) -> State | None:
    """A state that was still to have its twin clusters re-seeded goes through the coarse start."""
    if not state.get("reviewing"):
        return None
    k, labels = len(state["mass"]), alone_if_unplaced(state["u"].map(strongest).to_numpy())
    labels = Network.of(problem.graph, problem.seed).run(_coarse_heads, labels, k, "degree")
    return diffusion.start_from_labels(problem.graph, labels, k, state["fuzziness"])


def _coarse_heads(network: Network, start: Vector | None, k: int, heads: Heads) -> Vector:
    """The paper's choice of heads, on the graph whose vertices are Leiden's communities."""
    return k_communities(network, communities(network, start), k, draw=heads == "random")


def cover_of(u: Table, k: int, **extras: Any) -> Cover:
    """A member's weight is above the even share, and at least half of the vertex's best."""
    return Cover.from_dense(u, k, (1 - 1e-4) / k, 0.5, **extras)


def memory(size: Size, params: Params) -> tuple[float, float]:
    table = 4.0 * size.vertices * size.k
    joined = 4.0 * size.vertices * padded(size.k)
    return max((2.5 + 3 * size.busy) * table + 3 * joined, leiden.memory(size, params)[0]), joined


def _method(summary: str, good_for: str, heads: Heads, hard: bool) -> Method[PgfcParams]:
    start = partial(initialize, heads=heads, hard=hard)
    return Method(
        summary,
        good_for,
        PgfcParams,
        start,
        step,
        finish,
        memory,
        k="required",
        dataframe=True,
        migrate=migrate,
    )


PGFC = _method(
    "Fuzzy c-means on the graph, from the heaviest heads.",
    "A few large communities, with a graded weight for every vertex in each.",
    heads="degree",
    hard=False,
)
FCM = _method(
    "The same loop as pgfc, from random heads.",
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
