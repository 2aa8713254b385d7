"""Formats with one vertex or edge a line: DIMACS, GDF, TGF and LGL."""

import csv
import re
from collections.abc import Iterator

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Item, Numbered, Vertex, numbered_lines
from graphops.readers.source import ReadOptions

_PROBLEM = re.compile(r"p\s+(\w+)\s+([0-9]{1,18})\s+([0-9]{1,18})")
# The PACE challenges leave out the letter before an edge.
_LINK = re.compile(r"(?:([ea])\s+)?0*([0-9]{1,18})\s+0*([0-9]{1,18})(?:\s+(\S+))?(\s.*)?")
_DEFAULT = re.compile(r"""(?i)\sdefault\s+['"]?([^'"\s]+)""")


def parse_dimacs(file: File, options: ReadOptions) -> Iterator[Item]:
    lines = [pair for pair in numbered_lines(file, options) if pair[1][0] not in "cnvdx#%"]
    number, first = lines[0] if lines else (1, "")
    if not (problem := _PROBLEM.fullmatch(first)):
        raise InputError(f"{file.name}, line {number}: expected 'p edge VERTICES EDGES'")
    count, declared, listed = int(problem[2]), int(problem[3]), len(lines) - 1
    limits.require_declarable(f"{file.name}, line {number}", count, listed)
    # Some files count each edge from both its ends, but list it once.
    if listed < declared != 2 * listed:
        raise InputError(
            f"{file.name} declares {declared:,} edges but lists {listed:,}, so it may be truncated"
        )
    if problem[1] == "sp" and not (options.weights or options.unweighted):
        yield (
            "the lengths of a shortest-path problem were taken as strengths; pass --weights "
            "distance or --unweighted, or --weights strength if that is right"
        )
    yield Numbered(count)
    for number, line in lines[1:]:
        link = _LINK.fullmatch(line)
        if not (link and 1 <= int(link[2]) <= count and 1 <= int(link[3]) <= count):
            raise InputError(
                f"{file.name}, line {number}: expected e or a, and two numbers from 1 to {count}"
            )
        # The arcs of a flow problem go on to bounds and a cost, none of which is a weight.
        values = {"weight": link[4]} if link[4] and not link[5] else {}
        yield Edge(number, link[2], link[3], values, link[1] == "a")


def parse_gdf(file: File, options: ReadOptions) -> Iterator[Item]:
    section, keys, defaults = "", [""], {}
    for number, line in numbered_lines(file, options):
        if start := re.match(r"(?i)(node|edge)def>", line):
            section = start[1].lower()
            columns = re.sub(r"\([^()]*\)", "", line[start.end() :]).split(",")
            keys = [re.split(r"\s", column.strip())[0].strip("'\"").lower() for column in columns]
            said = zip(keys, map(_DEFAULT.search, columns), strict=True)
            defaults = {key: found[1] for key, found in said if found}
            continue
        if line.startswith("#"):
            continue
        try:
            quote = (
                "'" if re.search(r"(^|,)\s*'", line) and not re.search(r'(^|,)\s*"', line) else '"'
            )
            cells = [
                cell.strip()
                for cell in next(csv.reader([line], quotechar=quote, skipinitialspace=True))
            ]
        except csv.Error as error:
            raise InputError(f"{file.name}, line {number}: {error}") from None
        ends = 2 if section == "edge" else 1
        if not section or len(cells) < ends or (section == "edge" and any(cells[len(keys) :])):
            raise InputError(
                f"{file.name}, line {number}: the line does not fit the nodedef> or edgedef>"
            )
        values = {key: cell for key, cell in zip(keys[ends:], cells[ends:], strict=False) if cell}
        values = defaults | values
        if section == "node":
            yield Vertex(number, cells[0], values=values)
        else:
            directed = {"true": True, "false": False}.get(values.get("directed", "").lower())
            yield Edge(number, cells[0], cells[1], values, directed)


def parse_tgf(file: File, options: ReadOptions) -> Iterator[Item]:
    lines = numbered_lines(file, options)
    split = next((at for at, (_, line) in enumerate(lines) if line == "#"), None)
    if split is None:
        raise InputError(f"{file.name}: no line holds the lone # that comes before TGF's edges")
    for number, line in lines[:split]:
        id, *label = line.split(maxsplit=1)
        yield Vertex(number, id, values={"label": label[0]} if label else {})
    for number, line in lines[split + 1 :]:
        cells = line.split(maxsplit=2)
        if len(cells) < 2:
            raise InputError(f"{file.name}, line {number}: expected the two ends of an edge")
        yield Edge(number, cells[0], cells[1], {"label": cells[2]} if cells[2:] else {})


def parse_lgl(file: File, options: ReadOptions) -> Iterator[Item]:
    source = None
    for number, line in numbered_lines(file, options):
        cells = line.removeprefix("#").split()
        if line.startswith("#") and len(cells) == 1:
            source = cells[0]
        elif source is None or line.startswith("#") or len(cells) > 2:
            raise InputError(
                f"{file.name}, line {number}: expected '# name', or a neighbour and its weight"
            )
        else:
            yield Edge(number, source, cells[0], {"weight": cells[1]} if cells[1:] else {})
        yield Vertex(number, cells[0])
