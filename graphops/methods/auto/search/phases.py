"""Local moving, refinement and splitting as supersteps. The driver holds one label a vertex."""

import math
from dataclasses import dataclass

import numpy as np

from graphops.engine.graph import Graph
from graphops.engine.tally import NOWHERE
from graphops.graph.partition import Partition
from graphops.jit import frozen
from graphops.methods.auto.search import kernels

_MOST_SWEEPS, _TRUSTED_SWEEPS = 60, 20
_TURNS = 3
"""A sweep is taken in turns, so that few neighbours move at once on stale labels."""
_REFINING_TURNS = 6
_AVERAGINGS = 5
_CACHE_BLOCK, _CACHED_VERTICES = 64, 50_000
_MOST_TIES, _CACHED_LABELS = 2, 400_000
_FEW_MOVES = 0.01
_COSTLY_EDGES = 1_000_000
"""On a larger level, cycles and further levels are made sparingly."""


@dataclass(frozen=True)
class Quality:
    cut: float
    """The share of the edge weight that runs between communities."""
    concentration: float
    """The share that would run inside them by chance."""

    def modularity(self, resolution: float) -> float:
        return 1 - self.cut - resolution * self.concentration

    def rates(self, floor: float) -> tuple[float, float]:
        """How many times likelier than chance an edge is inside, and between, communities.

        ``floor`` is the share of half an edge, which stands in for a cut of nothing.
        """
        if self.modularity(1.0) <= 1e-9:
            return 1.0, 1.0
        inside = (1 - self.cut) / self.concentration
        return inside, min(inside, max(self.cut, floor) / (1 - self.concentration))

    def likelihood(self) -> float:
        """What the communities say about where an edge lies, in nats (a planted partition)."""
        inside, outside = self.rates(1e-12)
        return (1 - self.cut) * math.log(inside) + self.cut * math.log(outside)


class Level:
    """A graph, perhaps a coarse one, with what the driver needs of it."""

    def __init__(self, graph: Graph, random: np.random.Generator) -> None:
        self.graph, self.random = graph, random
        self.size = graph.vertex_count
        self.costly = graph.edge_count > _COSTLY_EDGES
        self.strength = graph.strength.to_numpy()

    def draw_seed(self) -> int:
        return int(self.random.integers(2**63))

    def singletons(self) -> np.ndarray:
        return np.arange(self.size, dtype=np.int32)

    def volumes(self, labels: np.ndarray) -> np.ndarray:
        return np.bincount(labels, self.strength, self.size)

    def quality(self, labels: np.ndarray) -> Quality:
        graph = self.graph
        cut = math.fsum(graph.collect(_cut, graph.broadcast(labels)))
        shares = np.bincount(labels, self.strength) / graph.volume
        return Quality(cut / graph.volume, float(np.square(shares).sum()))

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """The weight that leaves each community."""
        graph = self.graph
        return np.bincount(labels, np.concatenate(graph.collect(_cuts, graph.broadcast(labels))))

    def move(self, labels: np.ndarray, resolution: float, enough: float) -> np.ndarray:
        """Sweep the vertices whose neighbours moved, until a sweep gains less than ``enough``."""
        return compact(self._settle(labels, None, resolution, enough)[0])

    def try_moving(self, resolution: float, enough: float, least: float) -> tuple[np.ndarray, bool]:
        """Move from singletons. Give up, and say so, if gains fall before they total ``least``.

        Go on while the largest group doubles in each sweep: hubs are then starting communities.
        """
        labels, gave_up = self._settle(self.singletons(), None, resolution, enough, least)
        return compact(labels), gave_up

    def mend(
        self, labels: np.ndarray, unsure: np.ndarray, resolution: float, enough: float
    ) -> np.ndarray:
        """Move from the ``unsure`` vertices on, where few are expected to. Labels are kept."""
        return self._settle(labels, unsure, resolution, enough)[0]

    def _settle(
        self,
        labels: np.ndarray,
        unsure: np.ndarray | None,
        resolution: float,
        enough: float,
        least: float = 0.0,
    ) -> tuple[np.ndarray, bool]:
        graph, labels, total, before = self.graph, labels.copy(), 0.0, math.inf
        turns = _TURNS if graph.partitions > 1 and unsure is None else 1
        first = np.ones(self.size, bool) if unsure is None else unsure
        volume, awake = self.volumes(labels), np.packbits(first, bitorder="little")
        # Neighbours that move at once both claim a gain that neither gets, so they may never stop.
        # That is common where most vertices share a neighbour, and there the gain is measured.
        trusted = 0 if (2 * graph.edge_count) ** 2 >= self.size**3 else _TRUSTED_SWEEPS
        for sweep in range(_MOST_SWEEPS):
            measured = graph.partitions > 1 and sweep >= trusted
            if measured and sweep == trusted:
                reached = self.quality(labels).modularity(resolution)
            earlier = labels.copy() if measured else labels
            largest = volume.max() if total < least else math.inf
            awake, gained, moves = self._sweep(labels, volume, awake, resolution, turns)
            if measured:
                gained = self.quality(labels).modularity(resolution) - reached
                labels, reached = labels if gained > 0 else earlier, reached + gained
            if gained <= enough:
                break
            total, fall, before = total + gained, gained / before, gained
            if sweep and fall < 0.5 and total < least and volume.max() < 2 * largest:
                return labels, True
            if graph.partitions > 1:  # Few movers seldom clash; a gain that stalls says they do.
                turns = 1 if moves < _FEW_MOVES * self.size and fall < 0.8 else _TURNS
        return labels, False

    def _sweep(
        self,
        labels: np.ndarray,
        volume: np.ndarray,
        awake: np.ndarray,
        resolution: float,
        turns: int,
    ) -> tuple[np.ndarray, float, int]:
        """Changes ``labels`` and ``volume``. Returns the bits to wake, the gain and the moves."""
        graph, penalty = self.graph, resolution / self.graph.volume
        seed, gained, woken, moves = self.draw_seed(), 0.0, np.zeros_like(awake), 0
        for turn in range(turns):
            shared = map(graph.broadcast, (labels, volume, awake | woken))
            for moved, to, won, wake in graph.collect(
                local_moving, *shared, penalty, seed, turn, turns
            ):
                gained += kernels.admit_moves(
                    labels, volume, self.strength, penalty, moved, to, won, wake
                )
                woken |= wake
                moves += len(moved)
        return woken, 2 * gained / graph.volume, moves

    def refine(self, labels: np.ndarray, resolution: float) -> np.ndarray:
        """Cut each community into connected pieces, by merging single vertices greedily."""
        graph, pieces = self.graph, self.singletons()
        volume, penalty = self.strength.copy(), resolution / graph.volume
        turns = _REFINING_TURNS if graph.partitions > 1 else 1
        turn_of = self.random.integers(turns, size=self.size, dtype=np.int8)
        for turn in range(turns):
            seed = self.draw_seed()
            pairs = np.column_stack([labels, np.where(turn_of == turn, NOWHERE, pieces)])
            shared = map(graph.broadcast, (pairs, volume))
            for moved, to in graph.collect(refinement, *shared, penalty, seed):
                kernels.apply_moves(pieces, volume, self.strength, moved, to)
                turn_of[to] = -1  # A vertex that was joined is no longer alone.
        return compact(pieces)

    def connected(self, labels: np.ndarray) -> np.ndarray:
        """Split each community into its connected components."""
        graph, pieces = self.graph, self.singletons()
        upper = labels.astype(np.int64) << 32
        split = np.bincount(labels) > 1
        while split.any():  # Ends: every round but the last joins pieces, most by half or more.
            others = graph.collect(
                connection, graph.broadcast(upper | pieces), graph.broadcast(split)
            )
            if not kernels.unite(pieces, np.concatenate(others)):
                break
            split = np.bincount(labels[pieces == self.singletons()]) > 1
        return compact(pieces)

    def halves(self, labels: np.ndarray) -> np.ndarray:
        """Cut each community in two, along its weakest seam if it has one.

        Random values, averaged over neighbours again and again, level out inside a well-knit
        group long before they do across a seam.
        """
        graph = self.graph
        values = self.random.random(self.size, np.float32) - np.float32(0.5)
        for _ in range(_AVERAGINGS):
            pairs = graph.broadcast(np.column_stack([labels, values.view(np.int32)]))
            values = np.concatenate(graph.collect(averaging, pairs))
        means = np.bincount(labels, values) / np.maximum(np.bincount(labels), 1)
        return compact(2 * labels.astype(np.int64) + (values > means[labels]))


def compact(labels: np.ndarray) -> np.ndarray:
    """Renumber from 0 without gaps."""
    used = np.zeros(labels.max() + 1, bool)
    used[labels] = True
    return (np.cumsum(used, dtype=np.int32) - np.int32(1))[labels]


def local_moving(
    partition: Partition,
    labels: np.ndarray,
    volume: np.ndarray,
    awake: np.ndarray,
    penalty: float,
    seed: int,
    turn: int,
    turns: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    blocks, block = _shuffled_blocks(partition, seed)
    share = np.ascontiguousarray(blocks[(turn + partition.index) % turns :: turns])
    order = kernels.active_rows(share, block, partition.start, partition.size, awake)
    # Each volume is a cache miss in a large graph, and at first every neighbour ties.
    ties = _MOST_TIES if len(labels) > _CACHED_LABELS else len(labels)
    return kernels.move(
        *partition.csr, partition.strength, partition.start, order, labels, volume, penalty, ties
    )


def refinement(
    partition: Partition, pairs: np.ndarray, volume: np.ndarray, penalty: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    free = pairs[partition.start : partition.stop, 1] == NOWHERE
    blocks, block = _shuffled_blocks(partition, seed)
    bits = frozen(np.packbits(free, bitorder="little"))
    order = kernels.active_rows(blocks, block, 0, partition.size, bits)
    return kernels.refine(
        *partition.csr, partition.strength, partition.start, order, pairs, volume, penalty
    )


def connection(partition: Partition, keys: np.ndarray, split: np.ndarray) -> np.ndarray:
    return kernels.other_pieces(partition.offsets, partition.sources, partition.start, keys, split)


def averaging(partition: Partition, pairs: np.ndarray) -> np.ndarray:
    return kernels.average_inside(*partition.csr, partition.start, pairs, pairs.view(np.float32))


def _shuffled_blocks(partition: Partition, seed: int) -> tuple[np.ndarray, int]:
    """A random order of runs of vertices. Runs keep a large partition's reads sequential."""
    block = _CACHE_BLOCK if partition.size > _CACHED_VERTICES else 1
    random = np.random.default_rng([seed, partition.index])
    return random.permutation(-(-partition.size // block)), block


def _cuts(partition: Partition, labels: np.ndarray) -> np.ndarray:
    return kernels.cut_weights(*partition.csr, partition.start, labels)


def _cut(partition: Partition, labels: np.ndarray) -> float:
    return float(_cuts(partition, labels).sum())
