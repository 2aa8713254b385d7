"""A result's Parquet tables, in the user's ids. Each worker writes its own partitions."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from graphops.buffers import table_of, to_arrow
from graphops.engine.cover import UNPLACED
from graphops.engine.graph import Graph
from graphops.engine.named import Source, rows_at
from graphops.graph import names
from graphops.graph.layout import Layout
from graphops.graph.partition import Partition
from graphops.graph.sides import side_column
from graphops.metrics.partials import Arrays, Post, Sent, one_by_one, open_post
from graphops.pipeline.outcome import Outcome
from graphops.result import files
from graphops.storage.folder import Folder

KEPT_EDGES = 2_000_000
"""A graph of up to this many edges is stored with its result, for export and plots."""

_CELLS_AT_ONCE = 1 << 19


def write_tables(levels: list[Outcome], chosen: int, folder: Folder) -> None:
    graph, homes = levels[chosen].graph, files.level_folders(folder, len(levels), chosen)
    arguments = [
        item
        for outcome in levels
        for item in (
            graph.broadcast(np.append(outcome.numbers, UNPLACED)),
            outcome.cover.community,
            outcome.cover.weight,
            outcome.cover.member,
        )
    ]
    parents = [np.full(len(outcome.numbers), UNPLACED, np.int64) for outcome in levels]
    with open_post(graph) as post:
        parts = graph.collect(_write_vertices, graph.stored, folder, homes, post, *arguments)
        for nesting in post.receive(parts):
            for of_level, (child, parent) in zip(parents, nesting, strict=True):
                of_level[child] = parent
    label_edges = levels[chosen].cover.label_edges
    if label_edges or graph.edge_count <= KEPT_EDGES:
        labels = graph.source(levels[chosen].structure.members) if label_edges else None
        graph.collect(_write_edges, graph.stored, folder, labels)
    has_parents = len(levels) > 1 or levels[chosen].cover.verdict is not None
    centers = _centers(levels)
    for outcome, home, of_level, ids in zip(levels, homes, parents, centers, strict=True):
        own = communities(outcome, ids)
        if has_parents:
            own = own.append_column("parent", to_arrow(of_level[outcome.published]))
        for name, table in {files.COMMUNITIES: own, **outcome.tables}.items():
            files.write_table(home, name, table)


def write_names(graph: Graph, batches: list[Folder], folder: Folder) -> None:
    """One task writes the one file, a partition at a time."""
    if batches:
        graph.executor.map("names", partial(_write_names, graph.stored, batches), [folder])


def _write_names(layout: Layout, batches: list[Folder], folder: Folder) -> None:
    rows = (
        table_of(**_vertex_columns(layout, vertices, layout.ids_of(vertices)), name=text)
        for vertices, text in names.by_partition(batches, layout.bounds)
    )
    if (first := next(rows, None)) is not None:
        files.write_table(folder, files.NAMES, first, rows)


def _centers(levels: list[Outcome]) -> list[pa.Array]:
    """The ids of each level's centers, in one pass over the graph's ids."""
    own = [outcome.structure.center[outcome.published] for outcome in levels]
    ids, ends = levels[0].graph.stored.ids_of(np.concatenate(own)), np.cumsum([0, *map(len, own)])
    return [ids[start:stop] for start, stop in pairwise(ends.tolist())]


def communities(outcome: Outcome, center_ids: pa.Array) -> pa.Table:
    structure, kept, layout = outcome.structure, outcome.published, outcome.graph.stored
    center, size, sides = structure.center[kept], structure.size[kept], {}
    if layout.bipartite:
        sources = np.zeros(len(outcome.numbers), np.int64)
        parts = one_by_one(outcome.graph, _count_sources, structure.members, layout.source_vertices)
        for present, counts in parts:
            sources[present] += counts
        sources = sources[kept]
        sides = {
            "center_side": side_column(center >= layout.source_vertices),
            "source_size": sources,
            "target_size": size - sources,
        }
    return table_of(
        community=outcome.numbers[kept],
        size=size,
        conductance=structure.conductance[kept],
        density=structure.density[kept],
        center=center_ids,
        **sides,
        **{name: values[kept] for name, values in outcome.cover.columns.items()},
    )


def edge_rows(partition: Partition, ids: pa.Array) -> pa.Table:
    """The partition's share of the edges: from source to target, or else from the lower id."""
    return _edge_rows(partition, lambda vertices: ids.take(to_arrow(vertices)), None)


def _edge_rows(
    partition: Partition, ids_of: Callable[[np.ndarray], pa.Array], labels: Source | None
) -> pa.Table:
    targets, weights = partition.targets(), partition.weights
    if partition.inward.size:
        once = partition.inward != 0
        low, high = partition.sources[once], targets[once]
        weights = partition.inward if weights.size else weights
    else:
        once = targets < partition.sources
        low, high = targets[once], partition.sources[once]
    columns = {"source": ids_of(low), "target": ids_of(high)}
    if labels is not None:
        connecting = (rows_at(labels, low)[:, 0] != rows_at(labels, high)[:, 0]).astype(np.int8)
        columns["label"] = pa.array(["cluster", "connecting"]).take(to_arrow(connecting))
    if weights.size:
        columns["weight"] = weights[once]
    return table_of(**columns)


def _vertex_columns(layout: Layout, vertices: np.ndarray, ids: pa.Array) -> dict[str, pa.Array]:
    if not layout.bipartite:
        return {"vertex": ids}
    return {"vertex": ids, "side": side_column(vertices >= layout.source_vertices)}


def without_nulls(**columns: np.ndarray | pa.Array) -> pa.Table:
    """Parquet takes a third less time over columns that are declared to have none."""
    table = table_of(**columns)
    schema = pa.schema(field.with_nullable(False) for field in table.schema)
    return pa.Table.from_arrays(table.columns, schema=schema)


def _count_sources(partition: Partition, members: np.ndarray, source_vertices: int) -> Arrays:
    own = members[: max(0, source_vertices - partition.start)]
    return np.unique(own[own >= 0], return_counts=True)


def _memberships(
    vertices: pa.Table,
    numbers: np.ndarray,
    community: np.ndarray,
    weight: np.ndarray,
    member: np.ndarray,
) -> pa.Table:
    """``numbers`` ends with -1, which is where the padding points."""
    kept = (numbers >= 0)[community]
    kept[:, 0] = True
    cells = np.flatnonzero(kept)
    row, slot = np.divmod(cells, community.shape[1])
    return without_nulls(
        **{name: vertices[name].take(to_arrow(row)) for name in vertices.column_names},
        community=numbers[community.ravel()[cells]],
        weight=weight.ravel()[cells].astype(np.float64),
        member=member.ravel()[cells],
        primary=slot == 0,
    )


def _write_vertices(
    partition: Partition,
    layout: Layout,
    folder: Folder,
    homes: list[Folder],
    post: Post,
    *arguments: np.ndarray,
) -> Sent:
    """Write each level's memberships, and the levels side by side.

    For each level, returns the communities that it met over the published ids of their parents.
    """
    vertices = _vertex_columns(layout, partition.vertices(), layout.ids(partition.index))
    published: list[np.ndarray] = []
    nesting = []
    for level, home in enumerate(homes):
        numbers, community, *columns = arguments[4 * level : 4 * level + 4]
        _write_memberships(partition, table_of(**vertices), home, numbers, community, *columns)
        published.append(numbers[community[:, 0]])
        parent = np.full(len(numbers), UNPLACED, np.int64)
        parent[community[:, 0]] = published[max(level - 1, 0)]
        met = np.flatnonzero(parent[:-1] >= 0)
        nesting.append(np.stack([met, parent[met]]))
    side_by_side = {f"level_{level}": labels for level, labels in enumerate(published)}
    table = without_nulls(**vertices, **side_by_side)
    files.write_table(folder, files.part_name(files.LEVELS, partition.index), table)
    return post.send(*nesting)


def _write_memberships(
    partition: Partition,
    vertices: pa.Table,
    folder: Folder,
    numbers: np.ndarray,
    *columns: np.ndarray,
) -> None:
    step = max(1, _CELLS_AT_ONCE // columns[0].shape[1])
    blocks = (slice(first, first + step) for first in range(0, partition.size, step))
    rows = (
        _memberships(vertices[at], numbers, *(column[at] for column in columns)) for at in blocks
    )
    name = files.part_name(files.MEMBERSHIPS, partition.index)
    files.write_table(folder, name, next(rows), rows)


def _write_edges(
    partition: Partition, layout: Layout, folder: Folder, labels: Source | None
) -> None:
    table = _edge_rows(partition, layout.ids_of, labels)
    if not layout.counts.get("weighted_arcs", layout.weighted):
        table = table.select([name for name in table.column_names if name != "weight"])
    elif "weight" not in table.column_names:  # The partition has no edges.
        table = table.append_column("weight", to_arrow(np.empty(0)))
    files.write_table(folder, files.part_name(files.EDGES, partition.index), table)
