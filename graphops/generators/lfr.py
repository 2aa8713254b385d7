"""The LFR benchmark (Lancichinetti, Fortunato and Radicchi): power-law degrees and sizes.

A *seat* is one vertex's place in one community. A vertex in several communities splits its
inside degree evenly among its seats.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from graphops.errors import InputError
from graphops.generators import plan
from graphops.generators.plan import Block, Pairs, Plan, ranges, stable_order
from graphops.generators.settings import Lfr
from graphops.generators.wiring import wire
from graphops.jit import kernel


def lfr(settings: Lfr, rng: np.random.Generator) -> Plan:
    degrees = _degrees(settings, rng)
    outside = _round(degrees * settings.mixing, rng)
    sizes = _sizes(settings, rng)
    vertex, inside = _split_inside(degrees - outside, settings, rng)
    groups, vertex, inside = _place(vertex, inside, sizes, settings, rng)
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    blocks: list[Block] = []
    for run in ranges(np.add.reduceat(inside, bounds[:-1], dtype=np.int64) / 2):
        cuts = bounds[run.start : run.stop + 1]
        seats = slice(cuts[0], cuts[-1])
        blocks += _layers(vertex[seats], inside[seats], cuts - cuts[0], groups[:, :0])
    everyone = np.arange(settings.vertices, dtype=np.int32)
    blocks += _layers(everyone, outside, np.array([0, settings.vertices]), groups)
    return Plan(groups, blocks, least_edges=int(0.9 * degrees.sum() / 2))


def _power_law(quantiles: np.ndarray, low: float, high: float, exponent: float) -> np.ndarray:
    rise = 1 - exponent
    if abs(rise) < 1e-9:
        return low * (high / low) ** quantiles
    return low * (1 + quantiles * ((high / low) ** rise - 1)) ** (1 / rise)


def _spread(count: int) -> np.ndarray:
    """Evenly spaced quantiles. Random ones would let a small graph's mean stray."""
    return (np.arange(count) + 0.5) / count


def _solve(rising: Callable[[float], float], goal: float, low: float, high: float) -> float:
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < goal else (low, middle)
    return high


def _round(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round up or down at random, which keeps the mean."""
    return (values + rng.random(len(values))).astype(np.int32)


def _degrees(settings: Lfr, rng: np.random.Generator) -> np.ndarray:
    """Power-law degrees, from the smallest degree that gives the asked mean."""
    law = partial(_power_law, high=settings.max_degree, exponent=settings.degree_exponent)
    sample = _spread(min(settings.vertices, 100_000))
    if (least := law(sample, 1).mean()) > settings.degree:
        raise InputError(
            f"With max_degree={settings.max_degree} the mean degree is at least {least:.3g}: "
            "raise degree or degree_exponent, or lower max_degree."
        )
    low = _solve(lambda low: law(sample, low).mean(), settings.degree, 1, settings.max_degree)
    return rng.permutation(_round(law(_spread(settings.vertices), low), rng))


def _sizes(settings: Lfr, rng: np.random.Generator) -> np.ndarray:
    """Power-law sizes within their bounds that sum to the number of seats, largest first."""
    low, high, total = settings.min_community, settings.max_community, settings.seats
    law = partial(_power_law, low=low, high=high, exponent=settings.community_exponent)
    count = settings.communities or round(total / law(_spread(10_000)).mean())
    count = min(max(count, math.ceil(total / high)), total // low)
    drawn = law((np.arange(count) + rng.random(count)) / count)
    scale = _solve(lambda by: np.clip(drawn * by, low, high).sum(), total, low / high, high / low)
    ends = np.floor(np.cumsum(np.clip(drawn * scale, low, high)) + 0.5).astype(np.int64)
    return np.sort(np.diff(ends, prepend=0))[::-1].copy()


def _split_inside(inside: np.ndarray, settings: Lfr, rng: np.random.Generator) -> Pairs:
    """The vertex and the inside degree of every seat."""
    seats = np.ones(len(inside), np.int32)
    chosen = rng.choice(len(inside), settings.overlapping, replace=False).astype(np.int32)
    seats[chosen] = settings.memberships
    vertex, degree = [np.arange(len(inside), dtype=np.int32)], [inside // seats]
    for extra in range(1, settings.memberships):
        vertex.append(chosen)
        degree.append((inside[chosen] + extra) // settings.memberships)
    return np.concatenate(vertex), np.concatenate(degree)


def _place(
    vertex: np.ndarray,
    inside: np.ndarray,
    sizes: np.ndarray,
    settings: Lfr,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each vertex's communities, and the seats' vertices and degrees in community order."""
    order = rng.permutation(len(vertex))
    order = order[stable_order(inside.max() - inside[order])]
    vertex, inside = vertex[order], inside[order]
    del order
    roomy = np.searchsorted(-sizes, -np.arange(inside[0] + 1))
    limits = np.concatenate([[0], np.cumsum(sizes)])[roomy]
    community = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    width = settings.memberships if settings.overlapping else 1
    groups = np.full((settings.vertices, width), -1, np.int32)
    _take_seats(vertex, inside, limits, community, groups, rng)
    inside = np.minimum(inside, (sizes - 1).astype(np.int32)[community])
    order = stable_order(community)
    return np.where(groups < 0, groups[:, :1], groups), vertex[order], inside[order]


@kernel
def _take_seats(
    vertex: np.ndarray,
    inside: np.ndarray,
    limits: np.ndarray,
    community: np.ndarray,
    groups: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Shuffle ``community`` so that each seat's community is large enough for its degree.

    Both run from large to small, so the free places that suit seat ``i`` are those from ``i`` up
    to ``limits[degree]``. Where there is none, the seat takes the largest that is left.
    """
    for i in range(len(vertex)):
        held, free = groups[vertex[i]], 0
        while held[free] >= 0:
            free += 1
        for _ in range(100):
            j = i + int(rng.random() * max(limits[inside[i]] - i, 1))
            repeated = False
            for other in range(free):
                repeated |= held[other] == community[j]
            if not repeated:
                held[free] = community[j]
                break
        else:  # Only its own communities have room, so the vertex does without this seat.
            inside[i] = 0
        community[i], community[j] = community[j], community[i]


def _layers(
    vertex: np.ndarray, degrees: np.ndarray, bounds: np.ndarray, groups: np.ndarray
) -> list[Block]:
    """Blocks that wire these degrees: one, or several that each take a share of every degree.

    Layers cannot see each other's edges, and a pair that two of them draw counts once. So only
    sparse communities, where that is rare, are layered.
    """
    edges = int(degrees.sum()) // 2
    reach = np.square(degrees, dtype=np.float32).sum() / max(2 * edges, 1)
    repeats = (reach / 2) ** 2  # Expected, when stubs are paired at random.
    sparse = len(bounds) == 2 and repeats < 0.005 * edges
    count = max(1, math.ceil(edges / plan.BLOCK_ROWS)) if sparse else 1
    # The vertex id, which is random, decides which layers get the remainder of its degree.
    turns = (vertex % count).astype(np.uint16)
    draw = partial(_layer, vertex, degrees, turns, bounds, groups, count)
    return [partial(draw, layer) for layer in range(count)]


def _layer(
    vertex: np.ndarray,
    degrees: np.ndarray,
    turns: np.ndarray,
    bounds: np.ndarray,
    groups: np.ndarray,
    layers: int,
    layer: int,
    rng: np.random.Generator,
) -> Pairs:
    extra = ((np.arange(layers) + layer) % layers).astype(np.int32)
    active = _active(degrees, turns, extra, np.empty(len(vertex), np.int32))
    share, vertex = (degrees[active] + extra[turns[active]]) // layers, vertex[active]
    source, target = wire(share, np.searchsorted(active, bounds), groups[vertex], rng)
    return vertex[source], vertex[target]


@kernel
def _active(
    degrees: np.ndarray, turns: np.ndarray, extra: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """The rows that have a share in a layer. Every layer looks at all, so this must be quick."""
    count = 0
    for row in range(len(degrees)):
        rows[np.uint64(count)] = row
        count += degrees[row] + extra[turns[row]] >= len(extra)
    return rows[:count]
