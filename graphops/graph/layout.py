"""Where a graph's partitions are: in the work folder, or in memory inside one task."""

from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.graph.cache import cached
from graphops.graph.lookup import Lookup, by_partition
from graphops.graph.partition import Partition
from graphops.storage.folder import Folder

FORMAT_VERSION = 2
"""Version 1 lacks the fields from ``directed`` on, and is read with their defaults."""
_MANIFEST = "graph.json"


@dataclass(frozen=True)
class Layout:
    """A stored graph. It is small, and travels with every task."""

    folder: Folder
    token: str
    bounds: tuple[int, ...]
    edges: int
    volume: float
    """The sum of the strengths: twice the total weight."""
    weighted: bool
    attributes: int = 0
    """How many distinct attributes the vertices have."""
    counts: dict[str, Any] = field(default_factory=dict)
    """What ingest read, dropped and merged."""
    directed: bool = False
    bipartite: bool = False
    signed: bool = False
    """Whether negative weights are kept, to repel."""
    source_vertices: int = 0
    """In a two-mode graph, how many vertices are on the source side. They come first."""
    warnings: tuple[str, ...] = ()
    """The doubts that reading raised, for a run that does not read again."""

    def partition(self, index: int) -> Partition:
        inward = self.directed or self.bipartite
        load = partial(Partition.load, self.folder, index, self.bounds[index], inward)
        return cached(self.token, index, load)

    def ids(self, index: int | None = None) -> pa.Array:
        """The user's ids of one partition's vertices, or of all, in dense order.

        The two sides of a two-mode graph may share ids.
        """
        if index is not None:
            return self.folder.load_column(f"ids-{index}")
        return pa.concat_arrays([self.ids(index) for index in range(len(self.bounds) - 1)])

    def ids_of(self, vertices: np.ndarray) -> pa.Array:
        """The user's ids of some dense ones, with one partition's ids in memory at a time."""
        if len(self.bounds) == 2 or not len(vertices):
            return self.ids(0).take(to_arrow(vertices))
        order, cuts = by_partition(self.bounds, vertices)
        parts = [
            self.ids(at).take(to_arrow(vertices[order[start:stop]] - self.bounds[at]))
            for at, (start, stop) in enumerate(pairwise(cuts))
            if start < stop
        ]
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        return pa.concat_arrays(parts).take(to_arrow(place))

    def lookup(self) -> Lookup:
        sources = self.source_vertices if self.bipartite else None
        return Lookup.of(self.ids, self.counts["ids"] == "text", self.bounds, sources)

    def save(self) -> None:
        fields = {name: value for name, value in asdict(self).items() if name != "folder"}
        self.folder.write_json(_MANIFEST, {"format_version": FORMAT_VERSION, **fields})

    @classmethod
    def load(cls, folder: Folder) -> "Layout | None":
        """The graph in the folder, if a whole one of this format is there."""
        if not folder.exists(_MANIFEST):
            return None
        fields = folder.read_json(_MANIFEST)
        if fields.pop("format_version") not in (1, FORMAT_VERSION):
            return None
        tuples = {name: tuple(fields.get(name, ())) for name in ("bounds", "warnings")}
        return cls(folder, **fields | tuples)


@dataclass
class MemoryLayout:
    """A graph of one partition that lives only as long as the task that made it."""

    whole: Partition
    volume: float
    directed: bool = False
    bipartite: bool = False
    signed: bool = False

    @property
    def bounds(self) -> tuple[int, ...]:
        return 0, self.whole.size

    @property
    def edges(self) -> int:
        return len(self.whole.sources) // 2

    @property
    def weighted(self) -> bool:
        return self.whole.weights.size > 0

    def partition(self, index: int) -> Partition:
        return self.whole

    def remove_edges(self) -> None:
        vars(self).pop("whole", None)
