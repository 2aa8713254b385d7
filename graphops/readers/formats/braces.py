"""The lines that NetworkX's ``write_edgelist`` writes, such as ``a b {'weight': 2}``."""

import re
from dataclasses import dataclass, fields, replace

from graphops.errors import InputError
from graphops.readers.source import ReadOptions
from graphops.readers.text.chunks import Chunk
from graphops.readers.text.header import Hints
from graphops.readers.text.sniff import Head, given_delimiter, sniff_table
from graphops.readers.text.table import TextTable

_LINE = re.compile(r"^[^#\n{]+[ \t,;](\{\}|\{'.*\}) *$", re.MULTILINE)


def has_braces(head: Head) -> bool:
    first = next((line for line in head.lines.split("\n", 50) if line[:1] not in "#"), "")
    return _LINE.match(first) is not None


def with_values(lines: str, key: str) -> str:
    """Put the value of the key, or else 1, in place of each dictionary."""
    value = rf"\{{.*?'{re.escape(key)}': (?:np\.\w+\()?'?([^,)'}}]*).*\}}"
    return re.sub(r"\{(?:'.*)?\}", "1", re.sub(value, r"\1", lines))


@dataclass(frozen=True, kw_only=True)
class BracesTable(TextTable):
    key: str

    def prepared(self, chunk: Chunk) -> Chunk:
        return replace(chunk, data=with_values(chunk.with_newlines().decode(), self.key).encode())


def open_braces(head: Head, options: ReadOptions) -> tuple[BracesTable, ReadOptions]:
    """Open the file as three columns, and return the options that choose among them."""
    key = str(options.weight or "weight")
    has_key = not options.unweighted and any(
        f"'{key}':".encode() in chunk.data for chunk in head.text.chunks()
    )
    if options.weight and not options.unweighted and not has_key:
        raise InputError(
            f"{head.text.file.name}: no edge has the value {key!r} that --weight names"
        )
    plain = replace(head, lines=with_values(head.lines, key))
    table = sniff_table(plain, given_delimiter(options.delimiter), Hints(header=False))
    if table.width != 3:
        raise InputError(f"{table.name}: the ids hold the delimiter, so they cannot be told apart")
    values = {field.name: getattr(table, field.name) for field in fields(table)}
    values.update(kind="NetworkX edge list", notes=head.notes)
    braces = BracesTable(**values, key=key)
    return braces, replace(options, source="1", target="2", weight="3", unweighted=not has_key)
