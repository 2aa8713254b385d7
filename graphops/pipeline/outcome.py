"""What the evaluate stage hands to the write stage."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from graphops.engine.cover import UNPLACED, Cover
from graphops.engine.graph import Graph
from graphops.metrics.structure import Structure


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


def number_communities(size: np.ndarray, keep_order: bool) -> np.ndarray:
    """Ids from 0 with no gaps, the largest community first."""
    kept = np.flatnonzero(size)
    if not keep_order:
        kept = kept[np.argsort(-size[kept], kind="stable")]
    numbers = np.full(len(size), UNPLACED, np.int64)
    numbers[kept] = np.arange(len(kept))
    return numbers
