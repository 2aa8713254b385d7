"""Going up the levels: refine, coarsen, cluster the coarse graph, and bring the answer back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graphops.engine.coarsen import coarsened, where_quickest
from graphops.engine.graph import Graph
from graphops.graph.layout import MemoryLayout
from graphops.methods.auto.search.phases import Level, compact

_WORTHWHILE = 0.9
"""A costly graph is coarsened only to this share of its vertices, if need be unrefined."""
_MOST_LEVELS = 40
_MOST_CYCLES = 20


@dataclass(frozen=True)
class Aim:
    resolution: float
    tolerance: float
    """The least gain in modularity that is worth another cycle."""
    depth: int = 0
    """How many levels this cycle has made. Nothing returns to such a level."""

    @property
    def sweep_gain(self) -> float:
        return self.tolerance / 4


def on_coarse(
    level: Level,
    pieces: np.ndarray,
    work: Callable[..., Any],
    *arguments: Any,
    within: np.ndarray | None = None,
    spent: bool = False,
) -> Any:
    """``work(level, *arguments)`` on the graph of the pieces, in one task if it is small enough."""
    graph = level.graph
    with coarsened(
        graph,
        pieces,
        int(pieces.max()) + 1,
        np.empty(0, np.int32) if within is None else within,
        spent=spent,
    ) as coarse:
        return on_graph(coarse, level.draw_seed(), work, *arguments)


def on_graph(graph: Graph, seed: int, work: Callable[..., Any], *arguments: Any) -> Any:
    if graph.partitions == 1 and not isinstance(graph.layout, MemoryLayout):
        return where_quickest(graph, on_graph, seed, work, *arguments)
    return work(Level(graph, np.random.default_rng(seed)), *arguments)


def communities_of(pieces: np.ndarray, labels: np.ndarray) -> np.ndarray:
    start = np.empty(pieces.max() + 1, np.int32)
    start[pieces] = labels
    return start


def merge(level: Level, labels: np.ndarray, aim: Aim) -> np.ndarray:
    """Refine the communities, and move their pieces as the vertices of a coarse graph."""
    pieces = level.refine(labels, aim.resolution)
    most = level.size - 1
    if level.costly:
        most = int(_WORTHWHILE * level.size)
        pieces = pieces if pieces.max() < most else compact(labels)
    if pieces.max() + 1 > most or aim.depth == _MOST_LEVELS:
        return labels
    start, deeper = communities_of(pieces, labels), replace(aim, depth=aim.depth + 1)
    return on_coarse(level, pieces, cycle, start, deeper, spent=aim.depth > 0)[pieces]


def from_scratch(level: Level, aim: Aim) -> np.ndarray:
    improve = cycle if level.costly else optimise
    return improve(level, level.singletons(), aim)


def parents(level: Level, labels: np.ndarray, count: int, aim: Aim) -> np.ndarray:
    """Each community's group at a lower resolution, the heaviest first. Label -1 has none."""
    pieces = np.where(labels < 0, np.int32(count), labels)
    unplaced = (np.arange(count + 1) == count).astype(np.int32) if labels.min() < 0 else None
    lower = replace(aim, resolution=min(1.0, aim.resolution / 2))
    group = on_coarse(level, pieces, from_scratch, lower, within=unplaced)[:count]
    return by_weight(np.append(group, len(group) + np.arange(count - len(group))), level, labels)


def by_weight(group: np.ndarray, level: Level, labels: np.ndarray) -> np.ndarray:
    """Renumber the communities' groups, the heaviest first."""
    weight = np.bincount(group, np.bincount(labels + 1, level.strength, len(group) + 1)[1:])
    return np.argsort(np.argsort(-weight, kind="stable"))[group]


def cycle(level: Level, labels: np.ndarray, aim: Aim) -> np.ndarray:
    """One iteration of Leiden, from this level up."""
    if level.graph.edge_count == 0:
        return level.singletons()
    return merge(level, level.move(labels, aim.resolution, aim.sweep_gain), aim)


def optimise(level: Level, labels: np.ndarray, aim: Aim, cycles: int = _MOST_CYCLES) -> np.ndarray:
    """Cycles, until one gains less than the tolerance."""
    before = level.quality(labels).modularity(aim.resolution)
    for _ in range(cycles):
        labels = cycle(level, labels, aim)
        after = level.quality(labels).modularity(aim.resolution)
        if after - before <= aim.tolerance:
            break
        before = after
    return labels
