"""The files of a result folder."""

import json
import posixpath
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from graphops.errors import InputError
from graphops.result import fresh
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
TIES = "ties.parquet"
STRENGTHS = "strengths.parquet"
CHANCE = "chance.parquet"
SKETCH = "sketch.parquet"
SKETCH_EDGES = "sketch_edges.parquet"
MOST_LEVELS = 6


def level_folder(level: int) -> str:
    """It holds the tables and ``run.json`` of a level other than the chosen one."""
    return f"level-{level}"


def level_folders(folder: Folder, count: int, chosen: int) -> list[Folder]:
    """Where each level's own tables are. Those of the chosen level are the result's."""
    return [folder if n == chosen else folder / level_folder(n) for n in range(count)]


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
FILES += (LEVELS, NAMES, TIES, STRENGTHS, CHANCE, SKETCH, SKETCH_EDGES)
FILES += tuple(map(level_folder, range(MOST_LEVELS)))

MOVED = "moved"
"""A manifest has this key only while its files are being put in place, and says where they are."""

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
        pq.ParquetWriter(
            file, table.schema, use_dictionary=repetitive, write_page_checksum=True
        ) as writer,
    ):
        writer.write_table(table)
        is_whole = True
        for rows in more:
            writer.write_table(rows)
            is_whole = False
    if is_whole:
        fresh.keep(folder, name, table)


def live(folder: Folder) -> Folder:
    """Where the result's files are now: in ``folder``, unless it is just being replaced."""
    return _home(folder, _manifest(folder))


def has(folder: Folder, name: str) -> bool:
    listed = _manifest(folder).get("files")
    return folder.exists(name) if listed is None else bool(_under(name, listed))


def part_urls(folder: Folder, name: str) -> list[str]:
    """The files of a table, for a reader that should not list the folder itself."""
    record = _manifest(folder)
    home = _home(folder, record)
    return [(home / part).url for part in _parts(home, record, name)]


def read_parts(folder: Folder, name: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """A table that is stored as one file or as a folder of parts, as the manifest names them."""
    record = _manifest(folder)
    for part in _parts(_home(folder, record), record, name):
        try:
            table = _read_part(_home(folder, record), part, columns)
        except InputError:
            before, record = record, same_run(folder, record)
            if before.get(MOVED) == record.get(MOVED):
                raise
            table = _read_part(_home(folder, record), part, columns)
        yield table
    same_run(folder, record)


def read_table(folder: Folder, name: str, columns: list[str] | None = None) -> pa.Table:
    if (table := fresh.kept(folder, name)) is not None:
        return table if columns is None else table.select(columns)
    return pa.concat_tables(read_parts(folder, name, columns))


def read_part(url: str, columns: list[str] | None = None) -> pa.Table:
    """One of the ``part_urls``. Afterwards, ``same_run`` tells whether all were of one result."""
    return _read_part(Folder(url).parent, Folder(url).name, columns)


def _read_part(home: Folder, part: str, columns: list[str] | None) -> pa.Table:
    """The bytes are fetched first, so that a failing store is not taken for a damaged table."""
    try:
        content = home.read_bytes(part)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(redact(f"{home.url}/{part}: cannot be read: no such file")) from error
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        return file.read(columns, use_threads=False)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(redact(f"{home.url}/{part}: cannot be read: {error}")) from error


def _manifest(folder: Folder) -> dict[str, Any]:
    """Empty for a result that is still being written."""
    try:
        return _parsed(folder.read_bytes(RUN))
    except (FileNotFoundError, NotADirectoryError):
        return {}


@lru_cache(8)
def _parsed(manifest: bytes) -> dict[str, Any]:
    """A manifest is read before and after each table, and is seldom new. The value is shared."""
    return json.loads(manifest)


def same_run(folder: Folder, record: dict[str, Any]) -> dict[str, Any]:
    if (now := _manifest(folder)).get("id") != record.get("id"):
        raise InputError(f"{redact(folder.url)}: a later run replaced this result; load it again")
    return now


def _home(folder: Folder, record: dict[str, Any]) -> Folder:
    for step in record[MOVED]["to"].split("/") if MOVED in record else ():
        folder = folder.parent if step == posixpath.pardir else folder / step
    return folder


def _parts(home: Folder, record: dict[str, Any], name: str) -> list[str]:
    if "files" in record:
        return _under(name, record["files"]) or [name]
    parts = [f"{name}/{part}" for part in (home / name).names() if part.startswith("part-")]
    return parts or [name]


def _under(name: str, listed: list[str]) -> list[str]:
    return [file for file in listed if file == name or file.startswith(f"{name}/")]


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
