"""Memberships for new vertices: each takes those of its known neighbours, by edge weight."""

import tempfile
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from graphops.buffers import table_of, to_arrow, to_numpy
from graphops.engine.cover import NEGLIGIBLE_WEIGHT, UNPLACED
from graphops.errors import InputError
from graphops.graph.weights import Weighing
from graphops.readers.arrays import from_strings, joined
from graphops.readers.edges import open_edges
from graphops.readers.ids import match_ids
from graphops.readers.source import SIDES, EdgeBatch, ReadOptions
from graphops.result import files, rows, vertices
from graphops.result.level import Level

if TYPE_CHECKING:
    import pandas as pd

_KINDS = ("bipartite", "directed", "negative", "weights")
_MEMBER_OF_BEST = 0.5
"""A member has more than this much of the weight that it has in its primary community."""


def assign(edges: Any, reading: dict[str, Any], level: Level) -> pa.Table:
    graph = level.run["graph"]
    links = _read(edges, reading, level.run)
    ends = _ends(links, bool(graph.get("bipartite")))
    keys = vertices.keys(ends).combine_chunks()
    # Numbered in order of id, so that the order of the rows does not matter.
    distinct = keys.unique().sort()
    source, target = match_ids(keys, distinct).reshape(2, -1)
    every = ends.take(to_arrow(match_ids(distinct, keys)))

    id_type = rows.schema(level.home, files.MEMBERSHIPS).field("vertex").type
    asked = vertices.as_stored(every["vertex"], id_type)
    known = rows.matching(level.home, files.MEMBERSHIPS, "vertex", asked)
    at = match_ids(vertices.keys(known), distinct) if len(known) else np.empty(0, np.int64)
    community = to_numpy(known["community"], np.int64)
    placed = (at >= 0) & (community >= 0)
    numbers, column = np.unique(community[placed], return_inverse=True)
    weights = to_numpy(known["weight"], np.float64)[placed]
    held = sparse.csr_array((weights, (at[placed], column)), (len(every), len(numbers)))

    is_new = np.ones(len(every), bool)
    is_new[at[at >= 0]] = False
    new = np.flatnonzero(is_new)
    weight = None
    if "weight" in links.column_names:
        weight = Weighing.of(graph).strengths(to_numpy(links["weight"]))
    pull = _adjacency(source, target, weight, len(every), graph)[new] @ held
    found = every.take(to_arrow(new))
    if len(vertices.as_stored(found["vertex"], id_type)) == len(found):
        found = found.set_column(0, "vertex", found["vertex"].cast(id_type))
    return _memberships(found, pull.tocoo(), numbers)


def _read(edges: Any, reading: dict[str, Any], run: dict[str, Any]) -> pa.Table:
    """``source``, ``target`` and any ``weight``, read as the kind of graph that was clustered."""
    graph = run["graph"]
    options = [name for name in ReadOptions.__annotations__ if name not in _KINDS]
    if unknown := [name for name in reading if name not in options]:
        raise InputError(f"assign has no option {unknown[0]!r}; it takes {', '.join(options)}")
    kinds = {name: graph[name] for name in _KINDS if graph.get(name)}
    if not graph["weighted"] and "weight" not in reading:
        reading = {"unweighted": True, **reading}
    if isinstance(edges, list | tuple) and all(isinstance(row, list | tuple) for row in edges):
        edges = _listed(edges)
        reading = {side: side for side in SIDES} | reading
        if "weight" not in edges:  # With no distances to tell them apart, pairs count alike.
            kinds.pop("weights", None)
    with tempfile.TemporaryDirectory(prefix="graphops-") as scratch:
        opened = open_edges(edges, ReadOptions(**reading, **kinds), scratch)
        if named := _same_columns(run["input"], opened.details, reading):
            opened = open_edges(edges, ReadOptions(**reading, **named, **kinds), scratch)
        batches: list[EdgeBatch] = []
        for split in opened.splits:
            batches += (split.compute() if hasattr(split, "compute") else split).batches()
    is_text = any(batch.source.type != pa.int64() for batch in batches)
    columns = {
        end: joined((getattr(batch, end) for batch in batches), "string" if is_text else "int64")
        for end in SIDES
    }
    links = pa.table(columns)
    if not len(links):
        raise InputError("assign was given no edges")
    if opened.weighted:
        weights = [np.ones(len(b.source)) if b.weight is None else b.weight for b in batches]
        links = links.append_column("weight", to_arrow(np.concatenate(weights)))
    return links


def _same_columns(
    before: Mapping[str, Any], now: Mapping[str, Any], reading: dict[str, Any]
) -> dict[str, Any]:
    """The run's columns, where the new table has them too and they were not the ones chosen."""
    roles = [*SIDES, *["weight"] * (not reading.get("unweighted"))]
    held = now.get("columns") or ()
    named = {role: before[role] for role in roles if before.get(role) in held}
    if reading.keys() & set(roles) or not named.keys() >= set(SIDES):
        return {}
    return named if any(now.get(role) != name for role, name in named.items()) else {}


def _listed(edges: Sequence[Sequence[Any]]) -> "pd.DataFrame":
    """With named columns, since a few rows are too little to choose columns by."""
    import pandas as pd

    if not edges:
        raise InputError("assign was given no edges")
    if {len(row) for row in edges} not in ({2}, {3}):
        raise InputError("the edges in the list must all be pairs, or all have a weight as well")
    return pd.DataFrame(list(edges), columns=[*SIDES, "weight"][: len(edges[0])])


def _ends(links: pa.Table, bipartite: bool) -> pa.Table:
    """``vertex`` and any ``side`` of every source, and then of every target."""
    ends = pa.table({"vertex": joined((links[end] for end in SIDES), links["source"].type)})
    if bipartite:
        sides = from_strings(SIDES).take(to_arrow(np.repeat([0, 1], len(links))))
        ends = ends.append_column("side", sides)
    return ends


def _adjacency(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray | None,
    count: int,
    graph: dict[str, Any],
) -> sparse.csr_array:
    """Symmetric. A repeated pair is merged as it was in the graph that was clustered."""
    if not graph.get("directed"):
        source, target = np.minimum(source, target), np.maximum(source, target)
    pairs = table_of(source=source, target=target, weight=np.ones(len(source)))
    if weight is not None:
        pairs = pairs.set_column(2, "weight", to_arrow(weight))
    rule = "max" if weight is None and graph["duplicates_rule"] != "sum" else "sum"
    rule = "max" if graph["duplicates_rule"] == "max" else rule
    merged = pairs.group_by(SIDES).aggregate([("weight", rule)])
    cells = to_numpy(merged["source"]), to_numpy(merged["target"])
    one_way = sparse.csr_array((to_numpy(merged[f"weight_{rule}"]), cells), (count, count))
    return one_way + one_way.T


def _memberships(new: pa.Table, pull: sparse.coo_array, numbers: np.ndarray) -> pa.Table:
    """Each vertex's shares of what pulls it. One that nothing pulls has a row of community -1."""
    row, community, weight = pull.row, numbers[pull.col], np.maximum(pull.data, 0)
    total = np.bincount(row, weight, len(new))
    kept = weight > NEGLIGIBLE_WEIGHT * total[row]
    unplaced = np.setdiff1d(np.arange(len(new)), row[kept])
    weight = np.append(weight[kept] / total[row[kept]], np.zeros(len(unplaced)))
    community = np.append(community[kept], np.full(len(unplaced), UNPLACED))
    row = np.append(row[kept], unplaced)
    order = np.lexsort((community, -weight, row))
    row, community, weight = row[order], community[order], weight[order]
    first = np.searchsorted(row, row)
    table = table_of(
        community=community,
        weight=weight,
        member=weight > _MEMBER_OF_BEST * weight[first],
        primary=first == np.arange(len(row)),
    )
    for place, name in enumerate(new.column_names):
        table = table.add_column(place, name, pc.take(new[name], to_arrow(row)))
    return table
