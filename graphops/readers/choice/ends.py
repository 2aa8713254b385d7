"""Choosing the two columns of a table that hold the ends of its edges."""

import re
from collections.abc import Callable
from itertools import combinations

from graphops.readers import names
from graphops.readers.choice.profile import FEW_ROWS, Column, Profile, likeness, loops
from graphops.readers.source import Warn

Pair = tuple[Column, Column]

_SEPARATOR = re.compile(r"<?[-=\u2013\u2014]+>?|[→↔:]")
_ALIKE = 0.6
"""The likeness from which two columns of integers are taken to hold the same ids."""


def named_ends(found: Profile) -> Pair | None:
    """Take two columns that are named as ends are, unless they hold times."""
    for first, second in names.all_ends(found.table.names or []):
        pair = found.columns[first], found.columns[second]
        others = [column for column in candidates(found) if column not in pair]
        if len(others) < 2 or not all(column.is_date or column.is_time for column in pair):
            return pair
        # Long ids can pass for times, so numbers need more evidence than dates do.
        is_span = pair[0].is_date or "start" in names.words(pair[0].name)
        if not is_span and not (
            len(others[0].distinct) >= FEW_ROWS and likeness(*others[:2]) > 0.3
        ):
            return pair
    return None


def in_order(found: Profile) -> list[Column]:
    """The columns as their author saw them: an index that may hold ids is at the front."""
    index = [found.columns[at] for at in found.table.index]
    rest = [column for column in found.columns if column not in index]
    if len(index) == 1 and not names.is_row_number(index[0].name):
        repeats = not index[0].is_unique and len(index[0].distinct) > 1
        shares = bool(rest) and not index[0].is_integer and likeness(index[0], rest[0]) > 0
        return index + rest if repeats or shares else rest + index
    return index + rest if len(index) > 1 else rest + index


def candidates(found: Profile, weight: Column | None = None) -> list[Column]:
    """List the columns that may hold ids, leaving out the unlikely while two others remain."""
    columns = [column for column in in_order(found)[:50] if column is not weight]
    has_header, has_levels = found.table.names is not None, len(found.table.index) > 1
    unlikely: list[Callable[[Column], bool]] = [
        lambda column: len(column.cells) > 2 and not any(column.cells),
        lambda column: len({*column.cells}) == 1 and bool(_SEPARATOR.fullmatch(column.cells[0])),
        lambda column: has_header and not has_levels and _numbers_rows(column),
        lambda column: column.is_date or _is_named_as_measure(column.name),
        lambda column: names.is_edge_id(column.name) and column.is_unique,
    ]
    for test in unlikely:
        rest = [column for column in columns if not test(column)]
        columns = rest if len(rest) >= 2 else columns
    return columns if len(columns) >= 2 else found.columns[:2]


def _numbers_rows(column: Column) -> bool:
    """A melted matrix has its row labels under such a name, but those are text that repeats."""
    return names.is_row_number(column.name) and (column.is_numeric or column.is_unique)


def _is_named_as_measure(name: str) -> bool:
    plain = names.plain(name)
    is_usual = plain in names.WEIGHTS or (plain in names.NOT_WEIGHTS and plain != "id")
    return is_usual or plain in names.PVALUES | names.EVALUES


def unnamed_ends(found: Profile, weight: Column | None, warn: Warn) -> Pair:
    """Take the first two candidates, unless two others share their ids and these do not."""
    columns = candidates(found, weight)[:6]
    usual = columns[0], columns[1]
    rivals = [pair for pair in combinations(columns, 2) if pair != usual and _beats(pair, usual)]
    if not rivals:
        if len(columns) > 2 and (reason := _why_not_a_source(found, *columns[:3])):
            advice = _say(usual, (columns[1], columns[2]))
            warn(f"{usual[0].label} {reason}, but was taken as the source; {advice}")
        return usual
    best = max(rivals, key=_shared_ids)
    shared = f"{best[0].label} and {best[1].label} share their ids"
    for column in usual:
        if column not in best and (reason := _why_not_ids(column, usual, best, len(columns))):
            warn(
                f"{column.label} {reason}, and {shared}, so those were taken as the ends; "
                + _say(best, usual)
            )
            return best
    warn(
        f"{usual[0].label} and {usual[1].label} were taken as the ends, but {shared}; "
        + _say(usual, best)
    )
    return usual


def _shared_ids(pair: Pair) -> float:
    """Where a table gives each end both a name and a number, the names are to win."""
    return len(pair[0].distinct & pair[1].distinct) * (1 if pair[0].is_numeric else 1.5)


def _say(taken: Pair, other: Pair) -> str:
    one, two = (f"--source {a.position + 1} --target {b.position + 1}" for a, b in (taken, other))
    return f"pass {one} if that is right, or else others, such as {two}"


def _beats(rival: Pair, usual: Pair) -> bool:
    theirs, ours = likeness(*rival), likeness(*usual)
    if not theirs or any(column.has_fractions for column in rival):
        return False
    fewest = min(len(column.distinct) for column in rival)
    if not rival[0].is_integer:
        is_varied = fewest >= FEW_ROWS and theirs > 0.2
        return ours <= theirs / 10 and (is_varied or rival[0] in usual)
    if theirs < _ALIKE or fewest < FEW_ROWS or (ours > 0 and not usual[0].is_numeric):
        return False
    if all(column.is_time for column in rival) and not any(column.is_numeric for column in usual):
        return False
    # An edge seldom joins a vertex to itself, while a weight equals an id now and then.
    equal, chance = loops(*rival)
    if equal >= 2 and equal >= 0.4 * chance >= 0.6:
        return False
    if usual[0].counts_rows and usual[0] not in rival and not equal:
        return ours < theirs - 0.1
    return ours < theirs / 2 and not (ours > 0.1 and _is_simple(usual))


def _is_simple(pair: Pair) -> bool:
    """Tell whether the rows make a graph with no loops and no repeats."""
    rows = set(zip(pair[0].cells, pair[1].cells, strict=True))
    return len(rows) == len(pair[0].cells) and not loops(*pair)[0]


def _why_not_a_source(found: Profile, first: Column, second: Column, third: Column) -> str | None:
    """Doubt the first column where the next two could be the ends, though they share no ids."""
    if len(first.cells) < FEW_ROWS or len(third.distinct) < 4 or third.has_fractions:
        return None
    if third.is_time or third.is_date or third.is_numeric != second.is_numeric:
        return None
    # In `child parent weight` the first column counts too, but the parents are children.
    if likeness(first, second) >= _ALIKE / 2 or second.is_unique:
        return None
    if first.counts_rows:
        return "counts the rows"
    if first.rises and len(first.distinct) > 0.9 * len(first.cells):
        return "runs like a clock"
    is_all = len(found.table.sample) == len(first.cells) and found.is_whole
    return "differs in every row" if is_all and first.is_unique else None


def _why_not_ids(column: Column, usual: Pair, best: Pair, width: int) -> str | None:
    other = usual[usual[0] is column]
    if column.counts_rows:
        return "counts the rows"
    if column.is_time or (
        column.rises and likeness(column, other) < 0.1 and len(column.distinct) > 4
    ):
        return "runs like a clock"
    if column.has_fractions:
        return "holds fractions"
    if len(column.cells) < FEW_ROWS:
        return None
    if column.is_unique and not column.is_integer:
        return "differs in every row"
    is_few = 3 * len(column.distinct) <= min(len(end.distinct) for end in best)
    if is_few and (width > 3 or not best[0].is_integer):
        return "has few values"
    return None
