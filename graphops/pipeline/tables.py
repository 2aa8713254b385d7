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


def write_tables(outcome: Outcome, folder: Folder) -> None:
    graph, cover = outcome.graph, outcome.cover
    numbers = graph.broadcast(np.append(outcome.numbers, UNPLACED))
    columns = cover.community, cover.weight, cover.member
    graph.collect(_write_memberships, graph.stored, folder, numbers, *columns)
    if cover.label_edges or graph.edge_count <= KEPT_EDGES:
        labels = outcome.structure.members.whole if cover.label_edges else None
        graph.collect(_write_edges, graph.stored, folder, labels)
    for name, table in {files.COMMUNITIES: communities(outcome), **outcome.tables}.items():
        files.write_table(folder, name, table)


def communities(outcome: Outcome) -> pa.Table:
    structure, numbers = outcome.structure, outcome.numbers
    kept = np.flatnonzero(numbers >= 0)
    kept = kept[np.argsort(numbers[kept])]
    return table_of(
        community=numbers[kept],
        size=structure.size[kept],
        conductance=structure.conductance[kept],
        density=structure.density[kept],
        center=outcome.graph.stored.ids().take(to_arrow(structure.center[kept])),
        **{name: values[kept] for name, values in outcome.cover.columns.items()},
    )


def member_rows(outcome: Outcome) -> pa.Table:
    """On the driver, the memberships that pass the cut, each with a weight of 1."""
    members = outcome.structure.members.to_numpy()
    numbers, member = np.append(outcome.numbers, UNPLACED), members >= 0
    ids = outcome.graph.stored.ids()
    return _memberships(ids, numbers, members, member.astype(np.float32), member)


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
