"""Delta Lake tables, in which only the log says which files are still part of the table."""

import glob
import io
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from graphops.errors import InputError
from graphops.readers.files import File, list_files
from graphops.readers.streams import read_whole
from graphops.storage.names import redact


def _listing(root: str, pattern: str) -> list[File]:
    try:
        return list_files(f"{glob.escape(root)}/{pattern}")
    except InputError:
        return []


def live_files(root: str, files: list[File]) -> list[File]:
    """Keep the files that a Delta table's log has added and not removed."""
    if not (log := _listing(root, "_delta_log/[0-9]*")):
        if _listing(root, ".hoodie/hoodie.prop*"):
            raise InputError(
                f"{redact(root)} is a Hudi table, which keeps old rows; export it as Parquet"
            )
        return files
    live: dict[str, dict[str, Any]] = {}
    try:
        for action in _actions(root, log):
            settings = dict((action.get("metaData") or {}).get("configuration") or {})
            if action.get("sidecar") or settings.get("delta.columnMapping.mode", "none") != "none":
                raise _unread(root, "column mapping or sidecar files")
            if added := action.get("add"):
                live[unquote(added["path"])] = added
            elif (gone := action.get("remove")) and gone.get("deletionVector") == live.get(
                unquote(gone["path"]), {}
            ).get("deletionVector"):
                live.pop(unquote(gone["path"]), None)
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        RecursionError,
        pa.ArrowException,
    ) as error:
        raise InputError(f"{redact(root)}: its _delta_log is damaged ({error})") from None
    if any(added.get("deletionVector") for added in live.values()):
        raise _unread(root, "deletion vectors")
    there = {below(file, root) for file in _listing(root, "**/*.parquet")}
    if lost := live.keys() - there:
        raise InputError(
            f"{redact(root)}: its _delta_log needs the file {min(lost)}, which is not there"
        )
    if not (kept := [file for file in files if below(file, root) in live]):
        raise InputError(f"{redact(root)} is empty: its _delta_log has removed every file")
    return kept


def _unread(root: str, feature: str) -> InputError:
    return InputError(
        f"{redact(root)} is a Delta table with {feature}, which are not read; export it as Parquet"
    )


def _parts(checkpoint: File) -> int:
    numbered = re.search(r"\.checkpoint\.[0-9]{10}\.([0-9]{10})\.parquet", checkpoint.base)
    return int(numbered[1]) if numbered else 1


def _actions(root: str, log: list[File]) -> Iterator[dict[str, Any]]:
    """Replay the commits, from the last checkpoint if the first ones were cleaned away."""
    import pyarrow.parquet

    commits = {int(f.base[:-5]): f for f in log if re.fullmatch(r"[0-9]{20}\.json", f.base)}
    points = [f for f in log if re.fullmatch(r"[0-9]{20}\.checkpoint.*\.parquet", f.base)]
    # A writer that died may have left some of a checkpoint's parts, which are named N of M.
    written = Counter((file.base[:20], _parts(file)) for file in points)
    points = [file for file in points if written[file.base[:20], _parts(file)] >= _parts(file)]
    start = max((int(file.base[:20]) for file in points), default=-1)
    for file in points:
        if int(file.base[:20]) == start:
            yield from pyarrow.parquet.read_table(io.BytesIO(read_whole(file))).to_pylist()
    for version in range(start + 1, max(commits, default=-1) + 1):
        if version not in commits:
            raise InputError(f"{redact(root)}: its _delta_log lacks version {version}")
        yield from (
            json.loads(line) for line in read_whole(commits[version]).splitlines() if line.strip()
        )


def address(file: File) -> str:
    return file.url if "://" in file.url else file.name.replace(os.sep, "/")


def below(file: File, root: str) -> str:
    """A file's path from the folder of its table."""
    return address(file).removeprefix(root + "/")
