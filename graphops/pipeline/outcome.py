"""What the evaluate stage hands to the write stage: an outcome for each level."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.engine.cover import UNPLACED, Cover
from graphops.engine.graph import Graph
from graphops.metrics.structure import Structure, measure


@dataclass
class Outcome:
    graph: Graph
    cover: Cover
    structure: Structure
    numbers: np.ndarray
    """The published int64 id of each of the cover's communities; -1 for one with no member."""
    metrics: dict[str, float]
    tables: dict[str, pa.Table] = field(default_factory=dict)
    """Further small files of the result, by name, already in the published ids."""
    previous: dict[str, Any] | None = None
    """What changed since the earlier result, for ``run.json``."""
    used_before: int = 0
    """Earlier results of the chain gave out the ids below this."""

    @classmethod
    def of(cls, graph: Graph, cover: Cover) -> "Outcome":
        structure = measure(graph, cover)
        numbers = number_communities(structure.size, cover.keep_order)
        return cls(graph, cover, structure, numbers, dict(structure.metrics))

    @property
    def published(self) -> np.ndarray:
        """The cover's communities that have an id, in the order of those ids."""
        kept = np.flatnonzero(self.numbers >= 0)
        return kept[np.argsort(self.numbers[kept])]

    @property
    def next_community(self) -> int:
        return max(self.used_before, int(self.numbers.max(initial=UNPLACED)) + 1)


def number_communities(size: np.ndarray, keep_order: bool) -> np.ndarray:
    """Ids from 0 with no gaps, the largest community first."""
    kept = np.flatnonzero(size)
    if not keep_order:
        kept = kept[np.argsort(-size[kept], kind="stable")]
    numbers = np.full(len(size), UNPLACED, np.int64)
    numbers[kept] = np.arange(len(kept))
    return numbers


def level_rows(levels: list[Outcome], chosen: int) -> list[dict[str, Any]]:
    """The ``levels`` of ``run.json``."""
    return [
        {
            "level": level,
            "communities": outcome.metrics["communities"],
            "modularity": outcome.metrics["modularity"],
            "persistence": outcome.cover.persistence,
            "chosen": level == chosen,
        }
        for level, outcome in enumerate(levels)
    ]
