"""What every reader gives to ingest: a list of splits that workers stream as edge batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pyarrow as pa

if TYPE_CHECKING:
    from dask.delayed import Delayed

BATCH_ROWS = 2_500_000
"""About the most rows in one batch, which bounds a reading task's memory."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about an edge input. ``None`` means detect it."""

    source: str | None = None
    target: str | None = None
    weight: str | None = None
    unweighted: bool = False
    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None


@dataclass(frozen=True)
class EdgeBatch:
    """Rows as they were written: loops, repeats and zero weights are left for ingest to count.

    The id arrays have no nulls and share one type: int64 if every id in the batch is a plain
    decimal that fits, and string otherwise. Weights are float64, finite and not negative.
    ``vertices`` holds ids that the input declares apart from its edges.
    """

    source: pa.ChunkedArray
    target: pa.ChunkedArray
    weight: np.ndarray | None = None
    vertices: pa.ChunkedArray | None = None


class Split(Protocol):
    """A small, picklable description of the share of the input that one task reads."""

    def batches(self) -> Iterator[EdgeBatch]: ...


@dataclass(frozen=True)
class EdgeSource:
    """An opened input. A ``Delayed`` among the splits computes to a ``Split`` on a worker.

    ``description`` is one line that says what the input was taken to be; ``details`` holds the
    same facts as JSON values. ``fingerprint`` changes whenever the input does, and is ``None``
    where that cannot be known. None of the three holds a credential.
    """

    splits: "Sequence[Split | Delayed]"
    weighted: bool
    description: str
    fingerprint: str | None
    details: dict[str, Any] = field(default_factory=dict)
