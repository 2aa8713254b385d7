"""What only a pass over the edges can tell, stored so that questions and the report need none.

Every result gets ``ties``, ``strengths`` and ``chance``: a vertex's edge weight into a community
is its row of ``ties``, and chance would give it its ``strengths`` times the community's ``chance``.
A result with a report also gets ``sketch``, the vertices to show, each with its count of the rows
of ``sketch_edges``; and where those leave edges out, the ``links`` between its largest communities.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from graphops.community.objective import volumes_of
from graphops.engine import named
from graphops.engine.distinct import distinct
from graphops.engine.groups import Groups, groups_of
from graphops.graph.layout import Layout
from graphops.graph.partition import Partition, offsets_of
from graphops.jit import frozen
from graphops.metrics.partials import Arrays, one_by_one
from graphops.pipeline import survey_kernels as kernels
from graphops.pipeline.outcome import Outcome
from graphops.pipeline.tables import without_nulls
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
_NARROWING_BYTES = 16
"""What an edge takes in a join that does not fit the worker, beside its far end's members."""


class _Plan(NamedTuple):
    """What to find at one level. Communities go by their rank in size."""

    folder: Folder
    central: tuple[int, int]
    """How many communities give members to the sketch, and how many each gives."""
    linked: int
    bridges: int
    strengths_in: Folder | None
    """The levels share the strengths, so only one writes them."""


class _Candidates(NamedTuple):
    """Vertices that compete, within their groups, for a place in the sketch."""

    group: np.ndarray
    vertex: np.ndarray
    score: np.ndarray


def write_survey(levels: list[Outcome], chosen: int, folder: Folder, for_report: bool) -> None:
    """``levels`` runs from the coarsest to the finest, and ``chosen`` is a place in it."""
    graph = levels[chosen].graph
    cut_vertices = for_report and graph.vertex_count > SKETCHED_VERTICES
    cut_edges = for_report and (cut_vertices or graph.edge_count > SKETCHED_EDGES)
    linked = min(_LINKED, max(MAPPED, math.isqrt(_LINK_CELLS // graph.partitions))) * cut_edges
    central = []
    for level, home in enumerate(files.level_folders(folder, len(levels), chosen)):
        order, is_chosen = _by_size(levels[level]), level == chosen
        budget = (_CENTRAL_CHOSEN if is_chosen else _CENTRAL_OTHER) * cut_vertices
        listed, bridges = min(len(order), budget), _BRIDGES * (cut_vertices and is_chosen)
        each = min(_CENTRAL_EACH, budget // max(listed, 1))
        own_linked, shared = min(linked, len(order)), folder if is_chosen else None
        plan = _Plan(home, (listed, each), own_linked, bridges, shared)
        central += _survey_level(levels[level], order, plan, cut_edges)
    if for_report:
        shown = np.unique(np.concatenate(central)) if cut_vertices else range(graph.vertex_count)
        _write_sketch(levels[-1], np.asarray(shown, np.int64), not cut_edges, folder)


def _by_size(outcome: Outcome) -> np.ndarray:
    """The cover's published communities, the largest first."""
    order = np.argsort(-outcome.structure.size, kind="stable")
    return order[outcome.numbers[order] >= 0]


def _survey_level(
    outcome: Outcome, order: np.ndarray, plan: _Plan, with_links: bool
) -> list[np.ndarray]:
    """Write the level's tables, and return the vertices that it gives to the sketch."""
    graph, cover, members = outcome.graph, outcome.cover, outcome.structure.members
    places = np.full(len(outcome.numbers) + 1, -1, np.int32)
    places[order] = np.arange(len(order))
    rank, numbers = graph.broadcast(places), outcome.numbers[order]
    joined = graph.source(members), graph.source(members.map(kernels.tags_of, rank))
    given = graph.stored, plan, cover.community, cover.member, members, rank, *joined

    names = _strength_names(graph.stored)
    totals, volumes = np.zeros(len(names)), np.zeros((len(names), len(order)))
    links, quotas = np.zeros((plan.linked, plan.linked)), (plan.central, (1, plan.bridges))
    best = [_Candidates(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0))] * 2
    for own_totals, present, own_volumes, own_links, *rivals in one_by_one(graph, _survey, *given):
        totals += own_totals
        volumes[:, present] += own_volumes
        links += own_links
        for at, quota in enumerate(quotas):
            both = zip(best[at], rivals[3 * at : 3 * at + 3], strict=True)
            best[at] = _best(_Candidates(*map(np.concatenate, both)), *quota)
    files.write_table(plan.folder, files.CHANCE, _chance(names, volumes, totals, numbers))
    if with_links:
        files.write_table(plan.folder, files.LINKS, _link_rows(links, numbers))
    return [own.vertex for own in best]


def _strength_names(layout: Layout) -> list[str]:
    """The parts of a vertex's strength that the kind's null model treats apart."""
    if layout.directed or layout.bipartite:
        return ["in", "out", *["negative_in", "negative_out"] * layout.signed]
    return ["strength", *["negative"] * layout.signed]


def _strengths(partition: Partition, layout: Layout) -> list[np.ndarray]:
    """In the order of their names."""
    has_ways = layout.directed or layout.bipartite
    if not (has_ways or layout.signed):
        return [partition.strength]
    volumes = volumes_of(partition, layout.signed, has_ways)
    return [volumes[:, column ^ has_ways] for column in range(volumes.shape[1])]


_MEETS = {"in": "out", "out": "in", "negative_in": "negative_out", "negative_out": "negative_in"}
"""What leaves a vertex meets what enters a community, and the other way round."""


def _chance(
    names: list[str], volumes: np.ndarray, totals: np.ndarray, numbers: np.ndarray
) -> pa.Table:
    shares = dict(zip(names, volumes / np.where(totals, totals, 1)[:, None], strict=True))
    columns = {
        name: shares[_MEETS.get(name, name)] * (-1 if name.startswith("negative") else 1)
        for name in names
    }
    return without_nulls(community=numbers, **columns)


def _survey(
    partition: Partition,
    layout: Layout,
    plan: _Plan,
    community: np.ndarray,
    is_member: np.ndarray,
    members: np.ndarray,
    rank: np.ndarray,
    *joined: named.Source,
) -> Arrays:
    """One partition's share of a level. The volumes are of the communities that are present."""
    strengths = _strengths(partition, layout)
    if plan.strengths_in is not None:
        table = without_nulls(**dict(zip(_strength_names(layout), strengths, strict=True)))
        name = files.part_name(files.STRENGTHS, partition.index)
        files.write_table(plan.strengths_in, name, table)
    ties, links = np.zeros(community.shape), np.zeros((plan.linked, plan.linked + 1))
    groups, edge_bytes = groups_of(partition), members[0].nbytes + _NARROWING_BYTES
    for run in [groups] if named.fit(joined) else named.runs_of(groups, edge_bytes):
        rows = slice(run.start - partition.start, run.start - partition.start + len(run.strength))
        named.on_named(run, _scan, 2, *joined, community[rows], rank, ties[rows], links)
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
    totals = np.array([part.sum() for part in strengths])
    return totals, present, volumes[:, present], links[:, :-1], *central, *bridges


def _scan(groups: Groups, members: np.ndarray, tags: np.ndarray, *given: np.ndarray) -> None:
    community, rank, ties, links = given
    tables = map(frozen, (*groups[:3], community, members, tags, rank))
    arguments: list[Any] = [*tables, groups.start, ties, links]
    kernels.scan(*arguments)


def _best(candidates: _Candidates, groups: int, each: int) -> _Candidates:
    """The best few of each of the first groups. The first one wins a tie."""
    kept = np.empty(0, np.int64)
    if groups and each:
        kept = kernels.best_of_each(candidates.group, candidates.score, groups, each)
    return _Candidates(*(column[kept[kept >= 0]] for column in candidates))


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
    listed = graph.broadcast(shown)
    facts = graph.collect(_shown_facts, listed, finest.structure.members)
    tables = [graph.broadcast(np.concatenate(own)) for own in zip(*facts, strict=True)]
    given = len(shown) == graph.vertex_count, every_edge, listed, *tables
    parts = graph.collect(_sketch_partition, *given)
    degree, counts, neighbour, weight, place = map(np.concatenate, zip(*parts, strict=True))
    files.write_table(
        folder, files.SKETCH, without_nulls(position=shown, degree=degree, edges=counts)
    )
    weighted = {} if (weight == 1).all() else {"weight": weight}
    edges = without_nulls(neighbour=neighbour, place=place, **weighted)
    files.write_table(folder, files.SKETCH_EDGES, edges)


def _shown_facts(partition: Partition, shown: np.ndarray, members: np.ndarray) -> Arrays:
    rows = shown[slice(*np.searchsorted(shown, [partition.start, partition.stop]))]
    return members[rows - partition.start, 0], partition.strength[rows - partition.start]


def _sketch_partition(
    partition: Partition,
    every_vertex: bool,
    every_edge: bool,
    shown: np.ndarray,
    community: np.ndarray,
    strength: np.ndarray,
) -> Arrays:
    """The last three have a row for each vertex of the sketch."""
    first, stop = np.searchsorted(shown, [partition.start, partition.stop]).tolist()
    rows = shown[first:stop] - partition.start
    csr = partition.csr if every_vertex else _edges_among(partition, rows, shown)
    arguments: list[Any] = [*map(frozen, (*csr, community, strength)), first, every_edge]
    return np.diff(partition.offsets)[rows], *kernels.neighbours(*arguments)


def _edges_among(partition: Partition, rows: np.ndarray, shown: np.ndarray) -> Arrays:
    """The edges of these rows that end in the sketch, with each far end as its place there."""
    offsets, sources, weights = partition.csr
    degrees = offsets[rows + 1] - offsets[rows]
    own = offsets_of(degrees)
    edges = np.repeat(offsets[rows] - own[:-1], degrees) + np.arange(own[-1])
    met, place = distinct(np.concatenate([shown, sources[edges]], dtype=np.int32))
    in_sketch = np.full(len(met), -1, np.int32)
    in_sketch[place[: len(shown)]] = np.arange(len(shown))
    ends = in_sketch.take(place[len(shown) :])
    kept = ends >= 0
    return offsets_of(kept)[own], ends[kept], weights[edges[kept]] if weights.size else weights
