"""Reading a few rows of a result's large tables, one row group at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers.arrays import to_mask
from graphops.result import files
from graphops.storage.folder import Folder
from graphops.storage.names import redact

STRONGEST = 8
"""How many of a vertex's edges the sketch ranks."""

Places = dict[int, np.ndarray]
"""Rising row numbers, by the number of their part. They hold for every table of the same rows."""


@contextmanager
def _opened(url: str) -> Iterator[pq.ParquetFile]:
    try:
        with Folder(url).reading("") as file:
            yield pq.ParquetFile(file, page_checksum_verification=True)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(redact(f"{url}: cannot be read: {error}")) from error


def _groups(file: pq.ParquetFile) -> Iterator[tuple[int, int, int]]:
    """Each row group's number, first row, and the row after its last."""
    first = 0
    for group in range(file.num_row_groups):
        count = file.metadata.row_group(group).num_rows
        yield group, first, first + count
        first += count


def schema(folder: Folder, name: str) -> pa.Schema:
    with _opened(files.part_urls(folder, name)[0]) as file:
        return file.schema_arrow


def of_vertices(folder: Folder, name: str, vertices: np.ndarray) -> Places:
    """The rows of some vertices, given by their rising places in the order of the memberships.

    The table is the memberships themselves, or one with a row for each vertex.
    """
    places: Places = {}
    seen = 0
    for number, part in enumerate(files.part_urls(folder, name)):
        with _opened(part) as file:
            count = file.metadata.num_rows
            if name != files.MEMBERSHIPS:
                starts = np.arange(count)
            else:
                primary = file.read(["primary"], use_threads=False)["primary"]
                starts = np.flatnonzero(to_mask(primary))
        own = vertices[slice(*np.searchsorted(vertices, [seen, seen + len(starts)]))] - seen
        seen += len(starts)
        if len(own):
            lengths = np.append(starts, count)[own + 1] - starts[own]
            before = np.cumsum(lengths) - lengths
            places[number] = np.repeat(starts[own] - before, lengths) + np.arange(lengths.sum())
    return places


def batches(folder: Folder, name: str) -> Iterator[pa.Table]:
    for part in files.part_urls(folder, name):
        with _opened(part) as file:
            for group, _, _ in _groups(file):
                yield file.read_row_group(group, use_threads=False)


def where(folder: Folder, name: str, column: str, values: pa.Array) -> Places:
    """The rows that have one of the values in a column."""
    places: Places = {}
    if not len(values):
        return places
    low, high = (end.as_py() for end in pc.min_max(values).values())
    for number, part in enumerate(files.part_urls(folder, name)):
        with _opened(part) as file:
            at, found = file.schema_arrow.get_field_index(column), []
            for group, first, _ in _groups(file):
                if _may_hold(file.metadata.row_group(group).column(at).statistics, low, high):
                    cells = file.read_row_group(group, [column], use_threads=False)[column]
                    found.append(first + np.flatnonzero(to_mask(pc.is_in(cells, values))))
        if any(map(len, found)):
            places[number] = np.concatenate(found)
    return places


def _may_hold(range_: Any, low: Any, high: Any) -> bool:
    return not (range_ and range_.has_min_max) or (range_.min <= high and low <= range_.max)


def take(
    folder: Folder, name: str, places: Places | None, columns: list[str] | None = None
) -> pa.Table:
    """With None for the places, every row."""
    if places is None:
        return files.read_table(folder, name, columns)
    parts, tables = files.part_urls(folder, name), []
    for number, rows in places.items():
        with _opened(parts[number]) as file:
            for group, first, stop in _groups(file):
                if len(wanted := rows[slice(*np.searchsorted(rows, [first, stop]))]):
                    whole = file.read_row_group(group, columns, use_threads=False)
                    is_all = len(wanted) == len(whole)
                    tables.append(whole if is_all else whole.take(to_arrow(wanted - first)))
    return pa.concat_tables(tables) if tables else schema(folder, name).empty_table()


def matching(folder: Folder, name: str, column: str, values: pa.Array) -> pa.Table:
    return take(folder, name, where(folder, name, column, values))


def vertex_place(folder: Folder, part: int, row: int) -> Places:
    """Where the vertex of a row of the memberships is in a table with a row for each vertex."""
    with _opened(files.part_urls(folder, files.MEMBERSHIPS)[part]) as file:
        primary = file.read(["primary"], use_threads=False)["primary"]
    return {part: np.array([np.count_nonzero(to_mask(primary[: row + 1])) - 1])}


def weights_of(edges: pa.Table) -> np.ndarray:
    return to_numpy(edges["weight"]) if "weight" in edges.column_names else np.ones(len(edges))
