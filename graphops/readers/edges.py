"""Opening any edge input. The driver only looks at its start; workers read the splits."""

import hashlib
import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from graphops.errors import InputError
from graphops.readers.files import (
    File,
    files_fingerprint,
    is_pipe,
    list_files,
    open_pipe,
    write_scratch,
)
from graphops.readers.formats import adjacency, braces
from graphops.readers.formats.dense import dense_reading
from graphops.readers.formats.detect import detect_format, marked_format
from graphops.readers.formats.edgelist import table_reading
from graphops.readers.formats.tabular import first_with_rows, is_document
from graphops.readers.parts import table_parts
from graphops.readers.source import EdgeSource, ReadOptions, Split
from graphops.readers.splits import Reading, plan_splits
from graphops.readers.spool import spool
from graphops.readers.streams import compression
from graphops.readers.text.chunks import open_text
from graphops.readers.text.sniff import Head, read_head
from graphops.storage.names import digest


def open_edges(edges: Any, options: ReadOptions, scratch: str) -> EdgeSource:
    """Work out what an input is, and divide it among tasks.

    ``edges`` is a path, glob, folder or URL, a list of those, ``-`` for standard input, or an
    object that ``memory.py`` reads. What workers could not otherwise reach is copied to the folder
    ``scratch``.
    """
    paths = edges if isinstance(edges, list | tuple) else [edges]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        from graphops.readers.memory import open_memory

        return open_memory(edges, options, os.fspath(scratch))
    if is_pipe(edges):
        spooled = _spool(edges, os.fspath(scratch))
        files, identity = table_parts(None, [spooled]), spooled.stamp
    else:
        files = table_parts(edges, listed := list_files(edges, os.fspath(scratch)))
        live = {file.url for file in files}
        identity = files_fingerprint([file for file in listed if file.url in live])
    files = [file for file in files if file.size != 0] or files[:1]
    reading = _reading(files, options)
    if isinstance(reading.reader, Iterator):
        if len(files) > 1:
            raise InputError(f"{files[0].name} holds a matrix, which is one file and not several")
        splits: Sequence[Split] = spool(reading.reader, reading.weighted, os.fspath(scratch))[0]
    else:
        splits = plan_splits(reading.reader, files)
    codec = "zip" if files[0].member else compression(files[0])
    name = files[0].name + f" and {len(files) - 1:,} more" * (len(files) > 1)
    return replace(
        reading.source(
            splits, identity and digest(identity, tuple(options.key().values())), options
        ),
        description=f"{name}: " + f"{codec}, " * bool(codec) + reading.description,
        details={**reading.details, "files": len(files), "compression": codec},
    )


def _spool(pipe: Any, scratch: str) -> File:
    content = hashlib.sha256()

    def blocks() -> Iterator[bytes]:
        with open_pipe(pipe) as stream:
            while block := stream.read(1 << 22):
                content.update(block)
                yield block

    file = write_scratch(scratch, f"input-{uuid.uuid4().hex}", blocks())
    name = "standard input" if pipe == "-" else os.fspath(pipe)
    return replace(file, name=name, stamp=content.hexdigest())


def _reading(files: list[File], options: ReadOptions) -> Reading:
    format = detect_format(files[0], options.format, options.encoding)
    if format in ("npy", "npz", "mat"):
        from graphops.readers.formats.saved_arrays import load_array
        from graphops.readers.memory import object_reading

        return object_reading(
            load_array(files[0], format, options),
            replace(options, weight=None),
            files[0].name,
            f".{format}",
        )
    if format in (None, "adjacency", "sif", "metis", "mtx", "konect"):
        head = read_head(open_text(files[0], options.encoding))
        if format is None and not (options.source or options.target or options.delimiter):
            format = marked_format(head.lines)
        if format not in ("tgf", "lgl") and (reading := _from_lines(files, head, options, format)):
            return reading
    if is_document(files[0], format, options):
        from graphops.readers.formats.documents import document_reading
        from graphops.readers.formats.registry import DOCUMENTS

        _refuse_columns(files[0], options.source or options.target)
        return document_reading(files, options, DOCUMENTS[format or ""])
    index, table = first_with_rows(files, options, for_edges=True)
    return dense_reading(table, options) or table_reading(files[index], table, options)


def _refuse_columns(file: File, named: object) -> None:
    if named:
        raise InputError(
            f"{file.name} is not a table, so it has no column {named!r}; "
            "leave that option out, or pass --format edgelist"
        )


def _from_lines(
    files: list[File], head: Head, options: ReadOptions, format: str | None
) -> Reading | None:
    """Open the text formats that are not plain tables, or return ``None`` for one that is."""
    if not head.lines.strip():
        return None
    if format is None and len(files) == 1 and braces.has_braces(head):
        return table_reading(files[0], *braces.open_braces(head, options))
    named = options.source or options.target or options.weight
    if format is None:
        is_list = adjacency.is_hama(head) or adjacency.is_adjacency(head)
        if named or options.delimiter or not is_list:
            return None
    _refuse_columns(files[0], format != "konect" and named)
    if format in (None, "adjacency", "sif"):
        return adjacency.adjacency_reading(head, options, format or "adjacency")
    if len(files) > 1:
        raise InputError(f"{files[0].name}: a graph in {format} format is one file, not several")
    from graphops.readers.formats import market, metis

    readers = {"metis": metis.metis_reading, "mtx": market.market_reading}
    return readers.get(format or "", market.konect_reading)(head, options)
