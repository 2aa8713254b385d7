"""Rows that the tasks of one superstep address to those of the next, through the work folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from graphops.engine.named import route
from graphops.storage.folder import Folder

_BAND = 256
"""A worker reads where the letters of so many receivers lie at once, and keeps that for them."""


@dataclass(frozen=True)
class Mail:
    """Each sender writes one file, in the order of the receivers. Its letters are records."""

    folder: Folder
    senders: int
    letter: np.dtype

    def post(self, sender: int, ends: np.ndarray, **fields: np.ndarray) -> None:
        """Receiver ``i`` gets the letters from ``ends[i]`` to ``ends[i + 1]``."""
        letters = np.empty(ends[-1], self.letter)
        for name, values in fields.items():
            letters[name] = values
        self.folder.save(f"letters-{sender}", letters.view(np.uint8))
        self.folder.save(f"ends-{sender}", np.asarray(ends, np.int64) * self.letter.itemsize)

    def address(
        self, sender: int, bounds: tuple[int, ...], key: np.ndarray, **fields: np.ndarray
    ) -> None:
        """Post each letter to the block that has its ``key``."""
        way, order = route(key, bounds), np.empty(len(key) if fields else 0, np.intp)
        if fields:
            order[way.place] = np.arange(len(key))
        ordered = {name: values.take(order, axis=0) for name, values in fields.items()}
        self.post(sender, way.ends, key=way.keys, **ordered)

    def each(self, receiver: int) -> Iterator[np.ndarray]:
        """The letters of each sender in turn."""
        band, at = divmod(receiver, _BAND)
        for sender, (low, high) in enumerate(_ends(self, band)[:, at : at + 2].tolist()):
            if low == high:
                yield np.empty(0, self.letter)
            else:
                yield self.folder.load(f"letters-{sender}", slice(low, high)).view(self.letter)

    def sent(self, sender: int) -> np.ndarray:
        return self.folder.load(f"letters-{sender}").view(self.letter)

    def read(self, receiver: int) -> tuple[np.ndarray, np.ndarray]:
        """All the letters, and the ``ends`` with which to post a reply to each."""
        parts = [letters.view(np.uint8) for letters in self.each(receiver)]
        ends = np.cumsum([0, *map(len, parts)]) // self.letter.itemsize
        return np.concatenate(parts).view(self.letter), ends

    def release(self) -> None:
        self.folder.remove()


@lru_cache(4)
def _ends(mail: Mail, band: int) -> np.ndarray:
    """A row for each sender. Mail is read only once all of it is posted, and never changes."""
    own = slice(band * _BAND, (band + 1) * _BAND + 1)
    return np.stack([mail.folder.load(f"ends-{at}")[own].copy() for at in range(mail.senders)])
