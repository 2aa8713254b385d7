"""The small tables of a result that is being written, kept so that its report need not read them.

On a small graph, reading them back would take a tenth of the run.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from graphops.storage.folder import Folder

_MOST_BYTES = 100_000

_results: dict[str, dict[str, pa.Table]] = {}


@contextmanager
def keeping(result: Folder) -> Iterator[None]:
    """For a result whose tables each have one part, and are written once."""
    _results[f"{result.url}/"] = {}
    try:
        yield
    finally:
        del _results[f"{result.url}/"]


def keep(folder: Folder, name: str, table: pa.Table) -> None:
    if table.get_total_buffer_size() <= _MOST_BYTES:
        _tables_of(folder)[f"{folder.url}/{name.partition('/')[0]}"] = table


def kept(folder: Folder, name: str) -> pa.Table | None:
    return _tables_of(folder).get(f"{folder.url}/{name}")


def _tables_of(folder: Folder) -> dict[str, pa.Table]:
    for root, tables in _results.copy().items():
        if f"{folder.url}/".startswith(root):
            return tables
    return {}
