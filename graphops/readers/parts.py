"""The files that make up one table: the live ones of a Delta table, and Hive's folders."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import unquote

import numpy as np

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.arrays import from_strings
from graphops.readers.files import File, list_files
from graphops.readers.formats.delta import address, below, live_files
from graphops.readers.streams import (
    compression,
    open_stored,
    open_stream,
    read_up_to,
    unpacked,
)
from graphops.readers.table import Block, Request, Table


@dataclass(frozen=True)
class Part(File):
    """A file in folders such as ``year=2024``, which give a value to all its rows."""

    folders: tuple[tuple[str, str], ...] = ()


def table_parts(source: Any, files: list[File] | None = None) -> list[File]:
    """List the files that hold an input's rows. ``files`` is its listing, if that is at hand."""
    files = list_files(source) if files is None else files
    if isinstance(source, str | os.PathLike) and files[0].content is None and not files[0].origin:
        root = _root(os.path.expanduser(os.fspath(source)), files[0])
        if root is not None:
            files = live_files(root, files) if files[0].suffix == ".parquet" else files
            files = [_with_folders(file, root) for file in files]
    parts = unpacked(files)
    limits.require_unpackable(
        files[0].name, *(sum(f.size or 0 for f in some) for some in (files, parts))
    )
    _probe(parts[0])
    return parts


def _root(location: str, first: File) -> str | None:
    """The folder that the user named, or in which a glob starts, spelled as its files spell it."""
    path, place = location.rpartition("://")[2].rstrip("/"), address(first)
    if path + "/" not in place and glob.has_magic(path) and not place.endswith(path):
        path = os.path.dirname(re.split(r"[*?[]", path)[0])
        if not path:
            return "."
    before, found, _ = place.partition(path.lstrip("/") + "/")
    return before + found[:-1] if found else None


def _with_folders(file: File, root: str) -> File:
    pairs = [folder.split("=", 1) for folder in below(file, root).split("/")[:-1] if "=" in folder]
    folders = tuple(
        (unquote(key), unquote(value).replace("__HIVE_DEFAULT_PARTITION__", ""))
        for key, value in pairs
    )
    return Part(**vars(file), folders=folders) if folders else file


def _probe(file: File) -> None:
    """Unpack the start of a compressed file, and more of it only if that swells."""
    for size in (1 << 16, 1 << 20) if compression(file) else ():
        with open_stored(file) as raw:
            start = File("-", file.name, size, content=read_up_to(raw, size))
        total = 0
        with suppress(InputError), open_stream(start) as stream:  # The start alone is truncated.
            while total <= limits.UNPACKED_BYTES and (block := stream.read(1 << 20)):
                total += len(block)
        limits.require_unpackable(file.name, size, total)
        if total < limits.UNPACKED_BYTES >> 5:
            return


@dataclass(frozen=True, kw_only=True)
class _FolderTable(Table):
    """A file's own columns, and then one for each of its folders."""

    inner: Table
    constants: list[str]

    def most_shares(self) -> int:
        return self.inner.most_shares()

    def blocks(self, request: Request) -> Iterator[Block]:
        width = self.inner.width
        own = [column for column in request.columns if column < width] or [0]
        numeric = request.numeric if request.numeric in own else None
        for block in self.inner.blocks(replace(request, columns=own, numeric=numeric)):
            found = dict(zip(own, block.columns, strict=True))
            zeros = to_arrow(np.zeros(len(block.columns[0]), np.int32))
            for column in set(request.columns) - found.keys():
                found[column] = from_strings([self.constants[column - width]]).take(zeros)
            yield Block([found[column] for column in request.columns], block.where)


def with_folders(table: Table, folders: tuple[tuple[str, str], ...]) -> Table:
    added = {key: value for key, value in folders if key not in (table.names or ())}
    values, width = list(added.values()), table.width + len(added)
    return _FolderTable(
        name=table.name,
        kind=table.kind,
        names=[*(table.names or ()), *added],
        width=width,
        sample=[[*row[: table.width], *values] for row in table.sample],
        notes=table.notes,
        decimal=table.decimal,
        index=table.index,
        from_path=tuple(range(table.width, width)),
        inner=replace(table, sample=[]),
        constants=values,
    )
