"""A result's Parquet tables, in the user's ids. Each worker writes its own partitions."""

import numpy as np
import pyarrow as pa

from graphops.buffers import table_of, to_arrow
from graphops.engine.cover import UNPLACED
from graphops.graph.layout import Layout
from graphops.graph.partition import Partition
from graphops.pipeline.outcome import Outcome
from graphops.result import files
from graphops.storage.folder import Folder

KEPT_EDGES = 2_000_000
"""A graph of up to this many edges is stored with its result, for export and plots."""

_CELLS_AT_ONCE = 1 << 19


def level_folders(folder: Folder, count: int, chosen: int) -> list[Folder]:
    """Where each level's own tables go. Those of the chosen level are the result's."""
    return [folder if n == chosen else folder / files.level_folder(n) for n in range(count)]


def write_tables(levels: list[Outcome], chosen: int, folder: Folder) -> None:
    graph, homes = levels[chosen].graph, level_folders(folder, len(levels), chosen)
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
    nesting = graph.collect(_write_vertices, graph.stored, folder, homes, *arguments)
    label_edges = levels[chosen].cover.label_edges
    if label_edges or graph.edge_count <= KEPT_EDGES:
        labels = levels[chosen].structure.members.whole if label_edges else None
        graph.collect(_write_edges, graph.stored, folder, labels)
    has_parents = len(levels) > 1 or levels[chosen].cover.verdict is not None
    for outcome, home, pairs in zip(levels, homes, zip(*nesting, strict=True), strict=True):
        own = communities(outcome)
        if has_parents:
            child, parent = np.concatenate(pairs, axis=1)
            parents = np.full(len(outcome.numbers), UNPLACED, np.int64)
            parents[child] = parent
            own = own.append_column("parent", to_arrow(parents[outcome.published]))
        for name, table in {files.COMMUNITIES: own, **outcome.tables}.items():
            files.write_table(home, name, table)


def communities(outcome: Outcome) -> pa.Table:
    structure, numbers, kept = outcome.structure, outcome.numbers, outcome.published
    return table_of(
        community=numbers[kept],
        size=structure.size[kept],
        conductance=structure.conductance[kept],
        density=structure.density[kept],
        center=outcome.graph.stored.ids_of(structure.center[kept]),
        **{name: values[kept] for name, values in outcome.cover.columns.items()},
    )


def edge_rows(partition: Partition, ids: pa.Array, labels: np.ndarray | None = None) -> pa.Table:
    """Each of the partition's edges that runs from a lower id to a higher one."""
    targets = partition.targets()
    once = targets < partition.sources
    low, high = targets[once], partition.sources[once]
    columns = {"source": ids.take(to_arrow(low)), "target": ids.take(to_arrow(high))}
    if labels is not None:
        connecting = (labels[low, 0] != labels[high, 0]).astype(np.int8)
        columns["label"] = pa.array(["cluster", "connecting"]).take(to_arrow(connecting))
    if partition.weights.size:
        columns["weight"] = partition.weights[once]
    return table_of(**columns)


def _memberships(
    ids: pa.Array,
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
    return table_of(
        vertex=ids.take(to_arrow(row)),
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
    *arguments: np.ndarray,
) -> list[np.ndarray]:
    """Write each level's memberships, and the levels side by side.

    For each level, returns the communities that it met over the published ids of their parents.
    """
    published: list[np.ndarray] = []
    nesting = []
    for level, home in enumerate(homes):
        numbers, community, *columns = arguments[4 * level : 4 * level + 4]
        _write_memberships(partition, layout, home, numbers, community, *columns)
        published.append(numbers[community[:, 0]])
        parent = np.full(len(numbers), UNPLACED, np.int64)
        parent[community[:, 0]] = published[max(level - 1, 0)]
        met = np.flatnonzero(parent[:-1] >= 0)
        nesting.append(np.stack([met, parent[met]]))
    side_by_side = {f"level_{level}": labels for level, labels in enumerate(published)}
    table = table_of(vertex=layout.ids(partition.index), **side_by_side)
    files.write_table(folder, files.part_name(files.LEVELS, partition.index), table)
    return nesting


def _write_memberships(
    partition: Partition, layout: Layout, folder: Folder, numbers: np.ndarray, *columns: np.ndarray
) -> None:
    ids, step = layout.ids(partition.index), max(1, _CELLS_AT_ONCE // columns[0].shape[1])
    blocks = (slice(first, first + step) for first in range(0, partition.size, step))
    rows = (_memberships(ids[at], numbers, *(column[at] for column in columns)) for at in blocks)
    name = files.part_name(files.MEMBERSHIPS, partition.index)
    files.write_table(folder, name, next(rows), rows)


def _write_edges(
    partition: Partition, layout: Layout, folder: Folder, labels: np.ndarray | None
) -> None:
    table = edge_rows(partition, layout.ids(), labels)
    if layout.weighted and "weight" not in table.column_names:  # The partition has no edges.
        table = table.append_column("weight", to_arrow(np.empty(0)))
    files.write_table(folder, files.part_name(files.EDGES, partition.index), table)
