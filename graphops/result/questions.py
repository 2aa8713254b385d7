"""Who is in a community, and why a vertex is where it is. Only the rows concerned are read."""

import operator
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError, InputWarning
from graphops.readers.arrays import is_blank, to_mask
from graphops.readers.source import SIDES
from graphops.result import files, rows, vertices
from graphops.result.level import Level
from graphops.storage.folder import Folder

_LACKS = "this result is an earlier release's, and its graph was too large to keep, so"


def members(community: Any, level: Level) -> pa.Table:
    folder, home, _ = level
    number = _number(community)
    described = rows.matching(home, files.COMMUNITIES, "community", number)
    if not len(described):
        raise InputError(f"the result has no community {community}")
    places = rows.where(home, files.MEMBERSHIPS, "community", number)
    found = rows.take(home, files.MEMBERSHIPS, places)
    is_member = to_mask(found["member"])
    found = found.filter(is_member)
    if files.has(home, files.TIES):
        inside = to_numpy(rows.take(home, files.TIES, places)["edges"])[is_member]
    elif files.has(folder, files.EDGES):
        inside = _count_again(folder, found, found["vertex"], number)[0][:, 0]
    else:
        _warn(f"{_LACKS} only the first member is known to be the most central; run it again")
        inside = np.where(to_mask(pc.equal(found["vertex"], described["center"][0])), 1.0, 0.0)
        inside += to_numpy(found["weight"])
    shown = [name for name in ("vertex", "side", "weight") if name in found.column_names]
    ordered = found.select(shown).take(to_arrow(np.argsort(-inside, kind="stable")))
    return vertices.with_names(ordered, folder)


def explain(vertex: Any, level: Level) -> pa.Table:
    folder, home, run = level
    found, places = vertices.find(vertex, folder, home)
    placed = to_numpy(found["community"]) >= 0
    found = found.filter(placed)
    numbers = found["community"].combine_chunks()
    if not len(found):
        edges = expected = np.empty(0)
    elif files.has(home, files.TIES):
        edges = to_numpy(rows.take(home, files.TIES, places)["edges"])[placed]
        ((part, at),) = places.items()
        own = rows.take(folder, files.STRENGTHS, rows.vertex_place(home, part, at[0]))
        chance = rows.matching(home, files.CHANCE, "community", numbers)
        chance = chance.take(pc.index_in(numbers, chance["community"]))
        parts = [to_numpy(own[name]) * to_numpy(chance[name]) for name in own.column_names]
        expected = np.sum(parts, axis=0)
    elif files.has(folder, files.EDGES):
        fellows = rows.matching(home, files.MEMBERSHIPS, "community", numbers)
        fellows = fellows.filter(fellows["member"])
        (edges,), strength, volumes = _count_again(folder, fellows, found["vertex"][:1], numbers)
        expected = strength * volumes / (2 * run["graph"]["total_weight"])
    else:
        _warn(f"{_LACKS} `edges` and `expected` are unknown; run it again to get them")
        edges = expected = np.full(len(found), np.nan)
    table = found.select(["community", "weight", "member"])
    table = table.append_column("edges", to_arrow(edges))
    table = table.append_column("expected", to_arrow(expected))
    return table.take(np.lexsort((-to_numpy(found["weight"]), ~to_mask(found["primary"]))))


def _number(community: Any) -> pa.Array:
    try:
        is_written = isinstance(community, str) or (
            isinstance(community, float) and community.is_integer()  # From a row of a dataframe.
        )
        return pa.array([int(community) if is_written else operator.index(community)], pa.int64())
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"a community is given by its number, not by {community!r}") from None


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=4)


def _count_again(
    folder: Folder, members: pa.Table, asked: pa.ChunkedArray, numbers: pa.Array
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a result that stores no ties, from its edges and the communities' member rows.

    Gives the asked members' edge weight into each community, their strengths, and the volumes.
    """
    ids = members["vertex"].unique()
    cells = _positions(members["vertex"], ids), _positions(members["community"], numbers)
    held = sparse.csr_array((np.ones(len(members)), cells), (len(ids) + 1, len(numbers)))
    row_of = np.full(len(ids) + 1, -1)
    row_of[_positions(asked, ids)] = np.arange(len(asked))
    ties, strength = np.zeros((len(asked), len(numbers))), np.zeros(len(ids) + 1)
    for edges in rows.batches(folder, files.EDGES):
        ends = [_positions(edges[end], ids) for end in SIDES]
        weight = rows.weights_of(edges)
        for near, far in (ends, ends[::-1]):
            strength += np.bincount(near, weight, len(strength))
            own = row_of[near] >= 0
            cells = row_of[near[own]], far[own]
            ties += sparse.csr_array((weight[own], cells), (len(asked), len(strength))) @ held
    return np.asarray(ties), strength[_positions(asked, ids)], strength @ held


def _positions(values: pa.ChunkedArray, among: pa.Array) -> np.ndarray:
    """An absent value has the position after the last."""
    found = pc.index_in(values, among)
    positions = np.full(len(values), len(among))
    positions[~is_blank(found)] = to_numpy(found.drop_null(), np.int64)
    return positions
