"""The graph itself, from a result's tables. Only a small graph is drawn, so they fit the driver."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_numpy
from graphops.readers.arrays import to_mask
from graphops.result import vertices
from graphops.result.picture import layout
from graphops.result.picture.community_map import arrange, links_between
from graphops.result.picture.scene import LINK, Disc, Label, Ranking, Scene, Slice, Stroke
from graphops.result.rows import weights_of
from graphops.result.summary import counted
from graphops.result.text import clip, percent

DRAWN_VERTICES = 1_200
DRAWN_EDGES = 20_000

_MOST_SLICES = 6
_MOST_NAMES = 30
_NAME_SIZE, _SMALLEST_NAME_SIZE = 11.0, 7.0
_LETTER_WIDTH = 0.58
_PULL = 7.0
_ACROSS = 0.3
"""An edge between communities pulls this much of one inside, so that communities stand apart."""
_ARRANGED = 100
"""With more communities than this, only the largest get a planned place to start from."""


def is_small(graph: dict[str, Any]) -> bool:
    return graph["vertices"] <= DRAWN_VERTICES and graph["edges"] <= DRAWN_EDGES


def primary_labels(memberships: pa.Table) -> tuple[pa.Array, np.ndarray]:
    """Each vertex's key, and its primary community."""
    rows = memberships.filter(memberships["primary"])
    return vertices.keys(rows).combine_chunks(), to_numpy(rows["community"])


def edge_ends(edges: pa.Table, ids: pa.Array) -> np.ndarray:
    """Two rows of positions in ``ids``."""
    return np.stack([_positions(edges[end], ids) for end in ("source", "target")])


def graph_scene(
    ranking: Ranking, memberships: pa.Table, edges: pa.Table, names: list[str]
) -> Scene:
    ids, primary = primary_labels(memberships)
    ends = edge_ends(edges, ids)
    degree = np.bincount(ends.ravel(), minlength=len(ids))
    usual = np.clip(0.15 * np.sqrt(layout.WIDTH * layout.HEIGHT / len(ids)), 2.5, 15)
    radius = usual * np.clip(((degree + 1) / (degree.mean() + 1)) ** 0.3, 0.7, 2)
    xy = layout.fit(_place(primary, ends, weights_of(edges)), radius)

    discs = []
    for vertex, (name, held) in enumerate(zip(names, _held(memberships, ids), strict=True)):
        shares = ", ".join(f"{community} ({percent(weight)})" for community, weight in held)
        place = f"in {shares}" if held else "in no community"
        note = f"{counted(degree[vertex], 'edge')}; {place}"
        x, y = xy[vertex].tolist()
        discs.append(Disc(x, y, radius[vertex], _slices(held, ranking), clip(name), note))

    caption = "Colours are communities, and a larger vertex has more edges."
    if any(len(disc.slices) > 1 for disc in discs):
        caption += " A pie is a vertex in several communities, cut by its weight in each."
    if (primary < 0).any():
        caption += " Grey vertices have no community."
    strokes = _strokes(ranking, primary, ends, xy)
    return Scene("The graph", caption, discs, strokes, _labels(discs))


def _positions(vertices: pa.ChunkedArray, ids: pa.Array) -> np.ndarray:
    return to_numpy(pc.index_in(vertices, ids), np.int64)


def _place(primary: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Arrange the communities, start each vertex in its own, and let the vertices settle."""
    count = len(primary)
    weights = np.sqrt(np.maximum(weights, 0))  # A few heavy edges should not decide the picture.
    _, group, sizes = np.unique(primary, return_inverse=True, return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[:_ARRANGED]
    rank = np.full(len(sizes), -1)
    rank[largest] = np.arange(len(largest))
    centres = layout.scatter(len(sizes))
    links = links_between(rank[group][ends], weights, len(largest))
    centres[largest] = arrange(links, np.sqrt(sizes[largest]))
    start = centres[group] + 0.1 * np.random.default_rng(0).standard_normal((count, 2))

    inside = primary[ends[0]] == primary[ends[1]]
    pull = layout.springs(links_between(ends, weights * np.where(inside, 1, _ACROSS), count))
    return layout.settle(start, _PULL * pull, np.ones(count))


def _held(memberships: pa.Table, ids: pa.Array) -> list[list[tuple[int, float]]]:
    """For each vertex, the communities that it is a member of and its weights, largest first."""
    rows = memberships.filter(memberships["member"])
    vertex, weight = _positions(vertices.keys(rows), ids), to_numpy(rows["weight"])
    order = np.lexsort((-weight, ~to_mask(rows["primary"]), vertex))
    pairs = list(zip(to_numpy(rows["community"])[order].tolist(), weight[order], strict=True))
    bounds = np.searchsorted(vertex[order], np.arange(len(ids) + 1))
    return [pairs[bounds[at] : bounds[at + 1]][:_MOST_SLICES] for at in range(len(ids))]


def _slices(held: list[tuple[int, float]], ranking: Ranking) -> list[Slice]:
    held = [pair for pair in held if pair[1] > 0] or [(held[0][0] if held else -1, 1.0)]
    total, start, slices = sum(weight for _, weight in held), 0.0, []
    for community, weight in held:
        slices.append(Slice(ranking.colour(community), start, start + weight / total))
        start = slices[-1].stop
    return slices


def _strokes(
    ranking: Ranking, primary: np.ndarray, ends: np.ndarray, xy: np.ndarray
) -> list[Stroke]:
    """One for the edges between communities, then one for each community's own."""
    first, second = primary[ends]
    owner = np.where(first == second, first, -1)
    lines = np.hstack([xy[ends[0]], xy[ends[1]]])
    width = float(np.clip(16 / np.sqrt(len(lines) + 1), 0.4, 1.6))
    faint = float(np.clip(14 / np.sqrt(len(lines) + 1), 0.12, 0.4))
    return [
        Stroke(lines[owner == community], ranking.colour(community), width, 0.7)
        if community >= 0
        else Stroke(lines[owner < 0], LINK, width, faint)
        for community in sorted(set(owner.tolist()))
    ]


def _labels(discs: list[Disc]) -> list[Label]:
    """Every name inside its disc if all fit; else above the largest discs, where there is room."""
    size = min(1.7 * disc.radius / (_LETTER_WIDTH * max(2, len(disc.name))) for disc in discs)
    if size >= _SMALLEST_NAME_SIZE:
        return [Label(d.x, d.y, d.name, min(size, _NAME_SIZE), True) for d in discs]
    labels: list[Label] = []
    for disc in sorted(discs, key=lambda disc: -disc.radius)[: 4 * _MOST_NAMES]:
        text = clip(disc.name, 20)
        half = _half_width(text)
        x, y = min(max(disc.x, half), layout.WIDTH - half), disc.y - disc.radius - _NAME_SIZE / 2
        if all(
            abs(y - other.y) > 2 * _NAME_SIZE or abs(x - other.x) > half + _half_width(other.text)
            for other in labels
        ):
            labels.append(Label(x, y, text, _NAME_SIZE, False))
    return labels[:_MOST_NAMES]


def _half_width(text: str) -> float:
    return _NAME_SIZE * _LETTER_WIDTH * len(text) / 2 + 4
