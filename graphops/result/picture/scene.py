"""A picture as plain shapes, which a notebook shows as SVG and ``Result.plot`` in matplotlib."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from graphops.result.picture.layout import HEIGHT, WIDTH

PALETTE = (
    *("#56b4e9", "#e69f00", "#2fb48c", "#d98cb6", "#f0e442", "#e8703a", "#7f8fe8", "#a8e0d0"),
    "#ffc2b0",
)
"""Okabe and Ito's hues for the colour-blind and two tints, all light enough to carry dark text."""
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


@dataclass(frozen=True)
class Scene:
    title: str
    caption: str = ""
    discs: list[Disc] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    width: int = WIDTH
    height: int = HEIGHT
