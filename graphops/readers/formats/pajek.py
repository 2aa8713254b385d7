"""Pajek networks, and Infomap's dialect of them."""

import re
from collections.abc import Iterator

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Item, Numbered, Vertex, numbered_lines
from graphops.readers.source import ReadOptions

_CELL = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[0-9]{1,18}")
_DIRECTED = {"*edges": False, "*edgeslist": False, "*arcs": True, "*arcslist": True}
_LINKS = (*_DIRECTED, "*matrix", "*links", "*bipartite")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class _Network:
    """Vertices are the numbers from 1 to ``count``, unless the file lists that many others."""

    def __init__(self) -> None:
        self.count: int | None = None
        self.first_mode: int | None = None
        self.listed: dict[str, Vertex] = {}
        self.cells = 0
        self.has_begun = False

    @property
    def is_listed(self) -> bool:
        return bool(self.listed) and len(self.listed) >= (self.count or 0)

    def start(self, section: str, cells: list[str], place: str, lines: int) -> None:
        sizes = [int(cell) for cell in cells[1:3] if _NUMBER.fullmatch(cell)]
        if self.cells % self._width():
            raise ValueError("the matrix above ends in the middle of a row")
        self.cells = 0
        if section in ("*network", "*vertices") and self.has_begun:
            raise ValueError("a second network starts; save each in its own file")
        if section == "*vertices":
            if len(sizes) < len(cells[1:3]):
                raise ValueError("*Vertices needs a count")
            self.count, self.first_mode = [*sizes, None][0], [*sizes, None, None][1]
            limits.require_declarable(place, self.count or 1, lines)
        elif section == "*bipartite" and sizes:
            self.first_mode = sizes[0] - 1
        elif section not in (*_LINKS, "*network"):
            raise ValueError(f"{cells[0][:40]} is not read; a file holds one network of one layer")
        self.has_begun |= section != "*network"

    def _width(self) -> int:
        return max((self.count or 0) - (self.first_mode or 0), 1)

    def vertex(self, cell: str) -> str:
        id = str(int(cell)) if _NUMBER.fullmatch(cell) else ""
        is_counted = (
            id and not self.is_listed and (self.count is None or 1 <= int(id) <= self.count)
        )
        if not (is_counted or id in self.listed):
            raise ValueError(f"{cell[:40]!r} is not a vertex number from 1 to {self.count or 0}")
        return id

    def links(self, section: str, cells: list[str], line: int) -> Iterator[Edge]:
        directed = _DIRECTED.get(section)
        if cells[0].endswith(":") and len(cells) > 1:  # The number of a relation.
            cells = cells[1:]
        if section == "*matrix":
            for cell in cells:
                row, column = divmod(self.cells, self._width())  # Long rows may wrap.
                self.cells += 1
                if not re.fullmatch(r"0*\.?0*", cell):
                    ends = (self.vertex(str(n + 1)) for n in (row, column + (self.first_mode or 0)))
                    yield Edge(
                        line, next(ends), next(ends), {} if cell == "1" else {"weight": cell}
                    )
        elif section.endswith("list"):
            for cell in cells[1:]:
                yield Edge(line, self.vertex(cells[0]), self.vertex(cell), {}, directed)
        elif section in _LINKS and len(cells) > 1:
            # Times, as `[2-5]`, or drawing options, as `c Blue`, may stand in place of a weight.
            has_weight = len(cells) > 2 and not cells[2].startswith("[")
            has_weight = has_weight and (len(cells) == 3 or not cells[2].isalpha())
            values = {"weight": cells[2]} if has_weight else {}
            yield Edge(line, self.vertex(cells[0]), self.vertex(cells[1]), values, directed)
        else:
            raise ValueError("expected two vertex numbers, below *Edges or *Arcs")


def parse_pajek(file: File, options: ReadOptions) -> Iterator[Item]:
    network, section, lines = _Network(), "", numbered_lines(file, options)
    for number, line in [*lines, (lines[-1][0] if lines else 1, "*Edges")]:
        if line.startswith(("%", "#")):
            continue
        cells = [quoted or bare for quoted, bare in _CELL.findall(line)]
        try:
            if line.startswith("*"):
                # The other objects of a project file each have a *Vertices line of their own.
                if section not in _OTHER_OBJECTS or cells[0].lower() != "*vertices":
                    section = cells[0].lower()
                if section not in _OTHER_OBJECTS:
                    network.start(section, cells, f"{file.name}, line {number}", len(lines))
            elif section == "*vertices":
                if not _NUMBER.fullmatch(cells[0]):
                    raise ValueError(f"{cells[0][:40]!r} is not a vertex number")
                id, label = str(int(cells[0])), [*cells, ""][1]
                network.listed[id] = Vertex(number, id, label, {"label": label})
            elif section not in _OTHER_OBJECTS:
                yield from network.links(section, cells, number)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{file.name}, line {number}: {error}") from None
    yield from network.listed.values()
    if network.count or network.first_mode is not None:
        yield Numbered(0 if network.is_listed else network.count or 0, network.first_mode)
