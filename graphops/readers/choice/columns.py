"""Choosing the columns of an edge table. Text, spreadsheets, Parquet and dataframes share this."""

import re
from dataclasses import dataclass, field

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.choice import suspicions
from graphops.readers.choice.ends import Pair, candidates, named_ends, unnamed_ends
from graphops.readers.choice.profile import Column, Profile, profile
from graphops.readers.choice.weight import choose_weight
from graphops.readers.source import ReadOptions, Warn
from graphops.readers.table import Table

_WHOLE_FLOAT = re.compile(r"-?\d+\.0+")


@dataclass(frozen=True)
class EdgeColumns:
    """Positions in a table, from 0, and what is doubtful about the choice."""

    source: int
    target: int
    weight: int | None
    warnings: tuple[str, ...] = ()
    hints: dict[str, str] = field(default_factory=dict)

    @property
    def positions(self) -> list[int]:
        return [self.source, self.target] + ([] if self.weight is None else [self.weight])


def choose_columns(table: Table, options: ReadOptions) -> EdgeColumns:
    """Take the columns that the options name, and detect the others."""
    if table.width < 2:
        raise InputError(
            f"{table.name}: an edge needs two columns, but there is only one; "
            "if the fields are separated in an unusual way, pass --delimiter"
        )
    is_plain = table.width == 2 and (table.names is None or names.find_ends(table.names))
    found = profile(table, far=not (is_plain or (options.source and options.target)))
    source, target, weight = (
        None if name is None else found.columns[column_position(table, str(name), option)]
        for option, name in [
            ("--source", options.source),
            ("--target", options.target),
            ("--weight", None if options.unweighted else options.weight),
        ]
    )
    doubts: list[str] = []
    if source is None and target is None:
        ends = _detected_ends(found, weight, options, doubts.append)
    else:
        ends = _completed_ends(found, source, target, weight)
    if len({*ends, weight}) < 3:
        raise InputError(f"{table.name}: --source, --target and --weight must be different columns")
    _refuse_float_ids(table, ends[0].position, ends[1].position)
    if weight is None and not options.unweighted:
        weight = choose_weight(found, ends, options, doubts.append)
    return EdgeColumns(
        ends[0].position,
        ends[1].position,
        None if weight is None else weight.position,
        tuple(f"{table.name}: {doubt}" for doubt in doubts[:1]),  # The others follow from it.
        suspicions.hints(found, ends, weight, options),
    )


def column_position(table: Table, name: str, option: str) -> int:
    """Find the column that an option gives by name, or by number from 1."""
    header = table.names or []
    if name in header:
        return header.index(name)
    if name.isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    if (found := names.find(header, [names.plain(name)])) is not None:
        return found
    listed = f"the columns are {_listed(table)}" if header else "there is no header"
    raise InputError(
        f"{table.name}: {option} {name!r} is not a column; {listed}, "
        f"and their numbers run from 1 to {table.width}"
    )


def _listed(table: Table) -> str:
    return ", ".join(map(table.label, range(min(table.width, 20))))


def _detected_ends(found: Profile, weight: Column | None, options: ReadOptions, warn: Warn) -> Pair:
    named = named_ends(found)
    is_listed = named is None or names.words(named[0].name)[-1].isdigit()
    if is_listed and weight is None and suspicions.lists_neighbours(found):
        warn(
            "each row seems to hold a vertex and its neighbours, but only two columns were read; "
            "pass --format adjacency, or --source and --target if a row is one edge"
        )
        return named or (found.columns[0], found.columns[1])
    first, second = named or candidates(found, weight)[:2]
    if is_listed and options.format is None and suspicions.holds_matrix(found, (first, second)):
        warn(
            "this looks like a matrix with other columns or stray cells, but two of its columns "
            "were read as edges; remove those, or pass --format matrix or --format edgelist"
        )
    ends = named or unnamed_ends(found, weight, warn)
    folders = [found.columns[at] for at in found.table.from_path]
    for column in folders if named is None else ():
        if column not in ends and not names.says(column.name, names.NOT_WEIGHTS):
            warn(
                f"{ends[0].label} and {ends[1].label} were taken as the ends, but the names of the "
                f"folders hold {column.label} too; name the ends with --source and --target"
            )
    if named is None and not options.bipartite:
        for doubt in suspicions.doubts_of_ends(found, ends):
            warn(doubt)
    return ends


def _completed_ends(
    found: Profile, source: Column | None, target: Column | None, weight: Column | None
) -> Pair:
    """Find the other end, where the user named only one."""
    if source is not None and target is not None:
        return source, target
    given = source or target
    assert given is not None
    usual = list(named_ends(found) or ())[:: 1 if source is None else -1]
    other = next(column for column in usual + candidates(found, weight) if column is not given)
    return (other, given) if source is None else (given, other)


def _refuse_float_ids(table: Table, source: int, target: int) -> None:
    """Stop where one column has been through floats, which would split each vertex in two."""
    for floats, integers in ((source, target), (target, source)):
        written, plain = table.values(floats), table.values(integers)
        if names.all_match(_WHOLE_FLOAT, written) and names.all_match(names.INTEGER, plain):
            twin = next((value for value in written if value.split(".")[0] in plain), None)
            if twin and len(written) > 1:
                raise InputError(
                    f"{table.name}: {table.label(floats)} has ids like {twin} and "
                    f"{table.label(integers)} like {twin.split('.')[0]}, which would be different "
                    "vertices; save both as integers, or pass --source and --target if the "
                    "ids are in other columns"
                )


def describe_columns(table: Table, columns: EdgeColumns) -> tuple[str, dict[str, object]]:
    """Say which columns are read and which are not, in words and as JSON values."""

    def stored(column: int | None) -> str | int | None:
        return None if column is None else (table.names and table.names[column]) or column + 1

    ignored = [column for column in range(table.width) if column not in columns.positions]
    weight = "no weights" if columns.weight is None else f"weight {table.label(columns.weight)}"
    text = f"source {table.label(columns.source)}, target {table.label(columns.target)}, {weight}"
    if ignored:
        seen = profile(table).columns
        labels = [seen[c].label + " (times)" * seen[c].is_time for c in ignored[:5]]
        text += f"; ignoring {', '.join(labels)}" + ", ..." * (len(ignored) > 5)
    return text, {
        "source": stored(columns.source),
        "target": stored(columns.target),
        "weight": stored(columns.weight),
        "ignored": [stored(column) for column in ignored[:100]],
    }
