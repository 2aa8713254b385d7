"""Tables about vertices (extra ones, attributes), set against the vertices that the edges have."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow
from graphops.graph.executor import Executor
from graphops.graph.ids import Spooled, spool
from graphops.graph.ranking import rank
from graphops.readers.arrays import from_strings
from graphops.readers.source import SIDES
from graphops.storage.folder import Folder


def side_column(is_target: np.ndarray) -> pa.ChunkedArray:
    return from_strings(SIDES).take(to_arrow(is_target.astype(np.int8)))


def by_id_column(table: pa.Table, ends: Mapping[str, Any] | None) -> pa.Table:
    """Add ``side`` to a table whose id column has the name of one end's column in the edges."""
    if ends is None:
        return table
    header = (table.schema.metadata or {}).get(b"id_column", b"").decode().casefold()
    alike = [str(ends.get(side)).casefold() == header for side in SIDES]
    if "side" in table.column_names or sum(alike) != 1:
        return table
    return table.append_column("side", side_column(np.full(len(table), alike[1])))


def distinct_count(
    folder: Folder, executor: Executor, text: bool, spools: Sequence[Spooled]
) -> int:
    """How many vertices the spools name. An id that is on both sides names two."""
    apart = ([own for own in spools if own.side == side] for side in SIDES)
    return sum(rank(folder, executor, own, text)[0][-1].stop for own in apart if own)


def spool_vertices(folder: Folder, table: pa.Table, bipartite: bool) -> list[Spooled]:
    """In a two-mode graph the table has a side in every row."""
    ids = table["vertex"]
    groups = [ids.filter(pc.equal(table["side"], side)) for side in SIDES] if bipartite else [ids]
    return [
        spool(folder, [own], side) for own, side in zip(groups, SIDES, strict=False) if len(own)
    ]
