"""UCINET's DL: a header of keywords, then matrices, edge lists or node lists."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from graphops.errors import InputError
from graphops.readers import limits, names
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Item, Numbered, Vertex, numbered_lines
from graphops.readers.source import ReadOptions

_CELL = re.compile(r""""([^"]*)"|'([^']*)'(?![^\s,])|([^\s,]+)""")
_LABELS = re.compile(r"(?i)\b(?:(row|col|matrix|level)\w*\s+)?labels?\s*(:|=?\s*embedded\b:?)")
_DATA = re.compile(r"(?i)\bdata\s*:|^data$")
_SETTING = re.compile(r"(?i)\b(n|nr|nc|nm|format|diagonal)\b[\s=]*(\w{1,18})\b")
_SHORT = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1"}
_SHORT |= {"el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2", "nl1b": "nodelist1b"}

Rows = list[tuple[int, list[str]]]


def _cells(text: str) -> list[str]:
    return ["".join(groups) for groups in _CELL.findall(text)]


@dataclass
class _Mode:
    """The vertices along the rows, or along the columns."""

    count: int
    prefix: str
    labels: list[str]
    is_embedded: bool
    numbers: dict[str, int] = field(init=False)

    def __post_init__(self) -> None:
        self.numbers = {label.lower(): at for at, label in enumerate(self.labels, 1)}

    def id(self, cell: str) -> str:
        if self.is_embedded and cell.lower() not in self.numbers:
            self.labels.append(cell)
            self.numbers[cell.lower()] = len(self.labels)
        is_number = not self.is_embedded and re.fullmatch("[0-9]{1,18}", cell)
        number = int(cell) if is_number else self.numbers.get(cell.lower(), 0)
        if not 1 <= number <= self.count:
            raise ValueError(f"{cell[:40]!r} is not one of the {self.count:,} vertices declared")
        return f"{self.prefix}{number}"

    def vertices(self, side: int | None) -> Iterator[Vertex]:
        # With labels in the data, a vertex that no line mentions has no name to go by.
        for at in range(len(self.labels) if self.is_embedded else self.count):
            label = self.labels[at] if at < len(self.labels) else ""
            values = {"label": label} | ({} if side is None else {"bipartite": str(side)})
            yield Vertex(1, f"{self.prefix}{at + 1}", label, values)


def parse_dl(file: File, options: ReadOptions) -> Iterator[Item]:
    lines = numbered_lines(file, options)
    start = next((at for at, (_, text) in enumerate(lines) if _DATA.search(text)), None)
    if start is None:
        raise InputError(f"{file.name}: no line says 'data:', so the file may be truncated")
    last, rest = _DATA.split(lines[start][1], maxsplit=1)
    data = [(n, _cells(text)) for n, text in [(lines[start][0], rest), *lines[start + 1 :]]]
    header = _Header(file, "\n".join([*(text for _, text in lines[:start]), last]), len(data))
    keys, key = [title.lower() for title in header.titles], (options.weight or "").lower()
    level, key = (keys.index(key), key) if key in keys else (0, "weight")
    if len(keys) > 1 and key not in keys:
        yield f"of the matrices {', '.join(header.titles)}, the first was read; --weight names one"
    read = _listed if "list" in header.form else _matrix
    try:
        for source, target, value in read(data, header, level):
            if not (re.fullmatch(r"0*\.?0*", value) or value.lower() in names.MISSING):
                values = {} if value == "1" and key == "weight" else {key: value}
                yield Edge(
                    header.line, source, target, values, False if "half" in header.form else None
                )
    except ValueError as error:
        raise InputError(f"{file.name}, line {header.line}: {error}") from None
    if not (header.is_two_mode or header.rows.labels):
        yield Numbered(header.rows.count)
        return
    for side, mode in enumerate([header.rows, header.columns][: 1 + header.is_two_mode]):
        yield from mode.vertices(side if header.is_two_mode else None)


class _Header:
    """What comes before ``data:``. ``line`` follows the reading of the data, for messages."""

    def __init__(self, file: File, text: str, entries: int) -> None:
        first, *sections = _LABELS.split(text)
        labels: dict[str, list[str]] = {}
        self.embedded: set[str] = set()
        for owner, mark, body in zip(*[iter(sections)] * 3, strict=True):
            owner = (owner or "").lower()
            if mark != ":":
                self.embedded |= {owner} if owner else {"row", "col"}
            cut = re.search(r"(?im)^(format|diagonal)\b|\b(n|nr|nc|nm|format)\s*=|\Z", body)
            stop = cut.start() if cut and mark == ":" else 0
            labels[owner], first = (
                _cells(body[:stop]) or labels.get(owner, []),
                f"{first} {body[stop:]}",
            )
        said = {"format": "fm", "nm": "1"} | {
            k.lower(): v.lower() for k, v in _SETTING.findall(first)
        }
        sizes = [said.get(key, said.get("n", "")) for key in ("nr", "nc", "nm")]
        self.form, self.line = _SHORT.get(said["format"], said["format"]), 1
        if self.form not in _SHORT.values() or not all(
            re.fullmatch("0*[1-9][0-9]*", n) for n in sizes
        ):
            raise InputError(
                f"{file.name}: the header needs n=, and one of the formats "
                + ", ".join(_SHORT.values())
            )
        limits.require_declarable(file.name, max(map(int, sizes)), entries)
        self.has_diagonal = not said.get("diagonal", "").startswith("a")
        self.titles = (labels.get("matrix") or labels.get("level") or [])[: int(sizes[2])]
        self.titles += [str(at + 1) for at in range(len(self.titles), int(sizes[2]))]
        own = [labels.get(key) or labels.get("", []) for key in ("row", "col")]
        self.is_two_mode = self.form.endswith("2") or (
            "n" not in said and (sizes[0] != sizes[1] or own[0] != own[1])
        )
        if self.is_two_mode:
            self.rows = _Mode(int(sizes[0]), "row:", own[0], "row" in self.embedded)
            self.columns = _Mode(int(sizes[1]), "column:", [*own[1]], "col" in self.embedded)
        else:
            self.rows = self.columns = _Mode(
                int(sizes[0]), "", own[0] or own[1], bool(self.embedded)
            )


def _listed(data: Rows, header: _Header, level: int) -> Iterator[tuple[str, str, str]]:
    row = 0
    for header.line, cells in data:
        if cells == ["!"]:  # The next matrix starts.
            level -= 1
        elif cells and not level:
            if header.form == "nodelist1b":  # A line for each row, which starts with a count.
                if cells[0] != str(len(cells) - 1):
                    raise ValueError("the first number is not the count of those that follow")
                cells = [str(row := row + 1), *cells[1:]]
            source, others = header.rows.id(cells[0]), cells[1:]
            if header.form.startswith("node"):
                yield from ((source, header.columns.id(cell), "1") for cell in others)
            elif len(others) > 2:
                raise ValueError("expected two vertices and perhaps a value")
            elif others:
                yield source, header.columns.id(others[0]), [*others, "1"][1]


def _matrix(data: Rows, header: _Header, level: int) -> Iterator[tuple[str, str, str]]:
    """Lines may wrap anywhere, so the cells are taken as one stream."""
    stream = ((line, cell) for line, cells in data for cell in cells if cell != "!")
    rows, columns = header.rows, header.columns

    def take() -> str:
        header.line, cell = next(stream, (header.line, None))
        if cell is None:
            raise ValueError("the matrix ends early, so the file may be truncated")
        return cell

    for current in range(len(header.titles)):
        top = [columns.id(take()) for _ in range(columns.count)] if "col" in header.embedded else []
        for row in range(rows.count):
            source = rows.id(take()) if "row" in header.embedded else f"{rows.prefix}{row + 1}"
            first = row if header.form == "upperhalf" else 0
            for column in range(first, row + 1 if header.form == "lowerhalf" else columns.count):
                if header.has_diagonal or column != row:
                    value = take()
                    if current == level and value != "0":
                        yield source, top[column] if top else f"{columns.prefix}{column + 1}", value
    if (extra := next(stream, None)) is not None:
        header.line = extra[0]
        raise ValueError("there are more cells than the header declares")
