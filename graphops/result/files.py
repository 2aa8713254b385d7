"""The files of a result folder."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from graphops.errors import InputError
from graphops.storage.folder import Folder
from graphops.storage.names import redact

FORMAT_VERSION = 1

RUN = "run.json"
MEMBERSHIPS = "memberships.parquet"
COMMUNITIES = "communities.parquet"
EDGES = "edges.parquet"
LINKS = "links.parquet"
CHANGES = "changes.parquet"
COMMUNITY_ATTRIBUTES = "community_attributes.parquet"
REPORT = "report.html"
LEVELS = "levels.parquet"
NAMES = "names.parquet"
MOST_LEVELS = 6


def level_folder(level: int) -> str:
    """It holds the tables and ``run.json`` of a level other than the chosen one."""
    return f"level-{level}"


FILES: tuple[str, ...] = (
    MEMBERSHIPS,
    COMMUNITIES,
    EDGES,
    LINKS,
    CHANGES,
    COMMUNITY_ATTRIBUTES,
    REPORT,
    RUN,
)
FILES += (LEVELS, NAMES, *map(level_folder, range(MOST_LEVELS)))

COMPARISON = "comparison.json"
COMPARISON_TABLE = "comparison.csv"
COMPARISON_FILES = (COMPARISON_TABLE, COMPARISON)


def part_name(name: str, index: int) -> str:
    return f"{name}/part-{index:05}.parquet"


def write_table(folder: Folder, name: str, table: pa.Table, more: Iterable[pa.Table] = ()) -> None:
    """``more`` holds further rows, which need not all be in memory at once."""
    repetitive = [column for column in ("community", "label") if column in table.column_names]
    with (
        folder.writing(name) as file,
        pq.ParquetWriter(file, table.schema, use_dictionary=repetitive) as writer,
    ):
        for rows in chain([table], more):
            writer.write_table(rows)


def read_parts(folder: Folder, name: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """A table that is stored as one file or as a folder of parts."""
    is_folder = folder.fs.isdir(folder.path(name))
    parts = [f"{name}/{part}" for part in (folder / name).names() if part.startswith("part-")]
    for part in parts if is_folder else [name]:
        try:
            with folder.reading(part) as file:
                yield pq.ParquetFile(file).read(columns, use_threads=False)
        except (FileNotFoundError, pa.ArrowInvalid) as error:
            raise InputError(redact(f"{folder.url}/{part}: cannot be read: {error}")) from error


def read_table(folder: Folder, name: str, columns: list[str] | None = None) -> pa.Table:
    return pa.concat_tables(read_parts(folder, name, columns))


def read_run(folder: Folder) -> dict[str, Any]:
    where = redact(folder.url)
    try:
        run = folder.read_json(RUN)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{where}: not a graphops result: it has no {RUN}") from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{where}/{RUN}: not valid JSON: {error}") from None
    if not isinstance(run, dict) or not {"format_version", "method", "graph"} <= run.keys():
        raise InputError(f"{where}: not a graphops result: its {RUN} is another program's")
    if run["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{where}: the result has format {run['format_version']}, and this graphops reads "
            f"format {FORMAT_VERSION}; upgrade graphops"
        )
    return run
