"""Going up the levels: refine, coarsen, cluster the coarse graph, and bring the answer back."""

from dataclasses import dataclass, replace

import numpy as np

from graphops.engine.coarsen import coarsened, in_one_task
from graphops.engine.graph import Graph
from graphops.graph.layout import MemoryLayout
from graphops.methods.leiden.phases import Level, compact

_MOST_LEVELS = 40
_MOST_CYCLES = 10


@dataclass(frozen=True)
class Aim:
    resolution: float
    tolerance: float
    depth: int = 0

    @property
    def sweep_gain(self) -> float:
        return self.tolerance / 4


def merge(level: Level, labels: np.ndarray, aim: Aim, whole: bool = False) -> np.ndarray:
    """Move pieces of communities, or ``whole`` connected ones, as vertices of a coarse graph."""
    pieces = level.connected(labels) if whole else level.refine(labels, aim.resolution)
    count = int(pieces.max()) + 1
    if count == level.size or aim.depth == _MOST_LEVELS:
        return labels
    start = np.arange(count, dtype=np.int32)
    if not whole:
        start[pieces] = labels
    deeper, graph = replace(aim, depth=aim.depth + 1), level.graph
    with coarsened(graph, graph.table(pieces), count) as coarse:
        if coarse.edge_count == 0:
            return pieces
        if coarse.partitions > 1 or isinstance(graph.layout, MemoryLayout):
            found = cycle(Level(coarse, level.random), start, deeper)
        else:
            found = in_one_task(coarse, optimise, start, deeper, int(level.random.integers(2**63)))
    return found[pieces]


def cycle(level: Level, labels: np.ndarray, aim: Aim) -> np.ndarray:
    """One iteration of Leiden, from this level up."""
    return merge(level, level.move(labels, aim.resolution, aim.sweep_gain), aim)


def optimise(graph: Graph, labels: np.ndarray, aim: Aim, seed: int) -> np.ndarray:
    """Cycles on a graph in memory, until one gains less than the tolerance."""
    level = Level(graph, np.random.default_rng(seed))
    labels = cycle(level, labels, aim)
    before = level.quality(labels).modularity(aim.resolution)
    for _ in range(_MOST_CYCLES):
        labels = cycle(level, labels, aim)
        after = level.quality(labels).modularity(aim.resolution)
        if after - before <= aim.tolerance:
            break
        before = after
    return compact(labels)
