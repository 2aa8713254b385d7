"""Turning one column of a wide table into attributes: flags, categories or bins of numbers."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.readers import names
from graphops.readers.arrays import cell_text, chunked, is_blank
from graphops.readers.vertex_table import as_text, is_list
from graphops.readers.weights import parse_number, to_floats

BINS = 5
"""Numbers are put into this many bins, each with about the same number of vertices."""

MOST_CATEGORIES = 12
"""A column with no more distinct numbers than this is taken as categories."""

_TRUE = frozenset(["1", "true", "yes", "t", "y"])
_FALSE = frozenset(["0", "false", "no", "f", "n"])
_MOST_SPELLINGS = 30
_PAIRS = [{"true", "false"}, {"yes", "no"}, {"t", "f"}, {"y", "n"}]


def column_attributes(
    name: str, values: pa.ChunkedArray, decimal: str | None
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return the rows that hold an attribute, a code for each, and the names of the codes."""
    rows, is_plain = np.arange(len(values)), not is_list(values)
    if not is_plain:
        rows, values = to_numpy(pc.list_parent_indices(values), np.int64), pc.list_flatten(values)
    is_category = pa.types.is_dictionary(values.type) or not is_plain
    if not (pa.types.is_floating(values.type) or pa.types.is_integer(values.type)):
        values = as_text(values, f"the column {name!r}")
    filled = ~is_blank(values)
    coded = values.filter(to_arrow(filled)).combine_chunks().dictionary_encode()
    labels = _labels(name, chunked(coded.dictionary), coded.indices, decimal, is_category)
    position = {label: code for code, label in enumerate(filter(None, dict.fromkeys(labels)))}
    lookup = np.array([position.get(label, -1) for label in labels], np.int32)
    codes = lookup[to_numpy(coded.indices, np.int32)]
    return rows[filled][codes >= 0], codes[codes >= 0], list(position)


def _labels(
    name: str, distinct: pa.ChunkedArray, codes: pa.Array, decimal: str | None, is_category: bool
) -> list[str]:
    """Name the attribute of each distinct value, with an empty name where it means absent."""
    is_text = distinct.type == pa.string()
    cells = distinct[:1000].to_pylist() if not is_text else distinct.to_pylist()
    texts = [cell_text(cell) for cell in cells]
    present = {text.lower() for text in texts} - names.MISSING
    if len(present) <= _MOST_SPELLINGS and _are_flags({_flag(text, decimal) for text in present}):
        return [name if _flag(text.lower(), decimal) in _TRUE else "" for text in texts]
    if not is_category and (not is_text or _are_numbers(present)):
        numbers = to_floats(distinct, decimal)
        known = np.isfinite(numbers)
        if known.sum() > MOST_CATEGORIES and not _is_code(name):
            return _binned(name, numbers, np.bincount(to_numpy(codes, np.int32)))
        if not is_text or not any(len(text) > 15 for text in texts):
            texts = [cell_text(cell) for cell in distinct.to_pylist()]
            texts = [_plain(text, n) for text, n in zip(texts, numbers, strict=True)]
    return [f"{name}={text}" if text else "" for text in texts]


def _plain(text: str, number: float) -> str:
    """Write 3.0 as 3 and 0,5 as 0.5, so that every way of saving a table gives the same names."""
    if text.lower() in names.MISSING:
        return ""
    return text if np.isnan(number) or names.INTEGER.fullmatch(text) else cell_text(number)


def _flag(text: str, decimal: str | None) -> str:
    """Write 1.0, 1,0 and 1e0 as 1. A code such as 01 stays as it is."""
    number = None if re.match(r"0\d", text) else parse_number(text, decimal)
    return str(int(number)) if number is not None and number in (0, 1) else text


def _are_flags(present: set[str]) -> bool:
    if present & {"t", "f", "y", "n"}:
        return present in _PAIRS  # Alone, F may be a sex and N a direction.
    return present <= _TRUE | _FALSE


def _are_numbers(present: set[str]) -> bool:
    """Tell numbers from text, and from codes such as 02139. A stray word among many is absent."""
    if any(text[0] == "0" and text[1:2].isdigit() for text in present):
        return False
    return names.mostly_match(names.NUMBER, list(present)[:1000], 1 if len(present) < 20 else 0.9)


def _is_code(name: str) -> bool:
    return bool({"id", "code", "zip", "postcode", *names.LABELS} & set(names.words(name)))


def _binned(name: str, numbers: np.ndarray, counts: np.ndarray) -> list[str]:
    order = np.argsort(numbers)[: np.count_nonzero(~np.isnan(numbers))]
    ranked, first = np.unique(numbers[order], return_index=True)
    held = np.add.reduceat(counts[order], first)
    # A value goes where the middle of its vertices falls, so that equal values share a bin.
    bins = ((np.cumsum(held) - held / 2) * BINS / held.sum()).astype(np.int64)
    labels = np.full(BINS + 1, "", object)
    for number in np.unique(bins):
        low, high = map(cell_text, ranked[bins == number][[0, -1]])
        labels[number] = f"{name}={low}" if low == high else f"{name}={low}..{high}"
    return labels[np.append(bins, BINS)[np.searchsorted(ranked, numbers)]].tolist()
