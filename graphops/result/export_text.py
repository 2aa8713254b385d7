"""Building text a column at a time, for the exports."""

from string import Formatter

import pyarrow as pa
import pyarrow.compute as pc

from graphops.errors import InputError

BATCH_ROWS = 100_000


def as_text(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    text = pc.cast(values, pa.large_string())
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def fill(template: str, **columns: pa.Array) -> pa.Array:
    """``template.format(...)`` for every row of some text columns."""
    parts = []
    for literal, name, _, _ in Formatter().parse(template):
        parts += [_literal(literal), columns[name]] if name else [_literal(literal)]
    return pc.binary_join_element_wise(*parts, _literal(""))


def join_runs(text: pa.Array, offsets: pa.Array, separator: str) -> pa.Array:
    """One value for each run of rows between two offsets."""
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, text), _literal(separator))


def joined(text: pa.Array) -> bytes:
    """All the rows, end to end."""
    return join_runs(text, pa.array([0, len(text)]), "")[0].as_buffer().to_pybytes()


def matches(text: pa.Array, pattern: str) -> pa.BooleanArray:
    return pc.match_substring_regex(text, pattern)


def refuse(ids: pa.Array, pattern: str, cause: str) -> None:
    if bad := ids.filter(matches(ids, pattern)):
        raise InputError(f"The id {bad[0].as_py()!r} {cause}. Export to .csv instead.")


def _literal(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())
