"""Vertex attributes as a sparse 0/1 matrix, stored in the same partitions as the edges."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from graphops.graph.layout import Layout

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Attributes:
    """A handle that travels with tasks. Attributes are numbered in the order of their names."""

    layout: Layout

    @property
    def count(self) -> int:
        return self.layout.attributes

    def names(self) -> pa.Array:
        return self.layout.folder.load_column("attribute-names")

    def csr(self, index: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """int64 offsets and sorted int32 attribute numbers, of one partition or of all."""
        folder, bounds = self.layout.folder, self.layout.bounds
        if index is None:
            return folder.mapped("attribute-offsets"), folder.mapped("attribute-codes")
        offsets = folder.load("attribute-offsets", slice(bounds[index], bounds[index + 1] + 1))
        rows = slice(int(offsets[0]), int(offsets[-1]))
        if folder.is_local:
            return offsets - offsets[0], folder.mapped("attribute-codes")[rows]
        return offsets - offsets[0], folder.load("attribute-codes", rows)

    def matrix(self, index: int | None = None, dtype: type = np.float32) -> "csr_array":
        return ones_at(*self.csr(index), self.count, dtype)

    def holders(self) -> np.ndarray:
        """How many vertices hold each attribute."""
        parts = (self.csr(index)[1] for index in range(len(self.layout.bounds) - 1))
        return np.sum([np.bincount(codes, minlength=self.count) for codes in parts], axis=0)


def ones_at(offsets: np.ndarray, columns: np.ndarray, width: int, dtype: type) -> "csr_array":
    from scipy.sparse import csr_array

    if len(columns) < 2**31:  # SciPy would otherwise copy the columns to 64 bits.
        offsets = offsets.astype(np.int32)
    ones: np.ndarray = np.ones(len(columns), dtype)
    return csr_array((ones, columns, offsets), shape=(len(offsets) - 1, width))
