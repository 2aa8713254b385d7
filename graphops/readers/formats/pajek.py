"""Pajek networks."""

import re
from collections.abc import Iterator

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Vertex
from graphops.readers.text.chunks import open_text

_CELL = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_MOST_VERTICES = 20_000_000


def parse_pajek(file: File, encoding: str | None) -> Iterator[Vertex | Edge]:
    labels: dict[int, str] = {}
    section, count, first_mode, row = "", None, 0, 0
    for number, line in enumerate(re.split(r"\r\n?|\n", open_text(file, encoding).whole()), 1):
        cells = [quoted or bare for quoted, bare in _CELL.findall(line)]
        if not cells or cells[0].startswith(("%", "#")):
            continue
        try:
            if cells[0].startswith("*"):
                section, row = cells[0].lower(), 0
                if section == "*vertices" and count is None:
                    count, first_mode = _sizes(cells)
                elif section in ("*partition", "*vector", "*permutation", "*cluster"):
                    break  # A project file goes on to things that are not the network.
                elif section not in (*_LINKS, "*network"):
                    raise ValueError(f"{cells[0]} is not expected here; a file holds one network")
            elif section == "*vertices":
                labels[int(_vertex(cells[0], count))] = cells[1] if len(cells) > 1 else ""
            else:
                row += 1
                yield from _links(section, cells, number, row, count, first_mode)
        except ValueError as error:
            raise InputError(f"{file.name}, line {number}: {error}") from None
    for vertex in range(1, (count or 0) + 1):
        yield Vertex(1, str(vertex), labels.get(vertex))


def _sizes(cells: list[str]) -> tuple[int, int]:
    if not names.all_match(names.INTEGER, cells[1:3]) or not 0 <= int(cells[1]) <= _MOST_VERTICES:
        raise ValueError(f"*Vertices needs a count of at most {_MOST_VERTICES:,}")
    return int(cells[1]), int(cells[2]) if len(cells) > 2 else 0


def _vertex(cell: str, count: int | None) -> str:
    if not (cell.isascii() and cell.isdecimal() and 1 <= int(cell) <= (count or 0)):
        raise ValueError(f"{cell[:40]!r} is not a vertex number from 1 to {count or 0}")
    return str(int(cell))


def _links(
    section: str, cells: list[str], line: int, row: int, count: int | None, first_mode: int
) -> Iterator[Edge]:
    if section == "*matrix":
        if len(cells) != (count or 0) - first_mode:
            raise ValueError(f"expected {(count or 0) - first_mode} values, not {len(cells)}")
        for column, cell in enumerate(cells, first_mode + 1):
            if not re.fullmatch(r"0*\.?0*", cell):
                values = {} if cell == "1" else {"weight": cell}
                yield Edge(line, _vertex(str(row), count), str(column), values)
    elif section.endswith("list"):
        for cell in cells[1:]:
            yield Edge(line, _vertex(cells[0], count), _vertex(cell, count))
    elif section in _LINKS and len(cells) > 1:
        # Drawing options, such as `c Blue`, may follow in place of a weight.
        has_weight = len(cells) == 3 or (len(cells) > 3 and not cells[2].isalpha())
        values = {"weight": cells[2]} if has_weight else {}
        yield Edge(line, _vertex(cells[0], count), _vertex(cells[1], count), values)
    else:
        raise ValueError("expected two vertex numbers, below *Edges or *Arcs")
