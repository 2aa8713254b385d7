"""How vertex state passes from the tasks of one superstep to those of the next.

Tasks in one process share arrays. Across processes each task writes its rows to the work
folder. Either way Dask holds no state, so there is no lineage to grow or to rebuild, and a lost
worker costs only the tasks that it was running.
"""

import threading
import uuid
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from graphops.graph.partition import ranges
from graphops.runtime.allocation import LINE, aligned
from graphops.storage.folder import Folder, is_mapped

_lock = threading.Lock()
_arrays: dict[str, np.ndarray] = {}
_assembled: dict["FolderSlot", np.ndarray] = {}


@dataclass(frozen=True)
class MemorySlot:
    """One array in this process; each task fills its own rows."""

    bounds: tuple[int, ...]
    name: str = field(default_factory=lambda: uuid.uuid4().hex)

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

    def read_whole(self) -> np.ndarray:
        return _arrays[self.name]

    shared_whole = read_whole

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
        whole = _assembled.get(self)
        if whole is not None:
            return whole[self.bounds[index] : self.bounds[index + 1]]
        return self.folder.load(str(index))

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


def keep_assembled(needed: Collection[Slot] = ()) -> None:
    """Free the whole arrays of earlier supersteps."""
    with _lock:
        for slot in [slot for slot in _assembled if slot not in needed]:
            del _assembled[slot]
