"""Finding each row's side, for a table that may add vertices to a two-mode graph."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import table_of, to_arrow, to_numpy
from graphops.graph import joining
from graphops.graph.executor import Executor
from graphops.graph.ids import Spooled
from graphops.graph.joining import Held
from graphops.graph.lookup import Lookup
from graphops.graph.ranking import Range, rank
from graphops.graph.sides import side_column
from graphops.readers.arrays import to_mask
from graphops.readers.ids import concat_ids
from graphops.readers.shares import Share, are_for_workers
from graphops.readers.source import SIDES, Warn
from graphops.storage.folder import Folder

_UNKNOWN = -1


class _Batch(NamedTuple):
    rows: Held
    """Here a side is a place in ``SIDES``."""
    sides: set[int]
    first_unknown: str | None


def on_sides(
    shares: Sequence[Share],
    known: Sequence[Spooled],
    folder: Folder,
    executor: Executor,
    what: str,
    warn: Warn,
) -> list[Share]:
    """The same table with plain ids, and a ``side`` in every row. The edges have the ``known`` ids.

    A new id that names no side takes that of the table's other ids, if they are all on one.
    """
    task = partial(_find, folder, _lookup(known, folder, executor), what)
    batches = joining.each_batch(joining.executor_for(shares, executor), "sides", task, shares)
    seen = {side for batch in batches for side in batch.sides} - {_UNKNOWN}
    usual = seen.pop() if len(seen) == 1 else _UNKNOWN
    strays = [batch.first_unknown for batch in batches if batch.first_unknown is not None]
    if strays and usual == _UNKNOWN:
        warn(
            f"{what}: ids such as {strays[0]!r} are in no edge, so their side is unknown and they "
            "are left out; add a column 'side' that holds source or target"
        )
    is_spooled = are_for_workers(shares)
    return [Share(partial(_filled, batch.rows, usual), (), is_spooled) for batch in batches]


def _lookup(known: Sequence[Spooled], folder: Folder, executor: Executor) -> Lookup:
    text, ranges, ends = any(own.text for own in known), list[Range](), [0]
    for side in SIDES:
        alike = [own for own in known if own.side == side]
        ranges += rank(folder, executor, alike, text, ends[-1])[0]
        ends.append(ranges[-1].stop if ranges else 0)
    ids = partial(_ids, folder, [own.name for own in ranges])
    return Lookup.of(ids, text, (0, *(own.stop for own in ranges)), ends[1])


def _ids(folder: Folder, names: list[str], index: int) -> pa.Array:
    return folder.load_column(names[index])


def _find(folder: Folder, lookup: Lookup, what: str, batch: pa.Table) -> _Batch:
    side = lookup.side_of(lookup.find(batch, what))
    given = ids = batch["vertex"]
    for number, name in enumerate(SIDES if given.type != pa.int64() else ()):
        is_spelled = to_mask(pc.match_substring_regex(given, f"^{name}:.")) & (side != 1 - number)
        # An id of the graph may itself begin with the name of a side.
        rows = np.flatnonzero(is_spelled)
        is_spelled[rows] = lookup.find_on(number, given.take(to_arrow(rows))) < 0
        ids = pc.if_else(to_arrow(is_spelled), pc.utf8_slice_codeunits(given, len(name) + 1), ids)
        side[is_spelled] = number
    for number, name in enumerate(SIDES if "side" in batch.column_names else ()):
        side[to_mask(pc.equal(batch["side"], name).fill_null(False))] = number
    columns = {name: batch[name] for name in batch.column_names}
    table = table_of(**columns | {"vertex": ids, "side": side})
    first = str(ids[int(side.argmin())].as_py()) if side.min() == _UNKNOWN else None
    return _Batch(Held.of(folder, table), set(np.unique(side).tolist()), first)


def _filled(rows: Held, usual: int) -> Iterator[pa.Table]:
    table = rows.table()
    side = to_numpy(table["side"])
    side = np.where(side == _UNKNOWN, usual, side)
    table = table.drop_columns("side").append_column("side", side_column(side == 1))
    table = table.filter(to_arrow(side != _UNKNOWN))
    yield table.set_column(
        table.column_names.index("vertex"), "vertex", concat_ids([table["vertex"]])
    )
