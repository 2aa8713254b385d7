"""Signs, in an ingested graph of any format, that the input was not what it was taken for."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_numpy
from graphops.graph.layout import Layout
from graphops.readers import names
from graphops.readers.arrays import from_strings
from graphops.readers.ids import match_ids
from graphops.readers.source import EdgeSource

_FEW = 8
_EXAMINED_IDS = 2_000_000
"""Spellings are compared among about this many ids, so that memory does not follow the graph."""
_NEVER_NAMES = ("\\N", "#N/A", "N/A", "n/a", "<NA>", "NULL", "NaN")
_MISSING = (*_NEVER_NAMES, "NA", "na", "nan", "null", "None", "none", "-", "?", ".", "undefined")
_MISSING_NUMBERS = (-1, -9, -99, -999, -9999)

Has = Callable[[Any], np.ndarray]


def graph_doubts(layout: Layout, source: EdgeSource, vouched: Has) -> list[str]:
    """One sentence for each doubt, naming the option that settles it. Most graphs have none.

    ``vouched`` flags the ids that the user listed as vertices, whose spelling is beyond doubt.
    """
    doubts = [*_counts(layout), *_first_row(layout, source.first_row)]
    last = int(np.searchsorted(layout.bounds[1:-1], _EXAMINED_IDS))
    is_text = layout.counts["ids"] == "text"
    ids = pa.concat_arrays([layout.ids(at) for at in range(last + 1 if is_text else 1)])
    doubts += _missing_marks(layout, ids, vouched)
    if is_text:
        ids = ids.unique() if layout.bipartite else ids
        is_open = ~vouched(ids)
        doubts += [*_leftovers(ids, is_open), *_lookalikes(ids, is_open)]
    if (
        layout.edges >= _FEW
        and layout.counts["max_degree"] == 1
        and not (doubts or source.warnings)
    ):
        doubts.append(
            "no two edges share a vertex, as when a table of vertices or the wrong columns are "
            "read; give such a table to --vertices, or name the ends with --source and --target"
        )
    return doubts


def _counts(layout: Layout) -> Iterator[str]:
    counts, rows = layout.counts, layout.counts["rows"]
    if counts["zero_weights"] > max(1, rows / 10):
        yield (
            f"{counts['zero_weights']:,} of the {rows:,} rows have weight 0 and are dropped; if "
            "that column is not a strength, pass --unweighted, or name another with --weight"
        )
    elif rows >= _FEW and counts["self_loops"] > 0.9 * rows:
        yield (
            f"{counts['self_loops']:,} of the {rows:,} rows join a vertex to itself and are "
            "dropped; name the ends with --source and --target"
        )


def _degrees(layout: Layout, wanted: Sequence[object]) -> dict[str, int]:
    """The degrees of those of these ids that are vertices."""
    texts, found = [str(id) for id in wanted], Counter[str]()
    for index in range(len(layout.bounds) - 1):
        at = match_ids(layout.ids(index), from_strings(texts))
        for vertex in np.flatnonzero(at >= 0):
            offsets = layout.partition(index).offsets
            found[texts[at[vertex]]] += int(offsets[vertex + 1] - offsets[vertex])
    return found


def _first_row(layout: Layout, row: tuple[str, ...]) -> Iterator[str]:
    """Doubt a first row that gives the graph's sizes, or that is words found nowhere else."""
    vertices, rows = layout.bounds[-1], layout.counts["rows"] - 1
    if len(row) < 2 or rows < _FEW:
        return
    if all(cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in row):
        numbers = list(map(int, row))
        count = numbers[-1] if numbers[0] == numbers[1] else numbers[1]
        is_size = count in (rows, rows / 2) and vertices - 2 <= numbers[0] <= 1.5 * vertices
        kind = (
            "gives the numbers of vertices and edges"
            if is_size and _degrees(layout, [count]).get(str(count), 0) <= 1
            else ""
        )
    else:
        is_wordy = not any(names.NUMBER.fullmatch(cell) for cell in row[:2])
        # In a sparse graph, an edge that touches no other is no surprise.
        is_lone = (
            is_wordy
            and layout.edges >= 1.5 * vertices
            and max(_degrees(layout, row[:2]).values(), default=0) == 1
        )
        kind = "has ids that occur nowhere else, like a header" if is_lone else ""
    if kind:
        yield (
            f"the first row, {' '.join(row)!r}, was read as an edge, but it {kind}; pass --header "
            "to skip it, or --no-header if it is an edge"
        )


def _missing_marks(layout: Layout, ids: pa.Array, vouched: Has) -> Iterator[str]:
    if pa.types.is_integer(ids.type):
        lowest = ids[:2].to_pylist()
        marks = lowest[:1] if lowest[0] in _MISSING_NUMBERS and lowest[-1] >= 0 else []
        are_numbers = False
    else:
        marks = list(_MISSING)
        others = [id for id in ids[:: max(1, len(ids) // 500)].to_pylist() if id not in _MISSING]
        are_numbers = len(others) >= _FEW and names.all_match(names.NUMBER, others)
    hub = max(3, min(4 * layout.edges / layout.bounds[-1], layout.counts["max_degree"]))
    for mark, degree in _degrees(layout, marks).items() if marks else ():
        is_odd = mark in _NEVER_NAMES or are_numbers or degree >= hub
        if degree and is_odd and not vouched([mark])[0]:
            yield (
                f"the id {mark} looks like a missing value, but was read as one vertex with "
                f"{degree:,} edges; remove those rows, or list it in --vertices if it is a vertex"
            )


def _leftovers(ids: pa.Array, is_open: np.ndarray) -> Iterator[str]:
    """Doubt ids that hold pieces of a tuple or list, which the file's parsing should have taken."""
    sample = [ids[int(at)].as_py() for at in np.flatnonzero(is_open)[:: max(1, len(ids) // 2000)]]
    least = max(3, len(sample) / 10)
    torn = [id for id in sample if _is_torn(id)]
    if len(torn) >= least:
        yield (
            f"ids such as {torn[0][:60]!r} still hold brackets, quotes or separators; pass "
            "--delimiter or --format, or list them in --vertices if they are meant"
        )
        return
    for mark in ";|, ":
        lists = [[part.strip(" '\"") for part in id.strip("[]{}").split(mark)] for id in sample]
        parts = Counter(part for items in lists if len(items) > 1 for part in items)
        if sum(len(items) > 1 for items in lists) < least:
            continue
        known = (match_ids(from_strings(part or mark for part in parts), ids) >= 0).mean()
        # Names of the form `sp|P04637|P53` have a fixed number of parts, and lists do not.
        is_ragged = mark in ";|" and len({len(items) for items in lists} - {1}) > 2
        if known > (0.8 if mark == " " else 0.5) or is_ragged:
            yield (
                f"ids such as {max(sample, key=lambda id: id.count(mark))[:60]!r} look like lists "
                "of ids, but each was read as one vertex; pass --format adjacency to split them, "
                "or list them in --vertices if they are meant"
            )
            return


def _is_torn(id: str) -> bool:
    is_unbalanced = any(id.count(one) != id.count(other) for one, other in ("()", "[]", "{}"))
    return (
        is_unbalanced or id.endswith((",", ";")) or (id.count('"') == 1 and '"' in id[0] + id[-1])
    )


def _lookalikes(ids: pa.Array, is_open: np.ndarray) -> Iterator[str]:
    """Doubt ids that differ only in case, blanks or Unicode form."""
    plain = ids
    if not pc.all(pc.string_is_ascii(ids)).as_py():
        plain = pc.replace_substring_regex(pc.utf8_normalize(ids, "NFKD"), r"\p{Cf}", "")
    if pc.any(pc.match_substring_regex(plain, r"\s")).as_py():
        plain = pc.utf8_trim_whitespace(pc.replace_substring_regex(plain, r"\s+", " "))
    plain = pc.utf8_lower(plain)
    if plain.equals(ids):
        return
    codes = to_numpy(plain.dictionary_encode().indices)
    # Single letters, as in an alphabet of a to Z, are told apart by case on purpose.
    twins = (np.bincount(codes)[codes] > 1) & is_open & (to_numpy(pc.utf8_length(ids)) > 1)
    if twins.any():
        one, other = (
            ids[int(at)].as_py()[:60] for at in np.flatnonzero(codes == codes[twins.argmax()])[:2]
        )
        yield (
            f"{np.count_nonzero(twins):,} ids differ from another only in case, blanks or Unicode "
            f"form, such as {one!a} and {other!a}, and were read as different vertices; make them "
            "the same, or list them in --vertices if they are meant"
        )
