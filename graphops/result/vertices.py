"""How a result's tables name a vertex: by its id, its side in a two-mode graph, and its name."""

from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from graphops.errors import InputError
from graphops.readers.arrays import chunked, from_strings
from graphops.readers.source import SIDES
from graphops.result import files, rows
from graphops.storage.folder import Folder

_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]*)$"


def keys(table: pa.Table, vertex: str = "vertex", side: str | None = "side") -> pa.ChunkedArray:
    """What tells the vertices apart: the id, or in a two-mode table ``source:ID``."""
    if side not in table.column_names:
        return table[vertex]
    return on_side(table[vertex], table[side].cast(pa.string()))


def on_side(ids: pa.ChunkedArray, side: Any) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(side, ids.cast(pa.string()), from_strings([":"])[0])


def edge_keys(edges: pa.Table, bipartite: bool) -> pa.Table:
    """The edges, with ends that match ``keys``."""
    if bipartite:
        for side in SIDES:
            edges = edges.set_column(
                edges.schema.get_field_index(side), side, on_side(edges[side], side)
            )
    return edges


def as_stored(ids: pa.Array | pa.ChunkedArray, kind: pa.DataType) -> pa.Array:
    """Those of the ids that a column of this type could hold: 7 matches ``7``, but not ``007``."""
    ids = chunked(ids)
    if pa.types.is_integer(kind) and not pa.types.is_integer(ids.type):
        ids = ids.filter(pc.match_substring_regex(ids, _PLAIN_INTEGER))
        ids = ids.filter(pc.less_equal(pc.binary_length(ids), 20)).cast(pa.decimal128(38))
        low, high = (pa.scalar(Decimal(end), ids.type) for end in (-(2**63), 2**63))
        ids = ids.filter(pc.and_(pc.greater_equal(ids, low), pc.less(ids, high)))
    return ids.cast(kind).combine_chunks()


def with_names(
    table: pa.Table, folder: Folder, vertex: str = "vertex", side: str = "side"
) -> pa.Table:
    """The table with a ``name`` column, if the result has names. It is null where there is none."""
    if not files.has(folder, files.NAMES):
        return table
    named = rows.matching(folder, files.NAMES, "vertex", table[vertex].combine_chunks())
    found = pc.index_in(keys(table, vertex, side), keys(named).combine_chunks())
    return table.append_column("name", named["name"].take(found))


def find(vertex: Any, folder: Folder, home: Folder) -> tuple[pa.Table, rows.Places]:
    """A vertex's rows of the memberships in ``home``, given its id, ``side:ID``, or its name.

    In a two-mode graph it may also be ``(id, side)``, as in the index of ``Result.labels``.
    """
    schema = rows.schema(home, files.MEMBERSHIPS)
    is_pair = "side" in schema.names and isinstance(vertex, tuple) and len(vertex) == 2
    if is_pair and vertex[1] in SIDES:
        vertex = f"{vertex[1]}:{vertex[0]}"
    text = str(int(vertex) if isinstance(vertex, float) and vertex.is_integer() else vertex)
    side, colon, rest = text.partition(":")
    is_sided = "side" in schema.names and bool(colon) and side in SIDES
    ids = as_stored(from_strings([rest if is_sided else text]), schema.field("vertex").type)
    places = rows.where(home, files.MEMBERSHIPS, "vertex", ids)
    if is_sided:
        for part, at in places.items():
            sides = rows.take(home, files.MEMBERSHIPS, {part: at})["side"].to_pylist()
            places[part] = at[[own == side for own in sides]]
        places = {part: at for part, at in places.items() if len(at)}
    if not places:
        return find(_named(text, folder), folder, home)
    found = rows.take(home, files.MEMBERSHIPS, places)
    if len(keys(found).unique()) > 1:
        raise InputError(
            f"both sides have a vertex {text}; say which: source:{text} or target:{text}"
        )
    return found, places


def _named(name: str, folder: Folder) -> Any:
    found = []
    if files.has(folder, files.NAMES):
        wanted = from_strings([name]).combine_chunks()
        found = keys(rows.matching(folder, files.NAMES, "name", wanted)).to_pylist()
    if not found:
        raise InputError(f"the result has no vertex {name!r}")
    if len(found) > 1:
        some = ", ".join(map(str, found[:5])) + ", ..." * (len(found) > 5)
        raise InputError(f"{len(found):,} vertices are named {name!r}; give the id of one: {some}")
    return found[0]


def display_names(
    table: pa.Table, folder: Folder, vertex: str = "vertex", side: str = "side"
) -> list[str]:
    """Each row's name, or else its id."""
    named, ids = with_names(table, folder, vertex, side), table[vertex].to_pylist()
    names = named["name"].to_pylist() if "name" in named.column_names else [None] * len(ids)
    return [name or str(own) for name, own in zip(names, ids, strict=True)]
