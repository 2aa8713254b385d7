"""Attributes from a wide table, or from rows of vertex, attribute and value that melt one."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.readers.arrays import chunked, is_blank, joined
from graphops.readers.bins import Tally
from graphops.readers.census import Cells, Census, Rule
from graphops.readers.shares import Passes, Share
from graphops.readers.vertex_table import as_text, rows_with

Key = int | str
Columns = Callable[[pa.Table], Iterator[tuple[Key, Cells]]]
"""Finds the columns in a batch whose first are the values."""


def side_by_side(
    header: Sequence[str], decimal: str | None, batch: pa.Table
) -> Iterator[tuple[Key, Cells]]:
    rows = np.arange(len(batch))
    return ((at, Cells.of(name, batch[at], rows, decimal)) for at, name in enumerate(header))


def melted(what: str, decimal: str | None, batch: pa.Table) -> Iterator[tuple[Key, Cells]]:
    """From a column of names, and one of values."""
    coded = as_text(batch[0], what).fill_null("").combine_chunks().dictionary_encode()
    codes, values = to_numpy(coded.indices), batch[1].combine_chunks()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for name, rows in zip(coded.dictionary.to_pylist(), groups, strict=True):
        yield name, Cells.of(name, chunked(values.take(rows)), rows, decimal)


def wide_shares(shares: Sequence[Share], columns: Columns, passes: Passes) -> list[Share]:
    """Each column is judged whole, so the attributes do not depend on how the rows are cut."""
    parts = defaultdict(list)
    for batch in passes.each(partial(_censuses, columns), shares):
        for key, part in batch.items():
            parts[key].append(part)
    whole = {key: Census.merged(own) for key, own in parts.items()}
    kinds = {key: census.kind for key, census in whole.items()}
    tallies = {key: whole[key].tally for key, kind in kinds.items() if kind == "bins"}
    if brackets := {key: tally.brackets() for key, tally in tallies.items() if tally.slack}:
        found = passes.each(partial(_near_borders, columns, brackets), shares)
        for key in brackets:
            tallies[key] = Tally.merged([batch[key] for batch in found if key in batch])
    rules = {
        key: Rule(kind, tallies[key].bins() if key in tallies else None)
        for key, kind in kinds.items()
    }
    return [share.map(partial(_attributes, columns, rules)) for share in shares]


def _censuses(columns: Columns, batch: pa.Table) -> dict[Key, Census]:
    return {key: Census.of(cells) for key, cells in columns(batch)}


def _near_borders(
    columns: Columns, brackets: Mapping[Key, np.ndarray], batch: pa.Table
) -> dict[Key, Tally]:
    return {
        key: cells.tally().within(brackets[key]) for key, cells in columns(batch) if key in brackets
    }


def _attributes(columns: Columns, rules: Mapping[Key, Rule], batch: pa.Table) -> pa.Table:
    """A row that has none gets a null."""
    rows, codes, labels, count = [], [], [], 0
    is_bare = np.ones(len(batch), bool)
    for key, cells in columns(batch):
        own, names = rules[key].applied(cells)
        is_named = ~is_blank(names)[own]
        rows.append(cells.rows[is_named])
        codes.append(count + own[is_named])
        labels.append(names)
        is_bare[rows[-1]], count = False, count + len(names)
    bare = np.flatnonzero(is_bare)
    places = np.concatenate([*codes, np.full(len(bare), count)])
    names = joined([*labels, chunked(pa.nulls(1))], pa.string())
    return rows_with(batch, np.concatenate([*rows, bare]), names.take(to_arrow(places)))
