"""One level's share of the page's data: its communities, and the sketched vertices' places."""

from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.readers.arrays import to_mask
from graphops.report import blocks
from graphops.result import files, rows
from graphops.storage.folder import Folder

LIGHTEST = 0.05
"""A vertex's lesser weight in a community of which it is no member is left out."""

Shown = np.ndarray | None
"""The places of the sketch's vertices, or None if it has them all."""

_SIGNIFICANT = 0.05
_FIGURES = (
    *("community", "parent", "size", "source_size", "target_size"),
    *("conductance", "density", "stability", "score"),
)


def level_data(home: Folder, shown: Shown, members_only: bool) -> dict[str, Any]:
    """A community is listed if a vertex that is shown is a member."""
    held = sketched_rows(home, shown, ["community", "weight", "member"], with_ties=True)
    number, weight = to_numpy(held["community"]), to_numpy(held["weight"])
    member, primary = to_mask(held["member"]), to_mask(held["primary"])

    every = files.read_table(home, files.COMMUNITIES)
    numbers = to_numpy(every["community"], np.int64)
    order = np.lexsort((numbers, -to_numpy(every["size"])))
    order = order[np.isin(numbers[order], number[member])]
    listed = every.take(to_arrow(order))
    rank = np.full(numbers.max(initial=0) + 2, -1, np.int32)  # The last is for community -1.
    rank[numbers[order]] = np.arange(len(order))

    wanted = member if members_only else member | (weight >= LIGHTEST)
    kept = primary | (wanted & (rank[number] >= 0))
    chance = _ranked(files.read_table(home, files.CHANCE), rank, "community")
    chance = chance.take(to_arrow(np.argsort(to_numpy(chance["community"]))))
    data = {
        "total": len(every),
        "communities": _blocks(listed.select([n for n in _FIGURES if n in listed.column_names])),
        "chance": _blocks(chance.drop_columns("community")),
        "rows": {
            "primary": blocks.numbers(primary[kept]),
            "community": blocks.numbers(rank[number[kept]]),
            "thousandths": blocks.numbers(np.rint(1000 * weight[kept]).astype(np.int32)),
            "member": blocks.numbers(member[kept]),
            "ties": blocks.numbers(to_numpy(held["edges"])[kept]),
        },
    }
    if files.has(home, files.LINKS):
        links = files.read_table(home, files.LINKS)
        data["links"] = _blocks(_ranked(links, rank, "source", "target"))
    if files.has(home, files.COMMUNITY_ATTRIBUTES):
        table = _ranked(files.read_table(home, files.COMMUNITY_ATTRIBUTES), rank, "community")
        p_value = to_numpy(table["p_value"], np.float64)
        best = np.argsort(p_value, kind="stable")[: np.count_nonzero(p_value < _SIGNIFICANT)]
        data["attributes"] = _blocks(table.take(to_arrow(best)).drop_columns("p_value"))
    if files.has(home, files.CHANGES):
        data["changes"] = _blocks(_ranked(files.read_table(home, files.CHANGES), rank, "community"))
    return data


def sketched_rows(
    home: Folder, shown: Shown, columns: list[str], with_ties: bool = False
) -> pa.Table:
    """The shown vertices' rows of the memberships, with ``primary`` and those columns."""
    places = None if shown is None else rows.of_vertices(home, files.MEMBERSHIPS, shown)
    found = rows.take(home, files.MEMBERSHIPS, places, [*columns, "primary"])
    if with_ties:
        return found.append_column("edges", rows.take(home, files.TIES, places)["edges"])
    return found


def _ranked(table: pa.Table, rank: np.ndarray, *columns: str) -> pa.Table:
    """The rows whose communities are listed, with ranks in place of their numbers."""
    for name in columns:
        ranks = rank[to_numpy(table[name], np.int64)]
        table = table.set_column(table.column_names.index(name), name, to_arrow(ranks))
        table = table.filter(to_arrow(ranks >= 0))
    return table


def _blocks(table: pa.Table) -> dict[str, blocks.Block]:
    def block(column: pa.ChunkedArray) -> blocks.Block:
        is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        return blocks.numbers(to_numpy(column)) if is_number else blocks.texts(column)

    return {name: block(table[name]) for name in table.column_names}
