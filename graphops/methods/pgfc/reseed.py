"""Re-seeding. Several heads often start in one community, and leave another without any."""

from dataclasses import dataclass

import numpy as np

from graphops.engine.checkpoint import State
from graphops.engine.graph import Graph
from graphops.engine.table import Table, column_sums, summed
from graphops.graph.partition import Partition
from graphops.methods.pgfc import kernels
from graphops.methods.pgfc.walks import spread, walk_from

_UNREACHED = -1
_TWINS = 0.25
"""Two clusters are twins if their tie is at least this share of how dense they are inside."""


@dataclass(frozen=True)
class Survey:
    labels: Table
    between: np.ndarray
    """The share of all edge weight between each pair of clusters; the last is the unreached."""

    @property
    def volume(self) -> np.ndarray:
        return self.between.sum(axis=1)

    @property
    def score(self) -> tuple[int, float]:
        """How many clusters have vertices, and their modularity."""
        volume = self.volume[:-1]
        modularity = self.between.diagonal()[:-1].sum() - np.square(volume).sum()
        return int(np.count_nonzero(volume)), float(modularity)


def survey(graph: Graph, state: State) -> Survey:
    labels = state["u"].map(kernels.strongest)
    between = summed(graph.collect(_flows, labels.whole, len(state["mass"])))
    return Survey(labels, between / graph.volume)


def reseeded(graph: Graph, state: State, found: Survey) -> tuple[Table, int]:
    """Merge twins, and let each freed or empty cluster take part of one of the largest."""
    k, volume = len(state["mass"]), found.volume
    twins = _twins(found)
    spare = [*np.flatnonzero(volume[:k] == 0).tolist(), *twins]
    taken = {*spare, *twins.values()}
    largest = [c for c in np.argsort(-volume, kind="stable").tolist() if volume[c] > 0]
    targets = [c if c < k else _UNREACHED for c in largest if c not in taken][: len(spare)]
    if not targets:
        return state["u"], 0
    spare = spare[: len(targets)]
    into = np.arange(k)
    into[spare] = [twins.get(cluster, cluster) for cluster in spare]

    peaks = np.array(found.labels.aggregate(_peaks, graph.strength, graph.index, targets))
    heads = peaks[peaks[:, :, 0].argmax(axis=0), np.arange(len(targets)), 1].astype(np.int64)
    reach, _ = walk_from(graph, heads)
    logs, counts = summed(reach.aggregate(_log_reach, found.labels, targets))
    typical = np.exp(logs / np.maximum(counts, 1))
    u = state["u"].map(_divide, found.labels, reach, typical, into, spare, targets)
    return spread(graph, u, state["fuzziness"]), len(spare)


def _twins(found: Survey) -> dict[int, int]:
    """Maps a cluster that can be spared to the one that takes its vertices."""
    volume = found.volume[:-1]
    lift = found.between[:-1, :-1] / np.maximum(np.outer(volume, volume), 1e-300)
    inside = np.sqrt(np.outer(lift.diagonal(), lift.diagonal()))
    likeness = np.triu(lift / np.maximum(inside, 1e-9), 1) * (lift > 1)
    twins: dict[int, int] = {}
    pairs = np.argwhere(likeness > _TWINS)
    for kept, spared in pairs[np.argsort(-likeness[tuple(pairs.T)], kind="stable")].tolist():
        if not {kept, spared} & {*twins, *twins.values()}:
            twins[spared] = kept
    return twins


def _flows(partition: Partition, labels: np.ndarray, k: int) -> np.ndarray:
    return kernels.flows(*partition.csr, partition.start, labels, k)


def _peaks(
    labels: np.ndarray, strength: np.ndarray, index: np.ndarray, targets: list[int]
) -> list[tuple[float, int]]:
    """The strongest vertex of each target cluster."""
    inside = (np.where(labels == target, strength, -1) for target in targets)
    return [(values.max(), index[values.argmax()]) for values in inside]


def _log_reach(reach: np.ndarray, labels: np.ndarray, targets: list[int]) -> np.ndarray:
    inside = labels[:, None] == targets
    logs = np.log(np.maximum(reach, 1e-30)) * inside
    return np.array([column_sums(logs), column_sums(inside)])


def _divide(
    u: np.ndarray,
    labels: np.ndarray,
    reach: np.ndarray,
    typical: np.ndarray,
    into: np.ndarray,
    spare: list[int],
    targets: list[int],
) -> np.ndarray:
    """Each new cluster takes the part of its target that lies nearer than is typical."""
    u = u.copy()
    for cluster in spare:
        if into[cluster] != cluster:
            u[:, into[cluster]] += u[:, cluster]
    for column, (cluster, target) in enumerate(zip(spare, targets, strict=True)):
        if target == _UNREACHED:
            u[:, cluster] = (labels == _UNREACHED) & (reach[:, column] > 0)
        else:
            u[:, cluster] = u[:, target] * (reach[:, column] > typical[column] * (1 + 1e-4))
            u[:, target] -= u[:, cluster]
    return u
