"""A picture as plain shapes, which the report draws in SVG and ``Result.plot`` in matplotlib."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from graphops.report.layout import HEIGHT, WIDTH

PALETTE = (
    *("#6495ed", "#f2b134", "#f47c67", "#5cc2ad", "#b28df2", "#f59fc4", "#6dbb5a", "#9bd3f5"),
    *("#bd8f6c", "#cdd452", "#d873c8", "#3aa9c9", "#f7c59b", "#a5abe0", "#e08a2e", "#b2e2a8"),
    *("#d98c99", "#8fa563", "#e3c9f5", "#f5e27a"),
)
"""All light enough to carry dark text."""
GREY = "#c9ced6"
LINK = "#7d8796"
INK = "#18212e"

_COLOURED = 5000


class Ranking:
    """The communities in order of size, the largest first. Colours follow that order."""

    def __init__(self, numbers: np.ndarray, sizes: np.ndarray) -> None:
        kept = np.flatnonzero(numbers >= 0)
        self.order = kept[np.lexsort((numbers[kept], -sizes[kept]))]
        self.numbers, self.sizes = numbers[self.order], sizes[self.order]
        coloured = enumerate(self.numbers[:_COLOURED].tolist())
        self._colours = {number: PALETTE[rank % len(PALETTE)] for rank, number in coloured}

    def colour(self, community: int) -> str:
        return self._colours.get(community, GREY)


class Slice(NamedTuple):
    """Part of a pie, in turns clockwise from the top."""

    community: int
    colour: str
    start: float = 0.0
    stop: float = 1.0


class Disc(NamedTuple):
    x: float
    y: float
    radius: float
    slices: list[Slice]
    name: str
    note: str


class Stroke(NamedTuple):
    """Lines of one look. ``ends`` has a row of x, y, x, y for each."""

    ends: np.ndarray
    communities: tuple[int, ...]
    colour: str
    width: float
    opacity: float
    note: str = ""


class Label(NamedTuple):
    x: float
    y: float
    text: str
    size: float
    inside: bool
    communities: tuple[int, ...]


@dataclass(frozen=True)
class Scene:
    kind: Literal["graph", "map"]
    title: str
    caption: str = ""
    discs: list[Disc] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    width: int = WIDTH
    height: int = HEIGHT
