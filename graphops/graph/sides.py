"""Tables about vertices (extra ones, attributes), set against the vertices that the edges have."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow
from graphops.graph.executor import Executor
from graphops.graph.ids import Spooled, load_distinct, spool
from graphops.graph.ranking import rank
from graphops.readers.arrays import chunked, from_strings, joined, to_mask
from graphops.readers.ids import concat_ids, match_sides
from graphops.readers.source import SIDES, Warn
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


def ids_read(folder: Folder, spools: Sequence[Spooled]) -> tuple[pa.ChunkedArray, np.ndarray]:
    """The distinct ids of a two-mode graph's spools, and which are on the target side."""
    kind = pa.large_string() if any(own.text for own in spools) else pa.int64()
    sides = [
        pa.chunked_array(
            [load_distinct(folder, own).cast(kind) for own in spools if own.side == side],
            kind,
        ).unique()
        for side in SIDES
    ]
    return pa.chunked_array(sides, kind), np.repeat([False, True], [len(own) for own in sides])


def with_sides(
    table: pa.Table, known: pa.ChunkedArray, is_target: np.ndarray, what: str, warn: Warn
) -> pa.Table:
    """The table with plain ids, and a ``side`` in every row.

    A new id that names no side takes that of the table's known ids, if they are all on one.
    """
    at = match_sides(table, known, is_target, what)
    is_new, ids = at < 0, joined([table["vertex"]], pa.string())
    side = np.append(is_target.astype(np.int8), -1)[at]
    plain = joined([known], pa.string()).take(pa.array(at, mask=is_new))
    for number, name in enumerate(SIDES):
        is_spelled = is_new & to_mask(pc.match_substring_regex(ids, f"^{name}:."))
        side[is_spelled] = number
        ids = pc.if_else(to_arrow(is_spelled), pc.utf8_slice_codeunits(ids, len(name) + 1), ids)
        if "side" in table.column_names:
            side[to_mask(pc.equal(table["side"], name).fill_null(False))] = number
    if len(usual := np.unique(side[side >= 0])) == 1:
        side[side < 0] = usual[0]
    elif (side < 0).any():
        first = ids[int(side.argmin())].as_py()
        warn(
            f"{what}: ids such as {first!r} are in no edge, so their side is unknown and they are "
            "left out; add a column 'side' that holds source or target"
        )
    columns = {name: table[name] for name in table.column_names}
    columns["vertex"] = concat_ids([chunked(pc.coalesce(plain, ids))])
    columns["side"] = side_column(side == 1)
    return pa.table(columns).filter(to_arrow(side >= 0))


def spool_vertices(folder: Folder, table: pa.Table, bipartite: bool) -> list[Spooled]:
    """In a two-mode graph the table has been through ``with_sides``."""
    ids = table["vertex"]
    groups = [ids.filter(pc.equal(table["side"], side)) for side in SIDES] if bipartite else [ids]
    return [
        spool(folder, [own], side) for own, side in zip(groups, SIDES, strict=False) if len(own)
    ]
