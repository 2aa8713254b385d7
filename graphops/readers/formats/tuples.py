"""Tuples saved as text, as Spark, Scala and Python print them: ``(1,2)`` or ``('a', 'b', 3)``."""

import re
from dataclasses import dataclass, fields, replace

from graphops.readers.formats.braces import with_values
from graphops.readers.text.chunks import Chunk
from graphops.readers.text.header import Hints
from graphops.readers.text.sniff import Head, sniff_table
from graphops.readers.text.table import TextTable

_QUOTED = r"""u?'(?:[^'\\\n]|\\.)*+'|u?"(?:[^"\\\n]|\\.)*+\""""
_CELL = r"(?:[^()\n]|\((?:[^()\n]|\([^()\n]*+\))*+\))"
_LINE = re.compile(rf"\[?(?:Row|Edge)?\((?=.*,){_CELL}*+\)[,\]]?")
_STRING = re.compile(rf"(?<=[(,= ])({_QUOTED})(?=[,)])")


def has_tuples(head: Head) -> bool:
    if not re.match(r"\s*([\[{]|(Row|Edge)?\()", head.lines):
        return False
    lines = _STRING.sub("x", _one_a_line(head.lines[: 1 << 14])).split("\n", 50)[:-1]
    return all(_LINE.fullmatch(line.strip()) for line in lines if line.strip(" []"))


def _one_a_line(lines: str) -> str:
    """Part the tuples of a list that was printed whole, and make lists and sets tuples."""
    if lines.startswith("[("):
        return re.sub(r"\), (?=\()", ")\n", lines)
    return re.sub(r"(?m)^[\[{]([^][{}\n]*)[\]}],?$", r"(\1)", lines)


def _csv(string: re.Match[str]) -> str:
    """Quote as CSV does, with stand-ins for the marks that are yet to be removed."""
    text = re.sub(r"\\(['\"\\])", r"\1", string[0].removeprefix("u")[1:-1])
    return '"' + text.replace('"', '""').translate(_HIDDEN) + '"'


_HIDDEN, _SHOWN = str.maketrans("()=", "\1\2\3"), str.maketrans("\1\2\3", "()=")


def _rewritten(lines: str, is_nested: bool, has_weights: bool) -> str:
    lines = with_values(lines, "weight") if has_weights else lines
    lines = _STRING.sub(_csv, _one_a_line(lines))
    lines = re.sub(r"(?m)^ *\[? *(Row|Edge)?\(|\)[,\]]? *$|^[][]$", "", lines)
    lines = re.sub(r"(?m)(^|, )\w+=", r"\1", lines) if "=" in lines else lines
    return (re.sub(r"[()]", "", lines) if is_nested else lines).translate(_SHOWN)


@dataclass(frozen=True, kw_only=True)
class TuplesTable(TextTable):
    """With ``is_nested``, as in ``((a,b),3)``, every bracket goes. Otherwise ids may hold them."""

    is_nested: bool
    has_weights: bool
    """Whether they end in dictionaries with weights, as NetworkX's do."""

    def prepared(self, chunk: Chunk) -> Chunk:
        lines = _rewritten(chunk.with_newlines().decode(), self.is_nested, self.has_weights)
        return replace(chunk, data=lines.encode())


def open_tuples(head: Head) -> TuplesTable:
    first = _STRING.sub("x", _one_a_line(head.lines[: 1 << 14])).strip("[ \n").split("\n")[0]
    is_nested = re.search(r"[(,] ?\(", first) is not None
    has_weights = "'weight':" in head.lines
    table = sniff_table(
        replace(head, lines=_rewritten(head.lines, is_nested, has_weights)),
        ",",
        Hints(header=False),
    )
    keys = re.findall(r"[( ](\w+)=", first)
    values = {field.name: getattr(table, field.name) for field in fields(table)}
    values.update(kind="tuples", notes=head.notes, names=keys if len(keys) == table.width else None)
    return TuplesTable(**values, is_nested=is_nested, has_weights=has_weights)
