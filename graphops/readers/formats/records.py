"""JSON Lines, and JSON arrays of rows, as tables."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from graphops.errors import InputError
from graphops.readers import limits, names
from graphops.readers.arrays import from_strings
from graphops.readers.streams import can_seek, read_start
from graphops.readers.table import SAMPLE_ROWS, Block, Request, Table
from graphops.readers.text.chunks import Chunk, Text
from graphops.readers.text.encoding import is_wide


class Number(str):
    """A JSON number as it was written, so that a long id keeps every digit."""

    __slots__ = ()


def _number(text: str) -> Number:
    return Number(re.sub(r"\.0+$", "", text))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: set[str] = set()
        key = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        raise ValueError(f"the key {key!r} appears twice in one object")
    return found


_DECODER = json.JSONDecoder(
    parse_int=Number, parse_float=_number, parse_constant=Number, object_pairs_hook=_object
)


def _decode(content: str, chunk: Chunk, line: int = 0) -> Any:
    try:
        return _DECODER.decode(content)
    except json.JSONDecodeError as error:
        place = chunk.where(line + error.lineno - 1)
        raise InputError(f"{place}: this is not valid JSON ({error.msg})") from None
    except ValueError as error:
        raise InputError(f"{chunk.where(line)}: {error}") from None
    except RecursionError:
        raise InputError(f"{chunk.where(line)}: the JSON is nested too deeply") from None


def load_json(text: Text) -> Any:
    content = text.whole()
    if sum(map(content.count, ",[{")) > limits.JSON_VALUES:
        raise InputError(
            f"{text.file.name}: JSON is read whole, up to {limits.JSON_VALUES:,} values; "
            "save larger data as JSON Lines, CSV or Parquet"
        )
    return _decode(content, Chunk(text, 0, b""))


def is_json_lines(text: Text) -> bool:
    """Tell one flat record a line from a single document."""
    if text.file.suffix in (".jsonl", ".ndjson") and not _starts_array(text):
        return True
    start = read_start(text.file, 1 << 16).decode(text.encoding or "utf-8", "replace")
    first, *others = re.split(r"\s*[\r\n]\s*", start.lstrip("\ufeff").strip(), maxsplit=1)
    try:
        record = json.loads(first)
    except (ValueError, RecursionError):
        return False
    return bool(others) or (isinstance(record, dict) and names.find_ends(list(record)) is not None)


def _starts_array(text: Text) -> bool:
    return re.match(rb"\W{0,3}?\[\s*[\[{]", read_start(text.file, 256)) is not None


def json_text(value: Any) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _column(records: list[Any], key: str | int) -> pa.ChunkedArray:
    if isinstance(key, int):
        values = [record[key] if key < len(record) else None for record in records]
    else:
        values = [record.get(key) for record in records]
    if not any(isinstance(value, list | dict) for value in values):
        return from_strings(map(json_text, values))
    lists = [value if isinstance(value, list) else [value] for value in values]
    return pa.chunked_array(
        [[list(map(json_text, items)) for items in lists]], pa.list_(pa.string())
    )


@dataclass(frozen=True, kw_only=True)
class JsonTable(Table):
    """``types`` holds the Arrow type of each key that has just one in the sample."""

    text: Text
    is_lines: bool
    types: dict[str, pa.DataType]

    def most_shares(self) -> int:
        can_split = self.is_lines and not is_wide(self.text.encoding) and can_seek(self.text.file)
        return (self.text.file.size or 1) if can_split else 1

    def blocks(self, request: Request) -> Iterator[Block]:
        keys = [self.names[column] if self.names else column for column in request.columns]
        if not self.is_lines:
            yield self._block(load_json(self.text), keys, lambda i: f"{self.name}, item {i + 1}")
            return
        for chunk in self.text.chunks(request.share, request.shares):
            where = partial(_where, chunk)
            if columns := self._by_arrow(chunk, keys):
                yield Block(columns, where)
            else:
                yield self._block(list(_records(chunk)), keys, where)

    def _block(self, records: list[Any], keys: list[str | int], where: Any) -> Block:
        for index, record in enumerate(records):
            if not isinstance(record, dict if self.names else list):
                raise InputError(
                    f"{where(index)}: expected {'an object' if self.names else 'a list'}"
                )
            if not self.names and len(record) != self.width:
                raise InputError(f"{where(index)}: expected {self.width} values, not {len(record)}")
        return Block([_column(records, key) for key in keys], where)

    def _by_arrow(self, chunk: Chunk, keys: list[str | int]) -> list[pa.ChunkedArray] | None:
        import pyarrow.json

        if not all(key in self.types for key in keys):
            return None
        schema = pa.schema([(key, self.types[str(key)]) for key in keys])
        try:
            table = pyarrow.json.read_json(
                pa.BufferReader(chunk.data),
                pyarrow.json.ReadOptions(use_threads=False, block_size=len(chunk.data) + 1),
                pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore"),
            )
        except pa.ArrowInvalid:
            return None
        return None if any(column.null_count for column in table.columns) else table.columns


def _lines(chunk: Chunk) -> Iterator[tuple[int, str]]:
    lines = enumerate(chunk.with_newlines().decode().split("\n"))
    return ((n, line) for n, line in lines if line.strip() and not line.startswith("```"))


def _records(chunk: Chunk) -> Iterator[Any]:
    return (_decode(line, chunk, number) for number, line in _lines(chunk))


def _where(chunk: Chunk, row: int) -> str:
    return chunk.where(next(islice(_lines(chunk), row, None), (0, ""))[0])


def _arrow_type(values: list[Any]) -> pa.DataType | None:
    if all(type(value) is str for value in values):
        return pa.string()
    if not all(isinstance(value, Number) for value in values):
        return None
    return pa.int64() if names.all_match(names.INTEGER, values) else pa.float64()


def open_json(text: Text, is_lines: bool) -> JsonTable:
    if is_lines:
        stream = (record for chunk in text.chunks(size=1 << 16) for record in _records(chunk))
        records = list(islice(stream, SAMPLE_ROWS))
    elif not isinstance(records := load_json(text), list):
        raise InputError(f"{text.file.name}: expected a JSON array of rows, or one row a line")
    first = records[0] if records else []
    if not isinstance(first, dict | list):
        raise InputError(f"{text.file.name}: each row must be a JSON object or array")
    rows: list[Any] = [record for record in records if type(record) is type(first)]
    keys = (
        list(dict.fromkeys(key for row in rows for key in row)) if isinstance(first, dict) else []
    )
    cells = [[row.get(key) for key in keys] if keys else row for row in rows[:SAMPLE_ROWS]]
    types = {key: _arrow_type([row[at] for row in cells]) for at, key in enumerate(keys)}
    return JsonTable(
        name=text.file.name,
        kind="JSON Lines" if is_lines else "JSON",
        names=keys or None,
        width=len(keys or first),
        sample=[list(map(json_text, row)) for row in cells],
        is_read_whole=not is_lines,
        text=text,
        is_lines=is_lines,
        types={key: kind for key, kind in types.items() if kind is not None},
    )
