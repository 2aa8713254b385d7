"""The literal reading: a centre is a vertex, and distance is the shortest path to it."""

import numpy as np

from graphops.engine import Graph, State, Table, summed
from graphops.methods.base import Step
from graphops.methods.pgfc import kernels
from graphops.methods.pgfc.walks import MOST_HOPS, at_heads, walk


def start(graph: Graph, heads: np.ndarray, fuzziness: float) -> State:
    return _state(heads, _distances(graph, heads), fuzziness)


def step(graph: Graph, state: State, tolerance: float) -> Step:
    """Move each centre to its cluster's most central vertex, if that lowers Eq. 7."""
    u, fuzziness = state["u"], state["fuzziness"]
    centres = u.map(kernels.centres, graph.strength, fuzziness, len(state["heads"]))
    pull = centres.split(2)[0].persist()
    peaks = np.array(walk(graph, pull, 2).aggregate(_most_central, u, graph.strength, graph.index))
    best = peaks[peaks[:, 0].argmax(axis=0), :, np.arange(peaks.shape[2])]
    candidates = np.where(best[:, 0] > 0, best[:, 1], state["heads"]).astype(np.int64)
    tried = _distances(graph, candidates)
    costs = [summed(pull.aggregate(_cost, table)) for table in (tried, state["distance"])]
    better = costs[0] < costs[1] * (1 - 1e-6)
    distance = tried.map(_choose, state["distance"], better).persist()
    after = _state(np.where(better, candidates, state["heads"]), distance, fuzziness)
    change = max(part[0] for part in after["u"].aggregate(kernels.movement, u))
    record = {"change": change, "objective": float(np.minimum(*costs).sum())}
    return Step(after, record, change < tolerance or not better.any())


def _state(heads: np.ndarray, distance: Table, fuzziness: float) -> State:
    u = distance.map(_closeness).map(kernels.memberships, np.ones(len(heads)), fuzziness)
    return {"heads": heads, "distance": distance, "u": u.persist(), "fuzziness": fuzziness}


def _distances(graph: Graph, heads: np.ndarray) -> Table:
    """A heavy edge is a close tie, so an edge's length is the inverse of its weight."""

    def relax(known: Table) -> Table:
        return graph.join(known, "add_inverse").groupby("dst").min().map(np.minimum, known)

    return graph.iterate(relax, graph.index.map(at_heads, heads, 0, np.inf), max_iter=MOST_HOPS)


def _closeness(distance: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 1 / distance


def _most_central(
    reach: np.ndarray, u: np.ndarray, strength: np.ndarray, index: np.ndarray
) -> np.ndarray:
    own = kernels.strongest(u)[:, None] == np.arange(u.shape[1])
    visits = reach * strength[:, None] * own
    visits = visits.astype(np.float32).view(np.int32) >> 8  # Rounding must not settle a tie.
    return np.array([visits.max(axis=0), index[visits.argmax(axis=0)]])


def _cost(pull: np.ndarray, distance: np.ndarray) -> np.ndarray:
    reached = np.where(np.isfinite(distance), distance, 0).astype(np.float64)
    return (pull * reached**2).sum(axis=0)


def _choose(tried: np.ndarray, kept: np.ndarray, better: np.ndarray) -> np.ndarray:
    return np.where(better, tried, kept)
