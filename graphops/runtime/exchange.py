"""How vertex state passes from the tasks of one superstep to those of the next.

Tasks in one process share arrays. Across processes each task writes its rows to the work
folder. Either way Dask holds no state, so there is no lineage to grow or to rebuild, and a lost
worker costs only the tasks that it was running.
"""

import threading
from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count

import numpy as np

from graphops.graph.partition import ranges
from graphops.runtime.allocation import LINE, aligned
from graphops.storage.folder import Folder, is_mapped

_lock = threading.Lock()
_arrays: dict[int, np.ndarray] = {}
_assembled: dict["FolderSlot", np.ndarray] = {}


@dataclass(frozen=True)
class MemorySlot:
    """One array in this process; each task fills its own rows."""

    bounds: tuple[int, ...]
    name: int = field(default_factory=count().__next__)

    def write(self, index: int, rows: np.ndarray) -> None:
        if len(self.bounds) == 2:
            self.write_whole(rows)
            return
        with _lock:
            if self.name not in _arrays:
                _arrays[self.name] = aligned(self.bounds[-1], rows, recycle=True)
        block = self.read(index)
        if (block.shape, block.dtype) != (rows.shape, rows.dtype):
            raise TypeError("partitions gave rows of different types or widths")
        block[:] = rows

    def write_whole(self, array: np.ndarray) -> None:
        kept = array.copy() if is_mapped(array) else np.ascontiguousarray(array)
        if kept.ndim > 1 and kept.strides[0] >= LINE // 2 and kept.ctypes.data % LINE:
            kept = aligned(len(array), array)
            kept[:] = array
        _arrays[self.name] = kept

    def read(self, index: int) -> np.ndarray:
        return _arrays[self.name][self.bounds[index] : self.bounds[index + 1]]

    def rows(self, start: int, stop: int) -> np.ndarray:
        return _arrays[self.name][start:stop]

    def read_whole(self) -> np.ndarray:
        return _arrays[self.name]

    shared_whole, mapped = read_whole, read

    def cost(self) -> int:
        return 0

    def release(self) -> None:
        _arrays.pop(self.name, None)


@dataclass(frozen=True)
class FolderSlot:
    """One file for each partition's rows."""

    bounds: tuple[int, ...]
    folder: Folder

    def write(self, index: int, rows: np.ndarray) -> None:
        self.folder.save(str(index), rows)

    def write_whole(self, array: np.ndarray) -> None:
        for index, rows in enumerate(ranges(self.bounds)):
            self.write(index, array[rows])

    def read(self, index: int) -> np.ndarray:
        return self.rows(self.bounds[index], self.bounds[index + 1])

    def rows(self, start: int, stop: int) -> np.ndarray:
        if (whole := _assembled.get(self)) is not None:
            return whole[start:stop]
        index, parts = (
            min(bisect_right(self.bounds, start), len(self.bounds) - 1) - 1,
            list[np.ndarray](),
        )
        if self.bounds[index : index + 2] == (start, stop):
            return self.folder.load(str(index))
        while not parts or self.bounds[index] < stop:
            first = self.bounds[index]
            parts.append(self.folder.load(str(index), slice(max(start - first, 0), stop - first)))
            index += 1
        return np.concatenate(parts)

    def mapped(self, index: int) -> np.ndarray:
        """A block, of which a disk gives only the pages that are used."""
        return self.folder.mapped(str(index))

    def cost(self) -> int:
        """The bytes that the whole array takes."""
        return self.bounds[-1] * _row_bytes(self)

    def read_whole(self) -> np.ndarray:
        first = self.folder.load("0")
        if len(self.bounds) == 2:
            return first
        whole = aligned(self.bounds[-1], first)
        whole[: len(first)] = first
        for index, rows in enumerate(ranges(self.bounds)[1:], 1):
            self.folder.load(str(index), out=whole[rows])
        return whole

    def shared_whole(self) -> np.ndarray:
        """The whole array, read once for all the tasks that this worker runs in a superstep."""
        with _lock:
            if self not in _assembled:
                _assembled[self] = self.read_whole()
            return _assembled[self]

    def release(self) -> None:
        self.folder.remove()


Slot = MemorySlot | FolderSlot


@lru_cache(64)
def _row_bytes(slot: FolderSlot) -> int:
    return slot.rows(0, 1).nbytes


def keep_assembled(needed: Collection[Slot] = ()) -> None:
    """Free the whole arrays of earlier supersteps."""
    with _lock:
        for slot in [slot for slot in _assembled if slot not in needed]:
            del _assembled[slot]
