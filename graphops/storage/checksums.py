"""Checksums of the work files that a later run may reuse."""

import json
import os
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from graphops.storage.failures import DamagedError
from graphops.storage.folder import Folder

Map = Callable[[str, Callable[[Any], Any], Sequence[Any]], list[Any]]
"""An executor's ``map``."""

_BLOCK_BYTES = 1 << 20
_TASK_BYTES = 32 << 20


def checksums(folder: Folder, spread: Map, skip: Iterable[str] = ()) -> dict[str, str]:
    """Of each file in the folder, but for the names and subfolders in ``skip``.

    An object store keeps a checksum of its own. Files on a disk are read, by tasks if large.
    """
    found, sums = folder.files(skip), {}
    tasks: list[list[str]] = [[]]
    held = 0
    for name, facts in found.items():
        if facts.get("ETag"):
            sums[name] = f"{facts['size']} {facts['ETag']}"
            continue
        if held >= _TASK_BYTES:
            tasks, held = [*tasks, []], 0
        tasks[-1].append(name)
        held += facts["size"]
    read = partial(_read, folder)
    for share in spread("checksum", read, tasks) if len(tasks) > 1 else map(read, tasks):
        sums |= share
    return sums


def verify(folder: Folder, expected: dict[str, str], spread: Map, skip: Iterable[str] = ()) -> None:
    found = checksums(folder, spread, skip)
    for name, checksum in expected.items():
        if found.get(name) != checksum:
            raise DamagedError(f"{name} is {'damaged' if name in found else 'missing'}")


def signed(record: dict[str, Any]) -> dict[str, Any]:
    """The record with a checksum of itself."""
    as_read = json.loads(json.dumps(record))
    return record | {"crc": zlib.crc32(json.dumps(as_read).encode())}


def read_signed(folder: Folder, name: str) -> dict[str, Any]:
    """A record that an earlier release wrote has no checksum, and passes if it is JSON."""
    try:
        record = folder.read_json(name)
    except ValueError:
        record = None
    if not isinstance(record, dict):
        raise DamagedError(f"{name} is damaged")
    crc = record.pop("crc", None)
    if (crc is not None or "checksums" in record) and crc != signed(record)["crc"]:
        raise DamagedError(f"{name} is damaged")
    return record


def crc_of(path: str, limit: int) -> int:
    """Of a local file; of its two ends, if it is larger than ``limit``."""
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size <= limit:
            return zlib.crc32(file.read())
        start = file.read(limit // 2)
        file.seek(-(limit // 2), os.SEEK_END)
        return zlib.crc32(file.read(), zlib.crc32(start))


def _read(folder: Folder, names: list[str]) -> dict[str, str]:
    sums = {}
    for name in names:
        size = crc = 0
        with folder.reading(name) as file:
            while block := file.read(_BLOCK_BYTES):
                size, crc = size + len(block), zlib.crc32(block, crc)
        sums[name] = f"{size} {crc:08x}"
    return sums
