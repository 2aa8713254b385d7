"""Signs in a table's sample that it is no plain list of edges, or that it needs an option."""

from collections.abc import Iterator

from graphops.readers import names
from graphops.readers.choice.ends import Pair
from graphops.readers.choice.profile import FEW_ROWS, Column, Profile, likeness, loops
from graphops.readers.choice.weight import kind_of
from graphops.readers.source import ReadOptions


def lists_neighbours(found: Profile) -> bool:
    """Tell rows of a vertex and a fixed number of its neighbours."""
    first, *others = found.columns[:20]
    if len(others) < 2 or len(first.cells) < FEW_ROWS or not first.is_unique:
        return False
    rows = zip(*(column.cells for column in others), strict=True)
    if any(len(set(filter(None, row))) < sum(map(bool, row)) for row in rows):
        return False
    if not found.is_whole:
        return len(others) > 2 and all(likeness(others[0], column) > 0.7 for column in others[1:])
    least = 0.6 if len(others) > 2 else 0.9
    return all(
        likeness(first, c) > least and len(c.distinct - first.distinct) <= len(c.distinct) / 5
        for c in others
    )


def holds_matrix(found: Profile, ends: Pair) -> bool:
    """Tell a matrix among other columns, of which two columns of cells or labels were taken."""

    def has_cells(column: Column) -> bool:
        return column.is_numeric and (column.numbers == 0).sum() > len(column.cells) / 4

    if len(found.columns) < 5 or len(ends[0].cells) < FEW_ROWS:
        return False
    columns = found.columns[:50]
    is_labelled = ends[0].is_unique and not likeness(*ends) and found.is_whole
    return (is_labelled or all(map(has_cells, ends))) and sum(map(has_cells, columns)) > 0.6 * len(
        columns
    )


def doubts_of_ends(found: Profile, ends: Pair) -> Iterator[str]:
    """Doubt ends that neither the user nor the header has named as such."""
    one, other = ends
    if _lists_vertices(found, ends):
        yield (
            "this looks like a table of vertices, with a row for each, and not of edges; give it "
            "to --vertices, --attributes or --truth, or pass --source and --target if it has edges"
        )
    elif one.has_fractions != other.has_fractions and not likeness(one, other):
        yield (
            f"{(one if one.has_fractions else other).label} holds fractions, but was taken as an "
            "end of the edges; name the ends with --source and --target"
        )
    elif collision := _two_kinds(found, ends):
        yield collision


def _two_kinds(found: Profile, ends: Pair) -> str | None:
    """Doubt two columns such as ``userId`` and ``movieId``, whose numbers collide."""
    one, other = ends
    if not (one.is_integer and other.is_integer) or names.find_ends([one.name, other.name]):
        return None
    kinds = [
        {word.removesuffix("s") for word in names.words(column.name) if word.isalpha()}
        - {"id", "no", "idx", "index", "number"}
        for column in ends
    ]
    kinds = [{word.removesuffix("id") or word for word in kind} for kind in kinds]
    if not all(kinds) or kinds[0] & kinds[1] or (kinds[0] | kinds[1]) & names.RELATIVES:
        return None
    if all(kind & names.PEOPLE for kind in kinds) or not (shared := one.distinct & other.distinct):
        return None
    if not all(kind & (names.PEOPLE | names.THINGS) for kind in kinds):
        # Where the names do not tell, two numberings show in rows that equal ids share by chance.
        equal, chance = loops(one, other)
        is_known = bool((kinds[0] | kinds[1]) & (names.PEOPLE | names.THINGS))
        differ = found.is_whole and likeness(one, other) < 0.75
        is_keyed = all(names.plain(column.name).endswith("id") for column in ends)
        by_chance = equal > 0 and equal >= 0.3 * chance
        if not (by_chance and (differ or is_known)) and not (is_keyed and is_known and differ):
            return None
    example = min(shared, key=lambda id: (len(id), id))
    return (
        f"{one.label} and {other.label} seem to name different kinds of thing, but {example} in "
        "one and in the other was taken as the same vertex; pass --bipartite to keep them apart, "
        "or --source and --target if they are one kind"
    )


def _lists_vertices(found: Profile, ends: Pair) -> bool:
    key, other = ends if ends[0].is_unique else ends[::-1]
    has_lists = any(mark in cell for cell in other.cells for mark in ";|[")
    if not key.is_unique or len(key.cells) < FEW_ROWS or has_lists:
        return False
    has_id = names.plain(found.columns[0].name) in names.VERTICES and found.columns[0].is_unique
    if has_id and names.plain(other.name) in ("name", *names.LABELS):
        return True
    is_apart = not key.distinct & other.distinct
    return is_apart and key is ends[0] and (has_id or (found.is_whole and bool(key.name)))


def hints(
    found: Profile, ends: Pair, weight: Column | None, options: ReadOptions
) -> dict[str, str]:
    """Name the options that the table seems to need, each with the reason."""
    one, other = ends
    needed = {}
    if not options.bipartite and _two_kinds(found, ends):
        needed["--bipartite"] = f"{one.label} and {other.label} name different kinds of thing"
    if not options.directed and names.says(one.name, names.SENDERS):
        needed["--directed"] = f"an edge runs from {one.label} to {other.label}"
    for column in found.columns if options.weights is None else ():
        kind = kind_of(column) or ("pvalue" if column.spans_magnitudes else None)
        if kind and column.is_numeric and column not in ends and weight in (None, column):
            reason = f"in {column.label}, a small value seems to be a strong link"
            needed.setdefault(f"--weights {kind}", reason)
    return needed
