"""What only a pass over the edges can tell, stored so that questions and the report need none.

Every result gets ``ties``, ``strengths`` and ``chance``: a vertex's edge weight into a community
is its row of ``ties``, and chance would give it its ``strengths`` times the community's ``chance``.
A result with a report also gets ``sketch``, the vertices to show, each with its count of the rows
of ``sketch_edges``; and where those leave edges out, the ``links`` between its largest communities.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from graphops.graph.layout import Layout
from graphops.graph.partition import Partition, row_sums
from graphops.jit import frozen
from graphops.pipeline import survey_kernels as kernels
from graphops.pipeline.outcome import Outcome
from graphops.pipeline.tables import level_folders, without_nulls
from graphops.result import files
from graphops.result.picture.community_map import MAPPED
from graphops.storage.folder import Folder

SKETCHED_VERTICES = 200_000
SKETCHED_EDGES = 1_500_000
"""Up to these the sketch is the whole graph, which then packs into about half a report."""

_CENTRAL_CHOSEN, _CENTRAL_OTHER = 40_000, 10_000
"""How many central members a larger graph's sketch takes from the chosen level, and from others."""
_CENTRAL_EACH = 200
_BRIDGES = 50
_LINKED, _LINK_CELLS = 512, 4_000_000
"""Links are summed for so many communities, or fewer where all partitions' tables would be huge."""
_LINKS_EACH = 10


class _Plan(NamedTuple):
    """What to find at one level. Communities go by their rank in size."""

    folder: Folder
    central: tuple[int, int]
    """How many communities give members to the sketch, and how many each gives."""
    linked: int
    bridges: int


class _Candidates(NamedTuple):
    """Vertices that compete, within their groups, for a place in the sketch."""

    group: np.ndarray
    vertex: np.ndarray
    score: np.ndarray


class _Found(NamedTuple):
    """One partition's share of a level."""

    present: np.ndarray
    volumes: np.ndarray
    """The sums of the members' strengths, for the communities that are present."""
    links: np.ndarray
    central: _Candidates
    bridges: _Candidates


def write_survey(levels: list[Outcome], chosen: int, folder: Folder, for_report: bool) -> None:
    """``levels`` runs from the coarsest to the finest, and ``chosen`` is a place in it."""
    graph = levels[chosen].graph
    cut_vertices = for_report and graph.vertex_count > SKETCHED_VERTICES
    cut_edges = for_report and (cut_vertices or graph.edge_count > SKETCHED_EDGES)
    linked = min(_LINKED, max(MAPPED, math.isqrt(_LINK_CELLS // graph.partitions))) * cut_edges
    orders = [_by_size(outcome) for outcome in levels]
    plans = []
    for level, home in enumerate(level_folders(folder, len(levels), chosen)):
        count, bridges = len(orders[level]), _BRIDGES * (cut_vertices and level == chosen)
        budget = (_CENTRAL_CHOSEN if level == chosen else _CENTRAL_OTHER) * cut_vertices
        listed = min(count, budget)
        each = min(_CENTRAL_EACH, budget // max(listed, 1))
        plans.append(_Plan(home, (listed, each), min(linked, count), bridges))
    parts = graph.collect(_survey_partition, graph.stored, folder, plans, *_tables(levels, orders))

    totals = {name: sum(part[0][name] for part in parts) for name in parts[0][0]}
    central = []
    for level, plan in enumerate(plans):
        found, numbers = [part[1][level] for part in parts], levels[level].numbers[orders[level]]
        files.write_table(plan.folder, files.CHANCE, _chance(found, numbers, totals))
        if cut_edges:
            links = _link_rows(reduce(np.add, (part.links for part in found)), numbers)
            files.write_table(plan.folder, files.LINKS, links)
        central.append(_best_of_all([part.central for part in found], *plan.central))
        central.append(_best_of_all([part.bridges for part in found], 1, plan.bridges))
    if for_report:
        shown = np.unique(np.concatenate(central)) if cut_vertices else range(graph.vertex_count)
        _write_sketch(levels[-1], np.asarray(shown, np.int64), not cut_edges, folder)


def _by_size(outcome: Outcome) -> np.ndarray:
    """The cover's published communities, the largest first."""
    order = np.argsort(-outcome.structure.size, kind="stable")
    return order[outcome.numbers[order] >= 0]


def _tables(levels: list[Outcome], orders: list[np.ndarray]) -> list[Any]:
    """For each level in turn, the last five arguments of ``_survey_level``."""
    graph, ranks = levels[0].graph, []
    for outcome, order in zip(levels, orders, strict=True):
        rank = np.full(len(outcome.numbers) + 1, -1, np.int32)
        rank[order] = np.arange(len(order))
        ranks.append(graph.broadcast(rank))
    members = [outcome.structure.members for outcome in levels]
    tags = graph.compute(
        *(own.map(kernels.tags_of, r) for own, r in zip(members, ranks, strict=True))
    )
    return [
        table
        for outcome, own, tag, rank in zip(levels, members, tags, ranks, strict=True)
        for table in (outcome.cover.community, outcome.cover.member, own.whole, tag.whole, rank)
    ]


def _strengths(partition: Partition, layout: Layout) -> dict[str, np.ndarray]:
    """Each vertex's strength, in the parts that the kind's null model treats apart."""
    offsets, weights = partition.offsets, partition.weights
    if not (layout.directed or layout.bipartite):
        if not layout.signed:
            return {"strength": partition.strength}
        negative = _sums(offsets, np.maximum(-weights, 0))
        return {"strength": partition.strength - negative, "negative": negative}
    ways = {"in": partition.inward, "out": (weights if weights.size else 1.0) - partition.inward}
    parts = {way: _sums(offsets, np.maximum(part, 0)) for way, part in ways.items()}
    if layout.signed:
        parts |= {f"negative_{way}": _sums(offsets, np.maximum(-ways[way], 0)) for way in ways}
    return parts


def _sums(offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    return row_sums(offsets, values) if values.size else np.zeros(len(offsets) - 1)


_MEETS = {"in": "out", "out": "in", "negative_in": "negative_out", "negative_out": "negative_in"}
"""What leaves a vertex meets what enters a community, and the other way round."""


def _chance(found: list[_Found], numbers: np.ndarray, totals: dict[str, float]) -> pa.Table:
    volumes = np.zeros((len(totals), len(numbers)))
    for part in found:
        volumes[:, part.present] += part.volumes
    shares = {name: row / (totals[name] or 1) for name, row in zip(totals, volumes, strict=True)}
    columns = {
        name: shares[_MEETS.get(name, name)] * (-1 if name.startswith("negative") else 1)
        for name in totals
    }
    return without_nulls(community=numbers, **columns)


def _survey_partition(
    partition: Partition, layout: Layout, folder: Folder, plans: list[_Plan], *tables: np.ndarray
) -> tuple[dict[str, float], list[_Found]]:
    strengths = _strengths(partition, layout)
    name = files.part_name(files.STRENGTHS, partition.index)
    files.write_table(folder, name, without_nulls(**strengths))
    stacked = np.stack(list(strengths.values()))
    found = [
        _survey_level(partition, stacked, plan, *map(frozen, tables[5 * at : 5 * at + 5]))
        for at, plan in enumerate(plans)
    ]
    return {name: float(values.sum()) for name, values in strengths.items()}, found


def _survey_level(
    partition: Partition,
    strengths: np.ndarray,
    plan: _Plan,
    community: np.ndarray,
    is_member: np.ndarray,
    members: np.ndarray,
    tags: np.ndarray,
    rank: np.ndarray,
) -> _Found:
    links = np.zeros((plan.linked, plan.linked + 1))
    ties = kernels.scan(*partition.csr, community, members, tags, rank, partition.start, links)
    is_written = (rank >= 0)[community]  # These cells are the rows of the memberships.
    is_written[:, 0] = True
    name = files.part_name(files.TIES, partition.index)
    files.write_table(plan.folder, name, without_nulls(edges=ties[is_written]))

    cells = np.flatnonzero(is_member)
    row, group = cells // community.shape[1], rank[community.ravel()[cells]]
    volumes = np.stack([np.bincount(group, part[row], len(rank)) for part in strengths])
    present = np.flatnonzero(volumes.any(axis=0))
    central = _best(_Candidates(group, partition.start + row, ties.ravel()[cells]), *plan.central)
    placed = np.flatnonzero(is_member[:, 0]) if plan.bridges else row[:0]
    outside = partition.strength[placed] - ties[placed, 0]
    bridges = _Candidates(np.zeros(len(placed), np.int32), partition.start + placed, outside)
    bridges = _best(bridges, 1, plan.bridges)
    return _Found(present, volumes[:, present], links[:, :-1], central, bridges)


def _best(candidates: _Candidates, groups: int, each: int) -> _Candidates:
    """The best few of each of the first groups. The first one wins a tie."""
    kept = np.empty(0, np.int64)
    if groups and each:
        kept = kernels.best_of_each(candidates.group, candidates.score, groups, each)
    return _Candidates(*(column[kept[kept >= 0]] for column in candidates))


def _best_of_all(parts: list[_Candidates], groups: int, each: int) -> np.ndarray:
    return _best(_Candidates(*map(np.concatenate, zip(*parts, strict=True))), groups, each).vertex


def _link_rows(links: np.ndarray, numbers: np.ndarray) -> pa.Table:
    """Each community's strongest links, and all those that ``Result.plot`` chooses among."""
    np.fill_diagonal(links, 0)
    kept = np.zeros(links.shape, bool)
    kept[:MAPPED, :MAPPED] = True
    if len(links) > MAPPED:
        strongest = np.argpartition(-np.abs(links), _LINKS_EACH, axis=1)[:, :_LINKS_EACH]
        np.put_along_axis(kept, strongest, True, axis=1)
    first, second = np.nonzero(np.triu((kept | kept.T) & (links != 0)))
    return without_nulls(source=numbers[first], target=numbers[second], weight=links[first, second])


def _write_sketch(finest: Outcome, shown: np.ndarray, every_edge: bool, folder: Folder) -> None:
    graph = finest.graph
    row_of = np.full(graph.vertex_count, -1, np.int32)
    row_of[shown] = np.arange(len(shown))
    wholes = graph.broadcast(row_of), finest.structure.members.whole, graph.strength.whole
    parts = graph.collect(_sketch_partition, every_edge, *wholes)
    degree, counts, neighbour, weight, place = map(np.concatenate, zip(*parts, strict=True))
    files.write_table(
        folder, files.SKETCH, without_nulls(position=shown, degree=degree, edges=counts)
    )
    weighted = {} if (weight == 1).all() else {"weight": weight}
    edges = without_nulls(neighbour=neighbour, place=place, **weighted)
    files.write_table(folder, files.SKETCH_EDGES, edges)


def _sketch_partition(
    partition: Partition,
    every_edge: bool,
    row_of: np.ndarray,
    members: np.ndarray,
    strength: np.ndarray,
) -> tuple[np.ndarray, ...]:
    rows = np.flatnonzero(row_of[partition.start : partition.stop] >= 0)
    row_of, members, strength = map(frozen, (row_of, members, strength))
    found = kernels.neighbours(
        *partition.csr, partition.start, rows, row_of, members, strength, every_edge
    )
    return np.diff(partition.offsets)[rows], *found
