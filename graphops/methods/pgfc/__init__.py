"""PGFC, and its baselines FCM and K-Means: one loop, with other heads or a hard assignment."""

from dataclasses import replace
from functools import partial
from typing import Literal

from pydantic import Field

from graphops.community.cores import communities, k_communities
from graphops.community.labels import alone_if_unplaced, count
from graphops.community.network import Network
from graphops.engine import Cover, State, Vector
from graphops.methods import leiden
from graphops.methods.base import Method, Params, Problem, Size, Step
from graphops.methods.pgfc import diffusion, hops
from graphops.methods.pgfc.kernels import strongest
from graphops.methods.pgfc.walks import choose_heads, padded


class PgfcParams(Params):
    fuzziness: float = Field(2.0, gt=1, le=10, description="The exponent m; nearer 1 is crisper.")
    distance: Literal["diffusion", "hops"] = Field(
        "diffusion",
        description="To a centre: by random walks (diffusion) or shortest paths (hops).",
    )
    start: Literal["coarse", "vertices"] = Field(
        "coarse",
        description="The heads for diffusion: communities (coarse), or vertices as in the paper.",
    )
    stop: Literal["mean", "largest"] = Field(
        "mean",
        description="The change that diffusion tests: a vertex's mean, or the paper's largest.",
    )
    tolerance: float = Field(1e-3, ge=0, description="Stop when the weights change by less.")
    max_iter: int = Field(100, ge=1, description="The most iterations.")


def initialize(problem: Problem[PgfcParams], draw: bool = False, hard: bool = False) -> State:
    graph, params, k, earlier = problem.graph, problem.params, problem.k, problem.previous
    assert k is not None
    fuzziness = 1.0 if hard else params.fuzziness
    if params.distance == "diffusion" and earlier is not None and count(earlier.labels) >= k:
        return diffusion.start_from_labels(graph, earlier.labels, k, fuzziness)
    if params.distance == "diffusion" and params.start == "coarse":
        labels = earlier and alone_if_unplaced(earlier.labels)
        labels = Network.of(graph, problem.seed).run(_coarse_heads, labels, k, draw)
        return diffusion.start_from_labels(graph, labels, k, fuzziness)
    chosen = choose_heads(graph, k, problem.seed if draw else None)
    return (hops if params.distance == "hops" else diffusion).start(graph, chosen, fuzziness)


def step(problem: Problem[PgfcParams], state: State) -> Step:
    params = problem.params
    if params.distance == "hops":
        return hops.step(problem.graph, state, params.tolerance)
    return diffusion.step(problem.graph, state, params.tolerance, params.stop)


def finish(problem: Problem[PgfcParams], state: State) -> Cover:
    """A member's weight is above the even share, and at least half of the vertex's best."""
    assert problem.k is not None
    lowered = 1 < state["fuzziness"] < problem.params.fuzziness
    chosen = {"fuzziness": state["fuzziness"]} if lowered else {}
    return Cover.from_dense(state["u"], problem.k, (1 - 1e-4) / problem.k, 0.5, chosen=chosen)


def migrate(problem: Problem[PgfcParams], state: State) -> State | None:
    """A state that was still to have its twin clusters re-seeded goes through the coarse start."""
    if not state.get("reviewing"):
        return None
    k, labels = len(state["mass"]), alone_if_unplaced(state["u"].map(strongest).to_numpy())
    labels = Network.of(problem.graph, problem.seed).run(_coarse_heads, labels, k, False)
    return diffusion.start_from_labels(problem.graph, labels, k, state["fuzziness"])


def _coarse_heads(network: Network, start: Vector | None, k: int, draw: bool) -> Vector:
    """The paper's choice of heads, on the graph whose vertices are Leiden's communities."""
    return k_communities(network, communities(network, start), k, draw)


def memory(size: Size, params: Params) -> tuple[float, float]:
    table = 4.0 * size.vertices * size.k
    joined = 4.0 * size.vertices * padded(size.k)
    return max((2.5 + 3 * size.busy) * table + 3 * joined, leiden.memory(size, params)[0]), joined


PGFC = Method(
    "Fuzzy c-means on the graph, from the heaviest heads.",
    "A few large communities, with a graded weight for every vertex in each.",
    PgfcParams,
    initialize,
    step,
    finish,
    memory,
    k="required",
    dataframe=True,
    spreads=True,
    migrate=migrate,
)
FCM = replace(
    PGFC,
    summary="The same loop as pgfc, from random heads.",
    good_for="A baseline for pgfc, or a second opinion with another seed.",
    initialize=partial(initialize, draw=True),
)
KMEANS = replace(
    PGFC,
    summary="The same loop as fcm, with one community for each vertex.",
    good_for="A hard baseline for pgfc.",
    initialize=partial(initialize, draw=True, hard=True),
)
