"""Vertex ids: when they are integers, and how ids from two inputs are matched."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers.arrays import (
    from_strings,
    is_blank,
    joined,
    string_parts,
    to_column,
    to_mask,
)
from graphops.readers.source import SIDES, Warn, unheard
from graphops.readers.table import Where

_ZERO, _NINE, _MINUS = b"09-"
ON_BOTH_SIDES = "is on both sides of the graph"
_LARGEST_STRINGS = 1 << 30
"""Arrow's plain strings hold 2 GiB in all, so ids of more bytes than this stay large ones."""
_EXACT_FLOATS = {16: 2.0**11, 32: 2.0**24, 64: 2.0**53}


def _looks_canonical(strings: pa.Array) -> bool:
    text, offsets = string_parts(strings)
    lengths = np.diff(offsets)
    if not lengths.all() or text.max() > _NINE or text.min() < _MINUS:
        return False
    negative = text[offsets[:-1]] == _MINUS
    if np.count_nonzero(text < _ZERO) != np.count_nonzero(negative & (lengths > 1)):
        return False
    return not ((text[offsets[:-1] + negative] == _ZERO) & (lengths > 1)).any()


def _integers(ids: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Return the ids as int64, if writing those out would give back the very same text."""
    if ids.type == pa.int64():
        return ids
    if not all(_looks_canonical(chunk) for chunk in ids.chunks if len(chunk)):
        return None
    try:
        return ids.cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def as_integers(ids: pa.ChunkedArray) -> tuple[np.ndarray, pa.ChunkedArray]:
    """The rows of those ids that could match an integer, and their values."""
    if ids.type != pa.large_string() and (numbers := _integers(ids)) is not None:
        return np.arange(len(ids)), numbers
    import pyarrow.compute as pc

    rows = np.flatnonzero(to_mask(pc.match_substring_regex(ids, r"^(0|-?[1-9][0-9]{0,18})$")))
    wide = ids.take(to_arrow(rows)).cast(pa.decimal128(19))
    numbers = wide.cast(pa.int64(), safe=False)
    fits = pc.equal(numbers.cast(wide.type), wide)
    return rows[to_mask(fits)], numbers.filter(fits)


def common_type(columns: Sequence[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
    """Make int64 and string columns all int64 if every id is a plain decimal, else all text."""
    integers = []
    for column in columns:
        if (numbers := _integers(column)) is None:
            return [joined([column], pa.string()) for column in columns]
        integers.append(numbers)
    return integers


def concat_ids(columns: Sequence[pa.ChunkedArray]) -> pa.ChunkedArray:
    typed = common_type(columns)
    return joined(typed, typed[0].type if typed else pa.int64())


def as_ids(values: pa.ChunkedArray, where: Where, role: str = "vertex") -> pa.ChunkedArray:
    """Turn a column of any type into int64 or string ids, none of them missing."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return as_ids(values.cast(kind.value_type), where, role)
    if pa.types.is_decimal(kind) and kind.scale > 0:
        with suppress(pa.ArrowInvalid):  # Databases give whole numbers a scale.
            values = values.cast(pa.decimal256(76, 0))
    if kind == pa.int64() and not values.null_count:
        return values
    if not (pa.types.is_floating(kind) or pa.types.is_signed_integer(kind)):
        values = _as_text(values, where, role)
    if (blank := is_blank(values)).any():
        raise InputError(f"{where(int(blank.argmax()))}: the {role} id is missing")
    if pa.types.is_floating(kind):
        _require_whole(values, where, role)
    return values if values.type == pa.string() else values.cast(pa.int64())


def _as_text(values: pa.ChunkedArray, where: Where, role: str) -> pa.ChunkedArray:
    if getattr(values.type, "extension_name", None) == "arrow.uuid":
        return from_strings(str(value or "") for value in values.to_pylist())
    try:
        return joined([values], pa.string())
    except pa.ArrowException:
        cells = values.to_pylist() if "binary" in str(values.type) else [None]
        if all(isinstance(cell, bytes) and len(cell) == 16 for cell in cells):
            return from_strings(str(UUID(bytes=cell)) for cell in cells)
        raise InputError(
            f"{where(0)}: the {role} column has type {values.type}; ids are integers or text"
        ) from None


def _require_whole(values: pa.ChunkedArray, where: Where, role: str) -> None:
    numbers = to_numpy(values.cast(pa.float64()), np.float64)
    exact = np.abs(numbers) <= _EXACT_FLOATS[values.type.bit_width] - 1
    if (bad := ~exact | (numbers != np.floor(numbers))).any():
        row = int(bad.argmax())
        if np.isnan(numbers[row]):
            raise InputError(f"{where(row)}: the {role} id is missing")
        cause = "is not whole" if exact[row] else "may have lost digits"
        raise InputError(
            f"{where(row)}: the {role} id {numbers[row]} is a floating-point number that "
            f"{cause}; store ids as integers or text"
        )


def _column(ids: Any) -> pa.ChunkedArray:
    column = to_column(ids)
    if column.type == pa.large_string() and column.nbytes > _LARGEST_STRINGS:
        return column
    return as_ids(column, lambda row: f"id {row + 1}")


def _comparable(ids: Any, known: Any) -> list[pa.ChunkedArray]:
    columns = [_column(ids), _column(known)]
    if any(
        column.type == pa.large_string() or column.nbytes > _LARGEST_STRINGS for column in columns
    ):
        return [column.cast(pa.large_string()) for column in columns]
    return common_type(columns)


def match_ids(ids: Any, known: Any) -> np.ndarray:
    """Return the position of each id in ``known``, or -1 where it is absent.

    The two may be typed differently: the integer 7 matches the text ``7``, but never ``007``.
    """
    import pyarrow.compute as pc

    wanted, among = _comparable(ids, known)
    if among.type == pa.large_string():
        # index_in would gather the known ids in one array of plain strings.
        coded = pa.chunked_array(among.chunks + wanted.chunks, among.type).dictionary_encode()
        codes = np.concatenate([to_numpy(chunk.indices, np.int32) for chunk in coded.chunks])
        first = np.full(len(codes), -1, np.int64)
        first[codes[: len(among)][::-1]] = np.arange(len(among))[::-1]
        return first[codes[len(among) :]]
    found = pc.index_in(wanted, value_set=among)
    positions = np.full(len(wanted), -1, np.int64)
    positions[~is_blank(found)] = to_numpy(found.drop_null(), np.int32)
    return positions


def locate(
    table: pa.Table, known: Any, is_target: np.ndarray | None, what: str, warn: Warn = unheard
) -> np.ndarray:
    """Return the position in ``known`` of each row's ``vertex``, or -1, as ``match_sides`` does.

    A table, named by ``what``, that shares no id is refused. Ids that match nothing are counted
    in a warning.
    """
    ids = table["vertex"]
    positions = match_sides(table, known, is_target, what)
    if not (positions >= 0).any():
        raise no_match(what, ids, known)
    if warn is not unheard and (positions < 0).any():
        absent = ids.filter(to_arrow(positions < 0)).unique()
        warn(some_absent(what, absent, len(absent), len(ids.unique())))
    return positions


def no_match(what: str, ids: Any, known: Any) -> InputError:
    return InputError(
        f"no id in {what} matches a vertex of the graph: "
        f"its ids look like {_samples(ids)}, and the graph's like {_samples(known)}"
    )


def some_absent(what: str, first: Any, absent: int, total: int) -> str:
    """The counts are of distinct ids."""
    return (
        f"{absent:,} of the {total:,} ids in {what} match no vertex and are "
        f"left out, such as {_samples(first)}; if they belong in the graph, correct them or "
        "add them with --vertices"
    )


def match_sides(table: pa.Table, known: Any, is_target: np.ndarray | None, what: str) -> np.ndarray:
    """Do as ``match_ids`` for a table of ``vertex`` and perhaps ``side``.

    ``is_target`` flags the known vertices on the target side, and is ``None`` for a graph of one
    mode. An id may also name its side as ``source:3``. One that could mean both is refused.
    """
    if is_target is None:
        return match_ids(table["vertex"], known)

    def among(flags: np.ndarray, ids: pa.ChunkedArray) -> np.ndarray:
        at = match_ids(ids, to_column(known).filter(to_arrow(flags)))
        return np.append(np.flatnonzero(flags), -1)[at]

    return match_on_sides(table, [partial(among, ~is_target), partial(among, is_target)], what)


def match_on_sides(
    table: pa.Table, finders: Sequence[Callable[[pa.ChunkedArray], np.ndarray]], what: str
) -> np.ndarray:
    """Do as ``match_sides``, given what finds ids in the whole graph or on each of its sides."""
    ids = _column(table["vertex"])
    if len(finders) == 1:
        return finders[0](ids)
    import pyarrow.compute as pc

    found = []
    for side, find in zip(SIDES, finders, strict=True):
        at = find(ids)
        if ids.type != pa.int64():
            rows = np.flatnonzero((at < 0) & to_mask(pc.match_substring_regex(ids, f"^{side}:.")))
            at[rows] = find(pc.utf8_slice_codeunits(ids.take(rows), len(side) + 1))
        if "side" in table.column_names:
            said = table["side"].cast(pa.string()).fill_null(side)
            at[to_mask(pc.not_equal(said, side))] = -1
        found.append(at)
    if (both := (found[0] >= 0) & (found[1] >= 0)).any():
        first = ids[int(both.argmax())].as_py()
        raise InputError(
            f"{what}: the id {first!r} {ON_BOTH_SIDES}; say which is meant, with a "
            f"column 'side' that holds source or target, or as source:{first} or target:{first}"
        )
    return np.maximum(*found)


def _samples(ids: Any) -> str:
    first = _column(ids)[:1000].unique()[:5].to_pylist()
    return ", ".join(map(repr, first)) or "nothing"
