"""A scratch folder that spares the disk while all who use it are in one process."""

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np

from graphops.storage.folder import Folder


class HeldFolder(Folder):
    """Keeps arrays in memory up to ``room`` bytes, and writes the rest.

    An array is not copied on its way in or out, so nobody may change one.
    """

    def __init__(self, folder: Folder, room: int) -> None:
        super().__init__(folder.url, folder.durable)
        self._room, self._lock = room, threading.Lock()
        self._arrays: dict[str, np.ndarray] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy writes to the disk, where the original finds what it wrote."""
        return Folder, (self.url, self.durable)

    def save(self, name: str, array: np.ndarray) -> None:
        with self._lock:
            self._arrays.pop(f"{name}.npy", None)
            held = sum(own.nbytes for own in self._arrays.values())
            if held + array.nbytes <= self._room and array.flags.c_contiguous:
                self._arrays[f"{name}.npy"] = array
                return
        super().save(name, array)

    def load(
        self, name: str, rows: slice | None = None, out: np.ndarray | None = None
    ) -> np.ndarray:
        if (array := self._arrays.get(f"{name}.npy")) is None:
            return super().load(name, rows, out)
        array = array if rows is None else array[rows]
        if out is None:
            return array
        np.copyto(out, array, "no")
        return out

    def mapped(self, name: str) -> np.ndarray:
        array = self._arrays.get(f"{name}.npy")
        return super().mapped(name) if array is None else array

    def remove(self, name: str = "") -> None:
        with self._lock:
            for own in list(self._arrays):
                if not name or own == name or own.startswith(f"{name}/"):
                    del self._arrays[own]
        super().remove(name)

    def remove_files(self, names: Iterable[str]) -> None:
        names = list(names)
        with self._lock:
            for name in names:
                self._arrays.pop(name, None)
        super().remove_files(names)
