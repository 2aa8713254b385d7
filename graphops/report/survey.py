"""One pass over the edges, on the workers: links, central vertices and bridges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphops.buffers import to_arrow
from graphops.engine.graph import Graph
from graphops.engine.table import Table
from graphops.graph.layout import Layout
from graphops.graph.partition import Partition
from graphops.jit import LOOKAHEAD, kernel, prefetch
from graphops.report.community_map import MAPPED
from graphops.report.text import clip

CENTRAL = 5
BRIDGES = 10

_BRIDGE_PARTS = 8


class Bridge(NamedTuple):
    """A vertex with edges to communities other than its primary one."""

    name: str
    communities: list[int]
    strength: float
    outside: float
    reached: int
    leads_to: list[tuple[int, float]]
    """The communities that take most of its edge weight, each with its share."""


@dataclass(frozen=True)
class Survey:
    """Communities go by their published ids, or else by their place among the listed ones."""

    links: np.ndarray
    """The edge weight between the primary members of each two mapped communities."""
    central: list[list[tuple[float, str]]]
    """For each listed community, the members with the most edge weight to other members."""
    bridges: list[Bridge]


def survey(graph: Graph, members: Table, numbers: np.ndarray, listed: np.ndarray) -> Survey:
    """``listed`` holds the cover's communities to describe, of which the first are mapped."""
    published = graph.broadcast(np.append(numbers, -1))
    parts = graph.collect(_survey_partition, graph.stored, members.whole, published, listed)
    # The sorts are stable and partitions are in id order, so ties go to the lowest id.
    central = [
        sorted((pair for part in parts for pair in part.central[rank]), key=lambda pair: -pair[0])
        for rank in range(len(listed))
    ]
    bridges = sorted((one for part in parts for one in part.bridges), key=lambda one: -one.outside)
    links = np.sum([part.links for part in parts], axis=0)
    np.fill_diagonal(links, 0)
    return Survey(links, [pairs[:CENTRAL] for pairs in central], bridges[:BRIDGES])


def _survey_partition(
    partition: Partition,
    layout: Layout,
    members: np.ndarray,
    numbers: np.ndarray,
    listed: np.ndarray,
) -> Survey:
    rank = np.full(len(numbers), len(listed), np.int32)
    rank[listed] = np.arange(len(listed))
    mapped = min(MAPPED, len(listed))
    links, best, best_weight, outside = _scan(
        *partition.csr, partition.start, members, rank, len(listed), mapped
    )
    ids = layout.ids(partition.index)

    def names(rows: np.ndarray) -> list[str]:
        return [clip(name) for name in ids.take(to_arrow(rows)).to_pylist()]

    central = [
        list(zip(weights[weights >= 0].tolist(), names(rows[weights >= 0]), strict=True))
        for rows, weights in zip(best, best_weight, strict=True)
    ]
    rows = _largest(outside, BRIDGES)
    bridges = [
        _bridge(partition, row, name, outside[row], members, numbers)
        for row, name in zip(rows, names(rows), strict=True)
    ]
    return Survey(links[:mapped, :mapped], central, bridges)


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """The positions of the largest positive values."""
    least = np.partition(values, -count)[-count] if len(values) > count else 0
    found = np.flatnonzero((values >= least) & (values > 0))
    return found[np.argsort(-values[found], kind="stable")[:count]]


def _bridge(
    partition: Partition,
    row: int,
    name: str,
    outside: float,
    members: np.ndarray,
    numbers: np.ndarray,
) -> Bridge:
    edges = slice(*partition.offsets[row : row + 2])
    reached, group = np.unique(members[partition.sources[edges], 0], return_inverse=True)
    totals = np.bincount(group, partition.weights[edges] if partition.weights.size else None)
    own, strength = members[partition.start + row], float(partition.strength[row])
    leads_to = [
        (int(numbers[reached[at]]), float(totals[at]) / strength)
        for at in _largest(totals * (reached >= 0), _BRIDGE_PARTS)
    ]
    others = int(np.count_nonzero((reached >= 0) & (reached != own[0])))
    return Bridge(name, numbers[own[own >= 0]].tolist(), strength, outside, others, leads_to)


@kernel
def _scan(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    start: int,
    members: np.ndarray,
    rank: np.ndarray,
    listed: int,
    mapped: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """``rank`` ends with an entry for the padding, -1. A community not listed has ``listed``."""
    links = np.zeros((mapped + 1, mapped + 1))
    best, best_weight = np.zeros((listed, CENTRAL), np.int64), np.full((listed, CENTRAL), -1.0)
    outside, weight_to = np.zeros(len(offsets) - 1), np.zeros(len(rank))
    for row in range(len(outside)):
        own = members[start + row]
        for community in own:
            weight_to[community] = 0.0
        own_links, leaving = links[min(rank[own[0]], mapped)], 0.0
        for edge in range(offsets[row], offsets[row + 1]):
            prefetch(members, sources[min(edge + LOOKAHEAD, len(sources) - 1)])
            weight = weights[edge] if weights.size else 1.0
            primary = members[sources[edge], 0]
            own_links[min(rank[primary], mapped)] += weight
            leaving += weight * ((primary != own[0]) & (primary >= 0))
            for slot in range(len(own)):
                weight_to[members[sources[edge], slot]] += weight
        outside[row] = leaving * (own[0] >= 0)
        for community in own:
            at, place, inside = rank[community], CENTRAL - 1, weight_to[community]
            if at < listed and inside > best_weight[at, place]:
                while place > 0 and inside > best_weight[at, place - 1]:
                    best[at, place] = best[at, place - 1]
                    best_weight[at, place] = best_weight[at, place - 1]
                    place -= 1
                best[at, place], best_weight[at, place] = row, inside
    return links, best, best_weight, outside
