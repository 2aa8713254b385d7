"""What every reader gives to ingest: a list of splits that workers stream as edge batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
import pyarrow as pa

if TYPE_CHECKING:
    from dask.delayed import Delayed

BATCH_ROWS = 2_500_000
"""About the most rows in one batch, which bounds a reading task's memory."""

SIDES = ("source", "target")
"""The two sides of a two-mode graph, as a ``side`` column spells them."""

Warn = Callable[[str], None]
"""Takes a warning: one sentence that names the option which settles the doubt."""


def unheard(warning: str) -> None:
    """The ``Warn`` of a caller that wants no warnings."""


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
    bipartite: bool = False
    directed: bool = False
    negative: Literal["repel", "drop", "abs"] | None = None
    weights: Literal["strength", "distance", "pvalue"] | None = None

    def key(self) -> dict[str, Any]:
        """What identifies a reading. The kinds count only when set, so stored keys stay valid."""
        unset = {"bipartite": False, "directed": False, "negative": None, "weights": "strength"}
        given = asdict(self) | {"weights": self.weights or "strength"}
        return {name: value for name, value in given.items() if unset.get(name, ...) != value}


@dataclass(frozen=True)
class EdgeBatch:
    """Rows as they were written: loops, repeats and zero weights are left for ingest to count.

    The id arrays have no nulls and share one type: int64 if every id in the batch is a plain
    decimal that fits, and string otherwise. Weights are float64 and finite, and negative only if
    the option ``negative`` is set. With ``directed``, an edge that the format calls undirected
    comes as two rows.

    ``vertices`` holds ids that the input declares apart from its edges, and ``names`` their
    display names (text, null for none). In a two-mode graph they all lie on ``side``.
    """

    source: pa.ChunkedArray
    target: pa.ChunkedArray
    weight: np.ndarray | None = None
    vertices: pa.ChunkedArray | None = None
    names: pa.ChunkedArray | None = None
    side: str = "source"
    warnings: tuple[str, ...] = ()


class Split(Protocol):
    """A small, picklable description of the share of the input that one task reads."""

    def batches(self) -> Iterator[EdgeBatch]: ...


@dataclass(frozen=True)
class EdgeSource:
    """An opened input. A ``Delayed`` among the splits computes to a ``Split`` on a worker.

    ``description`` is one line that says what the input was taken to be; ``details`` holds the
    same facts as JSON values. ``fingerprint`` changes whenever the input does, and is ``None``
    where that cannot be known. None of the three holds a credential.

    ``bipartite`` says that sources and targets are different vertices even where their ids are
    equal: the user said so, or the input is an incidence matrix. ``hints`` maps each option that
    the input seems to need to the reason; unlike ``warnings``, only ``inspect`` shows them.
    """

    splits: "Sequence[Split | Delayed]"
    weighted: bool
    description: str
    fingerprint: str | None
    details: dict[str, Any] = field(default_factory=dict)
    bipartite: bool = False
    warnings: tuple[str, ...] = ()
    hints: dict[str, str] = field(default_factory=dict)
    first_row: tuple[str, ...] = ()
    """The first row of a table, if it was only a guess that it is no header."""
