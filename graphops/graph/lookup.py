"""From the user's ids to dense ones. Ids were ranked in order, so a partition owns a range."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.readers.arrays import to_mask
from graphops.readers.ids import as_integers, match_ids, match_on_sides

_SEARCHED_SHARE = 16
"""Text is searched for, and not hashed, if the partition has so many times as many ids."""


class _Piece(NamedTuple):
    """Those of a partition's vertices that are on one side."""

    partition: int
    rows: slice
    start: int


@dataclass(frozen=True)
class _Side:
    start: int
    pieces: list[_Piece]
    firsts: list[pa.Array]
    """The first id of each piece but the first."""


@dataclass(frozen=True)
class Lookup:
    """It is small, and holds one partition's ids at a time."""

    ids: Callable[[int], pa.Array]
    text: bool
    sides: tuple[_Side, ...]

    @classmethod
    def of(
        cls,
        ids: Callable[[int], pa.Array],
        text: bool,
        bounds: tuple[int, ...],
        sources: int | None,
    ) -> "Lookup":
        """``sources`` counts the vertices on the source side, if there are two sides."""
        sides = []
        for low, high in pairwise([0, *([] if sources is None else [sources]), bounds[-1]]):
            pieces = [
                _Piece(at, slice(max(low, start) - start, min(high, stop) - start), max(low, start))
                for at, (start, stop) in enumerate(pairwise(bounds))
                if max(low, start) < min(high, stop)
            ]
            firsts = [pa.concat_arrays([ids(own.partition)[own.rows][:1]]) for own in pieces[1:]]
            sides.append(_Side(low, pieces, firsts))
        return cls(ids, text, tuple(sides))

    def find(self, table: pa.Table, what: str) -> np.ndarray:
        """The dense id of each row's ``vertex`` (and ``side``), or -1."""
        return match_on_sides(
            table, [partial(self.find_on, at) for at in range(len(self.sides))], what
        )

    def first_ids(self) -> pa.ChunkedArray:
        """A few, for a message."""
        pieces = [piece for side in self.sides for piece in side.pieces][:10]
        return pa.chunked_array([self.ids(own.partition)[own.rows][:10] for own in pieces])

    def side_of(self, vertex: np.ndarray) -> np.ndarray:
        """The place of each dense id's side, or -1."""
        return (np.searchsorted([side.start for side in self.sides], vertex, "right") - 1).astype(
            np.int8
        )

    def find_on(self, place: int, ids: pa.ChunkedArray) -> np.ndarray:
        """On one side, taking each id as it is written."""
        side, found = self.sides[place], np.full(len(ids), -1, np.int64)
        if self.text:
            rows, ids = np.arange(len(ids)), ids.cast(pa.large_string())
        else:
            rows, ids = as_integers(ids)
        if not (len(ids) and side.pieces):
            return found
        wanted, cuts = pa.concat_arrays(ids.chunks), [0, len(ids)]
        if side.firsts:
            owner = _at_most(pa.concat_arrays(side.firsts), wanted)
            order = np.argsort(owner.astype(np.min_scalar_type(len(side.firsts))), kind="stable")
            cuts = [0, *np.cumsum(np.bincount(owner, minlength=len(side.pieces))).tolist()]
            rows, wanted = rows[order], wanted.take(to_arrow(order))
        for piece, (start, stop) in zip(side.pieces, pairwise(cuts), strict=True):
            if start < stop:
                at = _places(self.ids(piece.partition)[piece.rows], wanted[start:stop])
                found[rows[start:stop]] = np.where(at < 0, -1, piece.start + at)
        return found


def by_partition(bounds: tuple[int, ...], vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are not -1, grouped by partition; and where each partition starts in them."""
    owner = np.searchsorted(bounds, vertices, side="right").astype(np.min_scalar_type(len(bounds)))
    ends = np.cumsum(np.bincount(owner, minlength=len(bounds)))
    return np.argsort(owner, kind="stable")[ends[0] :], ends - ends[0]


def _places(ordered: pa.Array, wanted: pa.Array) -> np.ndarray:
    """Where each wanted id is among distinct, sorted ones, or -1."""
    if pa.types.is_integer(wanted.type):
        known, values = to_numpy(ordered, np.int64), to_numpy(wanted)
        if int(known[-1]) - int(known[0]) == len(known) - 1:
            return np.where((known[0] <= values) & (values <= known[-1]), values - known[0], -1)
        at = _at_most(ordered, wanted) - 1
        return np.where(known[at] == values, at, -1)
    if _SEARCHED_SHARE * len(wanted) > len(ordered):
        return match_ids(wanted, ordered)
    import pyarrow.compute as pc

    at = np.maximum(_at_most(ordered, wanted) - 1, 0)
    return np.where(to_mask(pc.equal(ordered.take(to_arrow(at)), wanted)), at, -1)


def _at_most(ordered: pa.Array, wanted: pa.Array) -> np.ndarray:
    """How many of the sorted ids are at most each wanted one."""
    if pa.types.is_integer(wanted.type):
        return np.searchsorted(to_numpy(ordered, np.int64), to_numpy(wanted), side="right")
    import pyarrow.compute as pc

    count = np.zeros(len(wanted), np.int64)
    for bit in reversed(range(len(ordered).bit_length())):  # A binary search, of all at once.
        tried = np.minimum(count + (1 << bit), len(ordered))
        is_past = to_mask(pc.greater_equal(wanted, ordered.take(to_arrow(tried - 1))))
        count = np.where(is_past, tried, count)
    return count
