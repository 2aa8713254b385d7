"""The planted partition model: equal groups, and an independent coin for every pair."""

from functools import partial

import numpy as np

from graphops.errors import InputError
from graphops.generators.plan import Block, Pairs, Plan, memberships, ranges, stable_order, together
from graphops.generators.settings import Attributed, Planted


def planted(settings: Planted, rng: np.random.Generator) -> Plan:
    groups = _groups(settings, rng)
    inside, outside = _edge_probabilities(settings)
    # Given a degree, a vertex in two groups splits it between them, as it does in LFR.
    blocks = _inside_blocks(groups, inside, split=settings.inside is None)
    expected = np.arange(settings.vertices)[::-1] * outside
    blocks += [partial(_outside, groups, outside, rows) for rows in ranges(expected)]
    return Plan(groups, blocks)


def attributed(settings: Attributed, rng: np.random.Generator) -> Plan:
    """A planted graph in which each group favours its own share of the attributes."""
    plan = planted(settings, rng)
    inside, outside = _attribute_probabilities(settings)
    held = settings.attributes * (outside + inside / settings.communities)
    draw = partial(_attributes, plan.groups, settings, inside, outside)
    blocks = [partial(draw, rows) for rows in ranges(np.full(settings.vertices, held))]
    return Plan(plan.groups, plan.edges, blocks)


def _groups(settings: Planted, rng: np.random.Generator) -> np.ndarray:
    count = settings.communities
    rank = rng.permutation(settings.vertices)
    columns = [rank % count]
    if settings.overlap:
        shift = rng.integers(1, count, len(rank))
        columns.append((rank + shift * (rank < round(settings.overlap * len(rank)))) % count)
    return np.stack(columns, axis=1).astype(np.int32)


def _edge_probabilities(settings: Planted) -> tuple[float, float]:
    if settings.inside is not None and settings.outside is not None:
        return settings.inside, settings.outside
    count, overlap = settings.communities, settings.overlap
    # The share of pairs with no group in common, by how many of the two are in two groups.
    apart = (
        (1 - overlap) ** 2 * (1 - 1 / count)
        + 2 * overlap * (1 - overlap) * (1 - 2 / count)
        + overlap**2 * (1 - 2 / count) * max(count - 3, 0) / max(count - 1, 1)
    )
    size = settings.vertices / count
    return (
        _probability(settings.degree * (1 - settings.mixing), size - 1 + overlap / 2, "inside"),
        _probability(settings.degree * settings.mixing, settings.vertices * apart, "outside"),
    )


def _probability(neighbours: float, candidates: float, side: str) -> float:
    if neighbours > candidates + 1e-9:
        raise InputError(
            f"A vertex needs {neighbours:g} neighbours {side} its community, but only "
            f"{candidates:g} vertices are there: change degree, mixing, vertices or communities."
        )
    return min(1.0, neighbours / candidates) if candidates else 0.0


def _attribute_probabilities(settings: Attributed) -> tuple[float, float]:
    inside, outside = settings.attribute_inside, settings.attribute_outside
    if settings.attributes_per_vertex is None:
        return inside, outside
    own = (1 + settings.overlap) / settings.communities
    held = settings.attributes * (own * inside + (1 - own) * outside)
    if not held or settings.attributes_per_vertex * max(inside, outside) > held:
        raise InputError(
            f"attributes_per_vertex={settings.attributes_per_vertex:g} is out of reach with "
            f"{settings.attributes} attributes at these probabilities: lower it, or add attributes."
        )
    scale = settings.attributes_per_vertex / held
    return inside * scale, outside * scale


def _coins(rng: np.random.Generator, first: np.ndarray, stop: np.ndarray, chance: float) -> Pairs:
    """Pick each cell (i, j), ``first[i] <= j < stop[i]``, with probability ``chance``.

    The gaps between picks are geometric, so the cost follows the picks and not the cells.
    """
    ends = np.cumsum(stop - first, dtype=np.int64)
    cells, last = int(ends[-1]), -1
    runs = [np.empty(0, np.int64)]
    while chance and last < cells - 1:
        gaps = rng.geometric(chance, int((cells - last) * chance) + 16)
        runs.append(last + np.cumsum(np.minimum(gaps, cells + 1)))
        last = int(runs[-1][-1])
    picks = np.concatenate(runs)
    counts = np.diff(np.searchsorted(picks, ends), prepend=0)
    rows = np.repeat(np.arange(len(ends)), counts)
    return rows, picks[: len(rows)] + (stop - ends)[rows]


def _inside_blocks(groups: np.ndarray, chance: float, split: bool) -> list[Block]:
    vertex, group = memberships(groups)
    sizes = np.bincount(group)
    vertex, stop = vertex[stable_order(group)], np.repeat(np.cumsum(sizes), sizes)
    shares = np.bincount(vertex).astype(np.uint8)[vertex] if split and groups.shape[1] > 1 else None

    def draw(seats: slice, rng: np.random.Generator) -> Pairs:
        left, right = _coins(rng, np.arange(seats.start, seats.stop) + 1, stop[seats], chance)
        left += seats.start
        if shares is not None:
            keep = rng.random(len(left)) * shares[left] * shares[right] < 1
            left, right = left[keep], right[keep]
        return vertex[left], vertex[right]

    expected = (stop - np.arange(1, len(stop) + 1)) * chance
    return [partial(draw, seats) for seats in ranges(expected)]


def _outside(groups: np.ndarray, chance: float, rows: slice, rng: np.random.Generator) -> Pairs:
    first = np.arange(rows.start, rows.stop) + 1
    source, target = _coins(rng, first, np.full_like(first, len(groups)), chance)
    source += rows.start
    keep = ~together(groups, source, target)
    return source[keep], target[keep]


def _attributes(
    groups: np.ndarray,
    settings: Attributed,
    inside: float,
    outside: float,
    rows: slice,
    rng: np.random.Generator,
) -> Pairs:
    """Group ``g`` owns the attributes from ``bounds[g]`` up to ``bounds[g + 1]``."""
    count, groups = settings.attributes, groups[rows]
    bounds = np.arange(settings.communities + 1) * count // settings.communities
    member, group = memberships(groups)
    seat, own = _coins(rng, bounds[group], bounds[group + 1], inside)
    holder, other = _coins(rng, np.zeros(len(groups), int), np.full(len(groups), count), outside)
    owner = np.searchsorted(bounds, other, side="right") - 1
    foreign = (groups[holder] != owner[:, None]).all(axis=1)
    cells = np.concatenate(
        [member[seat] * np.int64(count) + own, (holder * count + other)[foreign]]
    )
    vertex, attribute = np.divmod(np.sort(cells), count)
    return vertex + rows.start, attribute
