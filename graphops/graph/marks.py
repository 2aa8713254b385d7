"""Integer ids that lie close together, as one bitmap. An id's rank is the count of bits before it.

In a large graph a batch's distinct ids are nearly as many as its ids. Marks spare writing them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from graphops.graph.executor import Executor
from graphops.graph.ids import ROWS, Spooled, are_close, bitmap, places_in
from graphops.jit.bitmaps import places_of_ones
from graphops.storage.folder import Folder


@dataclass(frozen=True)
class Marks:
    """The bitmap in the array of this name, whose bits stand for ``low`` to ``high``."""

    name: str
    low: int
    high: int

    @classmethod
    def suiting(cls, batches: Sequence[Spooled]) -> "Marks | None":
        """For integers, if the bitmap is no larger than a batch. It is yet to be filled."""
        low, high = (int(end(end(own.sample) for own in batches)) for end in (min, max))
        is_small = are_close(low, high, max(own.unlisted for own in batches))
        return cls(f"{ROWS}/{batches[0].name}-marks", low, high) if is_small else None

    def fill(self, folder: Folder, executor: Executor, batches: Sequence[Spooled]) -> None:
        tasks = math.ceil(math.sqrt(len(batches)))
        lots = [[own.name for own in batches[at::tasks]] for at in range(tasks)]
        parts = executor.map("mark", partial(self._mark, folder), lots)
        executor.map("mark", partial(self._unite, folder), [parts])

    def _mark(self, folder: Folder, batches: list[str]) -> str:
        rows, name = (folder.load(f"{ROWS}/{own}") for own in batches), f"{self.name}-{batches[0]}"
        folder.save(name, bitmap(rows, self.low, self.high))
        return name

    def _unite(self, folder: Folder, parts: list[str]) -> None:
        words = bitmap((), self.low, self.high)
        for name in parts:
            words |= folder.load(name)
        folder.save(self.name, words)

    def cut(self, most: int) -> list[slice]:
        """The words, in runs that each have room for about so many ids."""
        step = math.ceil(most / 64)
        starts = range(0, (self.high - self.low) // 64 + 1, step)
        return [slice(start, start + step) for start in starts]

    def ids(self, folder: Folder, words: slice) -> np.ndarray:
        return places_of_ones(folder.load(self.name, words), self.low + 64 * words.start, np.int64)

    def ranks(self, folder: Folder, ids: np.ndarray) -> np.ndarray:
        return places_in(folder.load(self.name), self.low, ids)
