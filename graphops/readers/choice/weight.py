"""Choosing the column of a table that holds the weights of its edges, if any does."""

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.choice.ends import Pair, in_order
from graphops.readers.choice.profile import FEW_ROWS, Column, Profile, likeness
from graphops.readers.source import ReadOptions, Warn

_STRENGTHS = frozenset(["weight", "score"])


def choose_weight(found: Profile, ends: Pair, options: ReadOptions, warn: Warn) -> Column | None:
    table, order = found.table, in_order(found)
    others = [column for column in order if column not in ends]
    if table.names is not None:
        others = [column for column in others if not names.is_row_number(column.name)]
    if options.weights in ("distance", "pvalue"):
        return _asked_for(found, others, options.weights)
    if (named := _named(others, not table.sample)) is not None:
        if not named.is_mostly_missing or (
            "weight" in names.plain(named.name) and len(named.cells) < FEW_ROWS
        ):
            return named
        warn(
            f"{named.label} is missing in most rows, so the edges were read with no weights; pass "
            f"--unweighted if that is right, or fill it in and pass --weight {named.option}"
        )
        return None
    others = [c for c in others if c.position not in table.from_path + table.index]
    own = [order.index(end) for end in ends if end.position not in table.from_path]
    later = order[max(own, default=-1) + 1 :]
    numeric = [c for c in others if c.is_numeric and not c.is_time and not _is_named_apart(c)]
    if table.names is None:
        # In `name, number, name, number`, the last is no weight but the other end's number.
        between = [c for c in order[order.index(ends[0]) + 1 :] if c in others and c not in later]
        numeric = [c for c in numeric if not any(likeness(c, twin) > 0.8 for twin in between)]
        guess = later[0] if later and later[0] in numeric else None
    elif len(hinted := [c for c in numeric if names.says(c.name, _STRENGTHS)]) == 1:
        return hinted[0]
    elif options.negative and len(signed := [c for c in others if _is_signed(c)]) == 1:
        return signed[0]
    else:
        guess = numeric[0] if len(others) == 1 and numeric and numeric[0] in later else None
    if guess is not None:
        return _doubted(guess, [c for c in numeric if c in later and not c.rises], ends, warn)
    # Alignments are usually weighted by their e-values, so doing without is worth a word.
    for column in [c for c in others if names.says(c.name, names.EVALUES)][:1]:
        warn(_small_is_strong(column, "holds e-values"))
        return None
    if options.negative and others:
        warn(
            "--negative has no effect, as no column was taken as the weight; name one that holds "
            "numbers with --weight, or pass --unweighted"
        )
    return None


def kind_of(column: Column) -> str | None:
    """The value of ``--weights`` that the column's name calls for."""
    if names.says(column.name, names.PVALUES | names.EVALUES):
        return None if "log" in column.name.lower() else "pvalue"
    return "distance" if names.says(column.name, names.DISTANCES) else None


def _is_named_apart(column: Column) -> bool:
    if "log" in column.name.lower() and names.says(column.name, names.PVALUES):
        return False
    return not names.NOT_WEIGHTS.isdisjoint(names.words(column.name)) or bool(kind_of(column))


def _is_signed(column: Column) -> bool:
    return column.is_numeric and bool((column.numbers < 0).any())


def _named(others: list[Column], is_unseen: bool) -> Column | None:
    found = names.find([column.name for column in others], names.WEIGHTS)
    if found is None:
        return None
    column = others[found]
    is_certain = "weight" in names.plain(column.name) or is_unseen
    return (
        column
        if is_certain or column.is_numeric or (any(column.cells) and not column.values)
        else None
    )


def _asked_for(found: Profile, others: list[Column], kind: str) -> Column:
    """Find the distances or p-values that ``--weights`` says the table has."""
    numeric = [c for c in others if not found.table.sample or (c.is_numeric and not c.is_time)]
    named = _named(numeric, True)
    fitting = (
        [column for column in numeric if kind_of(column) == kind]
        or [column for column in numeric if kind == "pvalue" and column.spans_magnitudes]
        or ([named] if named else [column for column in numeric if not _is_named_apart(column)])
    )
    if len(fitting) != 1:
        among = f"which of {', '.join(column.label for column in fitting[:10])} is meant"
        cause = f"cannot tell {among}" if fitting else "no column holds such numbers"
        raise InputError(
            f"{found.table.name}: for --weights {kind}, {cause}; name the column with --weight"
        )
    return fitting[0]


def _doubted(guess: Column, rivals: list[Column], ends: Pair, warn: Warn) -> Column | None:
    """Check a column that only its place makes the weight."""
    keep = f"--weight {guess.option}"
    is_significant = names.says(guess.name, frozenset("p")) and bool(
        (abs(guess.numbers) <= 0.1).all()
    )
    if guess.spans_magnitudes or is_significant:
        warn(_small_is_strong(guess, "looks like p- or e-values"))
        return None
    is_clock = guess.rises and _pairs_return(guess, ends)
    if is_clock or guess.counts_rows or (guess.is_mostly_missing and len(guess.cells) > 2):
        does = (
            "runs like a clock"
            if is_clock
            else "counts the rows"
            if guess.counts_rows
            else "is mostly missing"
        )
        warn(
            f"{guess.label} {does}, so the edges were read with no weights; pass --unweighted if "
            f"that is right, or else {keep}"
        )
        return None
    # Sorted weights rise too, but they are small and have ties.
    is_ascending = guess.rises and guess.is_integer and guess.numbers[0] < guess.numbers[-1]
    is_large = len(guess.distinct) > 0.8 * len(guess.cells) and bool((guess.numbers > 1000).any())
    if is_ascending and (is_large or (guess.is_unique and len(guess.cells) > 2 * FEW_ROWS)):
        warn(
            f"{guess.label} was taken as the weight, but it rises like a clock; pass {keep} if "
            "that is right, or else --unweighted"
        )
    elif any(column is not guess and len(column.distinct) > 1 for column in rivals):
        warn(
            f"{guess.label} was taken as the weight, of several unnamed columns of numbers; pass "
            f"{keep} if that is right, or else another column or --unweighted"
        )
    return guess


def _pairs_return(column: Column, ends: Pair) -> bool:
    """Tell whether a pair comes again with another value: so in a log, but not in a sorted list."""
    pairs = [frozenset(pair) for pair in zip(ends[0].cells, ends[1].cells, strict=True)]
    is_varied = len(column.distinct) > 12 or len(column.distinct) > len(pairs) / 4
    return is_varied and len(set(zip(pairs, column.cells, strict=True))) > len(set(pairs))


def _small_is_strong(column: Column, what: str) -> str:
    return (
        f"{column.label} {what}, of which the smallest is the strongest link, so the edges were "
        f"read with no weights; pass --weight {column.option} --weights pvalue to use them, or "
        "else --unweighted"
    )
