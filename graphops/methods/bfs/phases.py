"""The kinds of round. Each leaves connected clusters within the limit, and names the next."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from graphops.engine.active import active_edges
from graphops.engine.checkpoint import State
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups
from graphops.graph.partition import offsets_of
from graphops.jit import frozen
from graphops.methods.bfs import kernels, trees

_SAMPLED_EDGES_PER_VERTEX = 4
"""What the driver gathers is in step with the vertices, and never with the edges."""
_WORTHWHILE_REGROWTH = 0.1
"""The share of the loose vertices that a round must settle to be repeated."""
_WORTHWHILE_RECUT = 0.02
"""The share of the clusters that a round must save to be repeated."""
_PATIENT_ROUNDS = 16
"""The most rounds that are tried among few clusters, with or without a saving."""


class Forest(NamedTuple):
    """A spanning tree of each cluster. A root is its own parent, and names its cluster."""

    root: np.ndarray
    parent: np.ndarray

    @classmethod
    def of(cls, state: State) -> "Forest":
        return cls(state["root"], state["parent"])

    def clusters(self) -> int:
        return int(np.count_nonzero(self.root == np.arange(len(self.root))))

    def sizes(self) -> np.ndarray:
        """The size of each vertex's cluster."""
        return np.bincount(self.root).astype(np.int32)[self.root]


Round = tuple[Forest, str | None]


def search(graph: Graph, state: State, limit: int) -> Round:
    """The paper's algorithm, on the edges that stay within each partition."""
    roots, parents = zip(*graph.join(()).groupby("dst").collect(_search, limit), strict=True)
    forest = Forest(np.concatenate(roots), np.concatenate(parents))
    return forest, "regrow" if graph.partitions > 1 and limit > 1 else None


def regrow(graph: Graph, state: State, limit: int) -> Round:
    """Dissolve the clusters that are not full, and search a sample of the edges among them."""
    before = Forest.of(state)
    loose = before.sizes() < limit
    budget = _SAMPLED_EDGES_PER_VERTEX * graph.vertex_count / graph.partitions
    parts = graph.join(loose).groupby("dst").collect(_sample, budget, state["round"])
    degrees, sources, whole = zip(*parts, strict=True)
    offsets = frozen(offsets_of(np.concatenate(degrees)))
    root, parent = kernels.search(offsets, frozen(np.concatenate(sources)), 0, limit)
    after = Forest(np.where(loose, root, before.root), np.where(loose, parent, before.parent))
    settled = 1 - np.count_nonzero(after.sizes() < limit) / max(1, int(loose.sum()))
    return after, "regrow" if not all(whole) and settled > _WORTHWHILE_REGROWTH else "recut"


def recut(graph: Graph, state: State, limit: int, only_fitting: bool = False) -> Round:
    """Link the clusters' trees into large ones, and cut those into as few pieces as can be.

    The present clusters are one way to cut them, so the count never rises. It falls whenever two
    neighbouring clusters fit in one, and the last rounds link only such pairs, until none is left.
    """
    before = Forest.of(state)
    sizes = before.sizes()
    around = graph.join(np.column_stack([before.root, sizes])).groupby("dst")
    partner = np.concatenate(around.collect(kernels.partners, state["round"]))
    linking = np.flatnonzero(partner >= 0)
    joint = sizes[linking].astype(np.int64) + sizes[partner[linking]]
    if only_fitting:
        linking, joint = linking[joint <= limit], joint[joint <= limit]
    if not len(linking):
        return before, None
    linking = linking[np.argsort(joint.astype(np.min_scalar_type(2 * limit)), kind="stable")]
    after = Forest(*trees.recut(before.root, before.parent, linking, partner, limit))
    again = not only_fitting and _is_promising(before, after, state["round"], limit)
    return after, "recut" if again else "merge"


def _is_promising(before: Forest, after: Forest, rounds: int, limit: int) -> bool:
    """Among few clusters a saving is a rare event, so one round without any proves little."""
    count, fewest = after.clusters(), math.ceil(len(after.root) / limit)
    if fewest < count < 1 / _WORTHWHILE_RECUT and rounds < _PATIENT_ROUNDS:
        return True
    return count < (1 - _WORTHWHILE_RECUT) * before.clusters()


BY_NAME: dict[str, Callable[[Graph, State, int], Round]] = {
    "search": search,
    "regrow": regrow,
    "recut": recut,
    "merge": partial(recut, only_fitting=True),
}


def _search(groups: Groups, limit: int) -> tuple[np.ndarray, np.ndarray]:
    return kernels.search(groups.offsets, groups.sources, groups.start, limit)


def _sample(
    groups: Groups, loose: np.ndarray, budget: float, salt: int
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Each vertex's number of sampled edges, their other ends, and whether that is all of them."""
    among = active_edges(groups, loose, loose[groups.start :][: len(groups.strength)])
    degrees, total = np.diff(among.offsets), len(among.sources)
    share = np.ceil(degrees * (budget / max(total, 1)))
    quotas = np.minimum(degrees, np.maximum(share, 2)).astype(np.int32)  # Two keep a chain whole.
    sources = kernels.sample(among, offsets_of(quotas), salt)
    return quotas, sources, len(sources) == total
