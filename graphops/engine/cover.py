"""Memberships as every method returns them: a few (community, weight) pairs for each vertex."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphops.engine.table import Table
from graphops.jit import kernel

UNPLACED = -1
NEGLIGIBLE_WEIGHT = 1e-4


@dataclass(frozen=True)
class Cover:
    """Three tables of one width. A row starts with its primary community, and is padded with -1.

    A vertex is a member of its primary community. One with no place has only padding.
    """

    community: Table
    """int32, from 0 to ``count - 1``."""
    weight: Table
    """float32; a row sums to at most 1."""
    member: Table
    """bool."""
    count: int
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    """Further columns of ``communities.parquet``, with a value for each community."""
    chosen: dict[str, Any] = field(default_factory=dict)
    """What the method decided for itself, for ``run.json`` and the summary."""
    keep_order: bool = False
    """Number the communities as given, and not by size."""
    label_edges: bool = False
    """Write every edge, labelled ``cluster`` or ``connecting``."""
    persistence: float | None = None
    """From 0 to 1: how well these communities, as a level, survive other seeds and resolutions."""
    verdict: str | None = None
    """``clear``, ``weak`` or ``none``, from a method that judges the graph's structure."""
    coarser: tuple["Cover", ...] = ()
    """The levels above this one, the coarsest first. Each level's primary communities divide
    those of the level before, and all leave the same vertices unplaced."""
    finer: tuple["Cover", ...] = ()

    @classmethod
    def from_labels(cls, labels: Table, count: int, **extras: Any) -> "Cover":
        community, weight, member = labels.map(_from_labels).split(3)
        return cls(community, weight, member, count, **extras)

    @classmethod
    def from_dense(
        cls, weights: Table, count: int, at_least: float, of_best: float = 0.0, **extras: Any
    ) -> "Cover":
        """From n x k weights. A member's weight is ``at_least``, and ``of_best`` times the best."""
        community, weight, member = weights.map(_from_dense, float(at_least), float(of_best)).split(
            3
        )
        return cls(community, weight, member, count, **extras)


def _from_labels(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    column = labels.astype(np.int32, copy=False)[:, None]
    return column, (column >= 0).astype(np.float32), column >= 0


@kernel
def _from_dense(
    weights: np.ndarray, at_least: float, of_best: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    community = np.full(weights.shape, UNPLACED, np.int32)
    weight = np.zeros(weights.shape, np.float32)
    member = np.zeros(weights.shape, np.bool_)
    for vertex, row in enumerate(weights):
        best = np.argmax(row)
        if not row[best] > 0:
            continue
        # Shaved by a rounding error, so that the float32 weights never add up to more than 1.
        total = 0.0
        for value in row:
            total += value
        scale = 1.0 if total == row[best] <= 1 else (1 - 1e-7) / max(total, 1.0)
        community[vertex, 0], weight[vertex, 0], member[vertex, 0] = best, row[best] * scale, True
        filled = 1
        for column, value in enumerate(row):
            if column != best and value >= NEGLIGIBLE_WEIGHT:
                community[vertex, filled], weight[vertex, filled] = column, value * scale
                member[vertex, filled] = value >= max(at_least, of_best * row[best])
                filled += 1
    return community, weight, member
