"""Choosing the columns of an edge table."""

import re
from dataclasses import dataclass
from itertools import combinations

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.source import ReadOptions
from graphops.readers.table import Table
from graphops.readers.weights import parse_number

_WHOLE_FLOAT = re.compile(r"-?\d+\.0+")
# Years, dates as 20240131, and Unix time from 1980 to 2100 in s, ms, us and ns.
_TIME_RANGES = [(1900, 2100), (19000101, 21001231)]
_TIME_RANGES += [(315e6 * 1000**step, 4103e6 * 1000**step) for step in range(4)]


@dataclass(frozen=True)
class EdgeColumns:
    """Positions in a table, from 0."""

    source: int
    target: int
    weight: int | None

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
    source, target, weight = (
        None if name is None else _position(table, str(name), option)
        for option, name in [
            ("--source", options.source),
            ("--target", options.target),
            ("--weight", None if options.unweighted else options.weight),
        ]
    )
    if source is None or target is None:
        source, target = _ends(table, source, target, weight)
    if len({source, target, weight}) < 3:
        raise InputError(f"{table.name}: --source, --target and --weight must be different columns")
    _refuse_float_ids(table, source, target)
    if weight is None and not options.unweighted:
        weight = _weight(table, (source, target))
    return EdgeColumns(source, target, weight)


def _position(table: Table, name: str, option: str) -> int:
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


def _ends(
    table: Table, source: int | None, target: int | None, weight: int | None
) -> tuple[int, int]:
    named = names.find_ends(table.names or [])
    if source is None and target is None:
        return named or _unnamed_ends(table, weight)
    given = target if source is None else source
    assert given is not None
    usual = list(named or ())[:: 1 if source is None else -1]
    other = next(column for column in usual + _candidates(table, weight) if column != given)
    return (other, given) if source is None else (given, other)


def _candidates(table: Table, weight: int | None) -> list[int]:
    """List the columns that may hold ids, leaving out the unlikely while two others remain."""
    columns = [column for column in range(min(table.width, 50)) if column != weight]
    for unlikely in (_is_empty, _is_row_number, _is_measure, _is_edge_id):
        rest = [column for column in columns if not unlikely(table, column)]
        columns = rest if len(rest) >= 2 else columns
    return columns if len(columns) >= 2 else [0, 1]


def _is_empty(table: Table, column: int) -> bool:
    return len(table.sample) > 2 and not table.values(column)


def _is_row_number(table: Table, column: int) -> bool:
    return table.names is not None and names.is_row_number(table.names[column])


def _is_measure(table: Table, column: int) -> bool:
    if not table.names:
        return names.all_match(names.DATE, table.values(column))
    name = names.plain(table.names[column])
    is_usual = name in names.WEIGHTS or (name in names.NOT_WEIGHTS and name != "id")
    return is_usual or names.all_match(names.DATE, table.values(column))


def _is_edge_id(table: Table, column: int) -> bool:
    name = names.plain(table.names[column]) if table.names else ""
    values = table.values(column)
    return name in ("id", "edge", "edgeid", "eid", "no") and len(set(values)) == len(values)


def _unnamed_ends(table: Table, weight: int | None) -> tuple[int, int]:
    """Take the first two columns, unless the sample gives reason to doubt them."""
    columns = _candidates(table, weight)
    first, second = columns[:2]
    if _is_matrix(table):
        raise InputError(
            f"{table.name} looks like an adjacency matrix; save it with one edge a row, "
            "or pass --source and --target if it has that form"
        )
    ids = {column: set(table.values(column)) for column in columns[:6]}
    if not ids[first] & ids[second]:
        for one, other in combinations(ids, 2):
            shared = [value for value in ids[one] & ids[other] if not names.NUMBER.fullmatch(value)]
            if shared and {one, other} & {first, second}:
                raise InputError(
                    f"{table.name}: cannot tell which columns are the ends of an edge, as "
                    f"{table.label(one)} and {table.label(other)} share ids and the first two do "
                    f"not; pass --source and --target, such as --source {one + 1} "
                    f"--target {other + 1}"
                )
    return first, second


def _is_matrix(table: Table) -> bool:
    rows = table.sample
    if table.names and len(rows) > 2 and table.names[1:4] == [row[0] for row in rows[:3]]:
        return True
    is_square = table.width >= 4 and (len(rows) == table.width or 50 < len(rows) < table.width)
    if not is_square or any(len(row) != table.width for row in rows):
        return False
    return not any(parse_number(row[index]) != 0 for index, row in enumerate(rows))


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


def _weight(table: Table, ends: tuple[int, int]) -> int | None:
    others = [column for column in range(table.width) if column not in ends]
    if table.names is None:
        third = next((column for column in others if column > max(ends)), None)
        return third if third is not None and _holds_weights(table, third) else None
    header = [table.names[column] for column in others]
    if (found := names.find(header, names.WEIGHTS)) is not None:
        is_certain = "weight" in names.plain(header[found]) or not table.sample
        if is_certain or _holds_numbers(table, others[found]):
            return others[found]
    others = [column for column in others if not names.is_row_number(table.names[column])]
    numeric = [
        column
        for column in others
        if not names.NOT_WEIGHTS & set(names.words(table.names[column]))
        and _holds_weights(table, column)
    ]
    hinted = [c for c in numeric if {"weight", "score"} & set(names.words(table.names[c]))]
    if len(hinted) == 1:
        return hinted[0]
    return numeric[0] if len(others) == 1 and numeric and numeric[0] > max(ends) else None


def _holds_numbers(table: Table, column: int) -> bool:
    """Tell numbers from text. A few bad cells among numbers are to be reported, not ignored."""
    values = table.values(column)[:200]
    numbers = sum(
        any(parse_number(value, mark) is not None for mark in ".,")
        or bool(re.fullmatch(r"[$€£]?[\d.,]+ ?(%|[a-z]{1,3})?", value) and "." in value[:4])
        for value in values
        if not names.DATE.fullmatch(value)
    )
    missing = sum(value.lower() in names.MISSING - {"nan"} for value in values)
    return numbers > 0 and 2 * numbers >= len(values) - missing


def _holds_weights(table: Table, column: int) -> bool:
    return _holds_numbers(table, column) and not _holds_times(table, column)


def _holds_times(table: Table, column: int) -> bool:
    # Logs write an unknown time as 0.
    numbers = [n for value in table.values(column) if (n := parse_number(value, table.decimal))]
    return bool(numbers) and any(
        all(low <= n <= high and (low > 1e8 or n.is_integer()) for n in numbers)
        for low, high in _TIME_RANGES
    )


def describe_columns(table: Table, columns: EdgeColumns) -> tuple[str, dict[str, object]]:
    """Say which columns are read and which are not, in words and as JSON values."""

    def stored(column: int | None) -> str | int | None:
        return None if column is None else (table.names and table.names[column]) or column + 1

    ignored = [column for column in range(table.width) if column not in columns.positions]
    weight = "no weights" if columns.weight is None else f"weight {table.label(columns.weight)}"
    text = f"source {table.label(columns.source)}, target {table.label(columns.target)}, {weight}"
    if ignored:
        labels = [table.label(c) + " (times)" * _holds_times(table, c) for c in ignored[:5]]
        text += f"; ignoring {', '.join(labels)}" + ", ..." * (len(ignored) > 5)
    return text, {
        "source": stored(columns.source),
        "target": stored(columns.target),
        "weight": stored(columns.weight),
        "ignored": [stored(column) for column in ignored[:100]],
    }
