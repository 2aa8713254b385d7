"""The map: the largest communities as discs, and the strongest links between them."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from graphops.result.picture import layout
from graphops.result.picture.scene import LINK, Disc, Label, Ranking, Scene, Slice, Stroke
from graphops.result.rows import weights_of
from graphops.result.summary import counted
from graphops.result.text import clip, number

MAPPED = 60

_LINKS_EACH = 3
_FILLED = 0.17
"""The share of the page that the discs cover."""
_RADIUS = 9.0, 90.0
_NAMED_RADIUS = 26
_PULL = 4.0


def map_scene(ranking: Ranking, links: np.ndarray | None, names: Sequence[str] = ()) -> Scene:
    """``links`` holds the edge weight between each two mapped communities, if that is known.

    ``names`` are those of their most central members.
    """
    numbers, sizes = ranking.numbers[:MAPPED].tolist(), ranking.sizes[:MAPPED]
    if not numbers:
        return Scene("No communities")
    drawn = _strongest(np.zeros((len(sizes),) * 2) if links is None else np.maximum(links, 0))
    radius = np.sqrt(sizes / sizes.sum() * _FILLED * layout.WIDTH * layout.HEIGHT / np.pi)
    radius = np.maximum(radius * min(1, _RADIUS[1] / radius[0]), _RADIUS[0])
    xy = layout.fit(arrange(drawn, radius + 10), 1.15 * radius + 4)

    discs, labels = [], []
    for at, (community, (x, y), r) in enumerate(zip(numbers, xy.tolist(), radius, strict=True)):
        whole = [Slice(ranking.colour(community))]
        note = counted(sizes[at], "member") + (f", around {names[at]}" if names else "")
        discs.append(Disc(x, y, r, whole, f"Community {community}", note))
        height = min(max(0.7 * r, 12), 30, 3.2 * r / len(str(community)))
        labels.append(Label(x, y, str(community), height, True))
        if names and r >= _NAMED_RADIUS:
            labels.append(Label(x, y + 0.5 * height + 8, clip(names[at], int(r / 3.2)), 10, True))

    total = len(ranking.numbers)
    title = f"The {MAPPED} largest of {total:,} communities" if total > MAPPED else "Community map"
    caption = "A disc's area follows its number of members."
    if drawn.any():
        caption += f" Lines show each community's {_LINKS_EACH} strongest links, by edge weight."
    if links is None:
        title += " (links were not stored)"
    return Scene(title, caption, discs, _strokes(drawn, xy, numbers), labels)


def arrange(links: np.ndarray, radius: np.ndarray) -> np.ndarray:
    pull = layout.springs(links)
    # A few discs on strong springs would hide the very links that hold them together.
    return layout.settle(
        layout.spectral(pull), min(_PULL, len(links) / 10) * pull, np.square(radius)
    )


def links_between(ends: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Sum the edges, each given once, by the pair of groups at their ends. A group -1 is none."""
    kept = (ends >= 0).all(axis=0) & (ends[0] != ends[1])
    cells = ends[0, kept] * count + ends[1, kept]
    links = np.bincount(cells, weights[kept], count * count).reshape(count, count)
    return (links + links.T).astype(np.float64)


def links_of(ranking: Ranking, ends: np.ndarray, rows: pa.Table) -> np.ndarray:
    """The map's links from rows of edges or links, given the communities at their ends."""
    mapped = ranking.numbers[:MAPPED]
    order = np.argsort(mapped)
    nearest = order[np.minimum(np.searchsorted(mapped, ends, sorter=order), len(mapped) - 1)]
    ranks = np.where(mapped[nearest] == ends, nearest, -1)
    return links_between(ranks, weights_of(rows), len(mapped))


def _strongest(links: np.ndarray) -> np.ndarray:
    kept = np.zeros(links.shape, bool)
    best = np.argsort(-links, axis=1, kind="stable")[:, :_LINKS_EACH]
    np.put_along_axis(kept, best, True, axis=1)
    return links * (kept | kept.T)


def _strokes(links: np.ndarray, xy: np.ndarray, numbers: list[int]) -> list[Stroke]:
    strokes, widest = [], 14 if len(links) < 15 else 8
    for first, second in np.argwhere(np.triu(links)):
        pair, weight = (numbers[first], numbers[second]), links[first, second]
        width = 0.8 + widest * weight / links.max()
        note = f"Between {pair[0]} and {pair[1]}: {number(weight)}"
        strokes.append(Stroke(xy[[first, second]].reshape(1, 4), LINK, width, 0.45, note))
    return strokes
