"""What a column of a wide table holds: flags, categories or numbers, and so which attributes.

Each batch gives a small ``Census``. Together they give the ``Rule`` that names every batch's cells.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.readers import names
from graphops.readers.arrays import cell_text, chunked, from_strings, is_blank, to_mask
from graphops.readers.bins import Tally
from graphops.readers.vertex_table import as_text, is_list
from graphops.readers.weights import parse_number, to_floats

MOST_CATEGORIES = 12
"""A column with no more distinct numbers than this is taken as categories."""

_TRUE = frozenset(["1", "true", "yes", "t", "y"])
_FALSE = frozenset(["0", "false", "no", "f", "n"])
_PAIRS = [{"true", "false"}, {"yes", "no"}, {"t", "f"}, {"y", "n"}]
_MOST_SPELLINGS = 200
_MOSTLY, _MANY = 0.9, 20
"""Among so many distinct values, a stray word does not make a column text. It is absent."""
_EXACT_DIGITS = 15
_MAY_BE_NUMBER = r"(?i)^[^a-z]*([ed][^a-z]*|inf|infinity)?\s*$"


class Cells(NamedTuple):
    """The filled cells of one batch of a column."""

    name: str
    decimal: str | None
    rows: np.ndarray
    codes: np.ndarray
    """Each one's place in ``distinct``."""
    distinct: pa.ChunkedArray
    """Numbers or strings."""
    is_category: bool

    @classmethod
    def of(
        cls, name: str, values: pa.ChunkedArray, rows: np.ndarray, decimal: str | None
    ) -> "Cells":
        if in_lists := is_list(values):
            rows, values = rows[to_numpy(pc.list_parent_indices(values))], pc.list_flatten(values)
        is_category = in_lists or pa.types.is_dictionary(values.type)
        if not (pa.types.is_floating(values.type) or pa.types.is_integer(values.type)):
            values = as_text(values, f"the column {name!r}")
        filled = ~is_blank(values)
        coded = values.filter(to_arrow(filled)).combine_chunks().dictionary_encode()
        codes = to_numpy(coded.indices, np.int32)
        return cls(name, decimal, rows[filled], codes, chunked(coded.dictionary), is_category)

    @property
    def is_text(self) -> bool:
        return bool(self.distinct.type == pa.string())

    def texts(self) -> list[str]:
        return [cell_text(cell) for cell in self.distinct.to_pylist()]

    def matching(self, pattern: str) -> np.ndarray:
        return to_mask(pc.match_substring_regex(self.distinct, pattern))

    def numbers(self) -> np.ndarray:
        """Of the distinct values. Words are set apart, as one would make all the rest slow."""
        if not self.is_text:
            return to_floats(self.distinct, self.decimal)
        numbers, may_be = np.full(len(self.distinct), np.nan), self.matching(_MAY_BE_NUMBER)
        is_usual = self.matching(f"^({names.NUMBER.pattern})$")
        for part in (is_usual, may_be & ~is_usual):
            if part.any():
                numbers[part] = to_floats(self.distinct.filter(to_arrow(part)), self.decimal)
        return numbers

    def tally(self) -> Tally:
        return Tally.of(self.numbers(), np.bincount(self.codes))


class Census(NamedTuple):
    name: str
    decimal: str | None
    tally: Tally
    spellings: frozenset[str] | None
    """In lower case, with none that means "missing"; or None if there are many."""
    is_category: bool
    is_text: bool
    distinct: int
    words: int = 0
    """How many of the distinct values do not look like numbers."""
    has_codes: bool = False
    """Such as 02139."""
    is_long: bool = False

    @classmethod
    def of(cls, cells: Cells) -> "Census":
        count, spellings = len(cells.distinct), None
        if count <= _MOST_SPELLINGS:
            spellings = frozenset(text.lower() for text in cells.texts()) - names.MISSING
        facts = cells.tally().thinned(), spellings, cells.is_category, cells.is_text, count
        census = cls(cells.name, cells.decimal, *facts)
        if not cells.is_text:
            return census
        return census._replace(
            words=count - int(cells.matching(f"^({names.NUMBER.pattern})$").sum()),
            has_codes=bool(cells.matching(r"^0\d").any()),
            is_long=bool(cells.matching(f"(?s)^.{{{_EXACT_DIGITS + 1}}}").any()),
        )

    @classmethod
    def merged(cls, parts: Sequence["Census"]) -> "Census":
        few = [part.spellings for part in parts if part.spellings is not None]
        return parts[0]._replace(
            tally=Tally.merged([part.tally for part in parts]),
            spellings=frozenset().union(*few) if len(few) == len(parts) else None,
            is_category=any(part.is_category for part in parts),
            is_text=any(part.is_text for part in parts),
            distinct=sum(part.distinct for part in parts),
            words=sum(part.words for part in parts),
            has_codes=any(part.has_codes for part in parts),
            is_long=any(part.is_long for part in parts),
        )

    @property
    def kind(self) -> "Kind":
        if self.spellings is not None and _are_flags(
            {_flag(s, self.decimal) for s in self.spellings}
        ):
            return "flags"
        if self.is_category or (self.is_text and not self._are_numbers()):
            return "text"
        is_varied = self.tally.slack or np.isfinite(self.tally.numbers).sum() > MOST_CATEGORIES
        if is_varied and not _is_code(self.name):
            return "bins"
        return "text" if self.is_long else "numbers"

    def _are_numbers(self) -> bool:
        if self.has_codes:
            return False
        if self.spellings is None:
            return self.distinct - self.words >= _MOSTLY * self.distinct
        share = 1 if len(self.spellings) < _MANY else _MOSTLY
        return names.mostly_match(names.NUMBER, list(self.spellings), share)


Kind = Literal["flags", "bins", "numbers", "text"]


class Rule(NamedTuple):
    kind: Kind
    bins: tuple[np.ndarray, np.ndarray] | None = None

    def applied(self, cells: Cells) -> tuple[np.ndarray, pa.ChunkedArray]:
        """A code for each cell, and the names of the codes. An empty name means absent."""
        name = cells.name
        if self.bins is not None:
            ends = [[*dict.fromkeys(map(cell_text, both))] for both in zip(*self.bins, strict=True)]
            labels = from_strings([*(f"{name}={'..'.join(both)}" for both in ends), ""])
            return np.searchsorted(self.bins[1], cells.numbers())[cells.codes], labels
        if self.kind == "flags":
            flags = (_flag(text.lower(), cells.decimal) for text in cells.texts())
            return cells.codes, from_strings(name if flag in _TRUE else "" for flag in flags)
        if self.kind == "text" and cells.is_text:
            prefix, nothing = from_strings([f"{name}=", ""])
            return cells.codes, pc.binary_join_element_wise(prefix, cells.distinct, nothing)
        texts = cells.texts()
        if self.kind == "numbers":
            texts = [*map(_plain, texts, cells.numbers())]
        return cells.codes, from_strings(f"{name}={text}" if text else "" for text in texts)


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


def _is_code(name: str) -> bool:
    return bool({"id", "code", "zip", "postcode", *names.LABELS} & set(names.words(name)))
