"""Parquet and Arrow files as tables."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.arrays import chunked, plain_strings
from graphops.readers.files import File
from graphops.readers.frames import pandas_index, sample_rows
from graphops.readers.streams import can_seek, open_seekable
from graphops.readers.table import SAMPLE_ROWS, Block, Request, Table
from graphops.storage.failures import explain

_BLOCK_ROWS, _BLOCK_CELLS = 1 << 18, 1 << 22


class _Parquet:
    """The row groups of a Parquet file."""

    def __init__(self, stream: Any) -> None:
        import pyarrow.parquet

        self.file = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        self.schema = self.file.schema_arrow
        self.groups = self.file.num_row_groups

    def rows(self, group: int) -> int:
        return self.file.metadata.row_group(group).num_rows

    def read(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        return self.file.iter_batches(rows, [group], names, use_threads=False)


class _Arrow:
    """The record batches of an Arrow (Feather) file. Those of a stream are one group."""

    def __init__(self, stream: Any) -> None:
        self.stream, is_file = stream, stream.read(6) == b"ARROW1"
        stream.seek(0)
        self.file = pa.ipc.open_file(stream) if is_file else None
        self.schema = (self.file or pa.ipc.open_stream(stream)).schema
        self.groups = self.file.num_record_batches if self.file else 1

    def rows(self, group: int) -> int:
        return self.file.get_batch(group).num_rows if self.file else 0

    def read(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        self.stream.seek(0)
        for batch in [self.file.get_batch(group)] if self.file else pa.ipc.open_stream(self.stream):
            yield from (batch.slice(start, rows) for start in range(0, len(batch), rows))


@contextmanager
def _opened(file: File, kind: str) -> Iterator[_Parquet | _Arrow]:
    with open_seekable(file) as stream:
        try:
            yield _Parquet(stream) if kind == "Parquet" else _Arrow(stream)
        except (pa.ArrowException, OSError) as error:
            is_absurd = re.search(r"alloc of size \d{13}", str(error))  # A size that damage gave.
            if isinstance(error, MemoryError | ConnectionError | TimeoutError) and not is_absurd:
                raise
            raise InputError(
                f"{file.name} is truncated, damaged or not {kind} ({explain(error)})"
            ) from None


@dataclass(frozen=True, kw_only=True)
class ColumnarTable(Table):
    file: File
    groups: int

    def most_shares(self) -> int:
        return max(self.groups, 1) if can_seek(self.file) else 1

    def blocks(self, request: Request) -> Iterator[Block]:
        first, stop = (self.groups * (request.share + end) // request.shares for end in (0, 1))
        with _opened(self.file, self.kind) as reader:
            wanted = [reader.schema.names[column] for column in request.columns]
            done, rows = 0, min(_BLOCK_ROWS, _BLOCK_CELLS // len(wanted))
            for group in range(first, stop):
                for batch in reader.read(group, wanted, rows):

                    def where(row: int, done: int = done) -> str:
                        return f"{self.name}, row {self._rows_before(first) + done + row + 1}"

                    yield Block(
                        [plain_strings(chunked(batch.column(name))) for name in wanted], where
                    )
                    done += len(batch)

    def _rows_before(self, group: int) -> int:
        with _opened(self.file, self.kind) as reader:
            return sum(map(reader.rows, range(group)))


def open_columnar(file: File, format: str) -> ColumnarTable:
    kind = format.capitalize()
    with _opened(file, kind) as reader:
        if len(set(reader.schema.names)) < len(reader.schema.names):
            raise InputError(f"{file.name}: two columns have the same name")
        if isinstance(reader, _Parquet) and file.size:
            limits.require_unpackable(file.name, file.size, 4 * reader.file.metadata.num_rows)
        batches = (reader.read(g, reader.schema.names, SAMPLE_ROWS) for g in range(reader.groups))
        first = next((batch for group in batches for batch in group if len(batch)), None)
        return ColumnarTable(
            name=file.name,
            kind=kind,
            names=reader.schema.names,
            width=len(reader.schema.names),
            sample=[] if first is None else sample_rows([chunked(c) for c in first.columns]),
            index=pandas_index(reader.schema),
            file=file,
            groups=reader.groups,
        )
