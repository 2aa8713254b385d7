"""The two stages that turn the input into a stored graph, and what they found."""

import os
from typing import Any

import pyarrow as pa

from graphops.engine.graph import Graph
from graphops.graph.attributes import attach_attributes, require_shared_vertices
from graphops.graph.degrees import partition_graph
from graphops.graph.ingest import Ingested, ingest
from graphops.graph.layout import Layout
from graphops.job import GraphOptions
from graphops.pipeline.workspace import Workspace
from graphops.progress import Progress
from graphops.readers.edges import open_edges
from graphops.readers.files import fingerprint
from graphops.readers.source import EdgeSource
from graphops.runtime.executor import DaskExecutor
from graphops.storage.names import redact


class Intake:
    source: EdgeSource
    graph: Graph

    def __init__(
        self, options: GraphOptions, executor: DaskExecutor, work: Workspace, progress: Progress
    ) -> None:
        self.options, self.executor, self.work, self.progress = options, executor, work, progress
        self._found: Ingested | Layout | None = None
        self._attributes: tuple[pa.Table, int] | None = None

    def ingest(self) -> None:
        """Read the edges on the workers, give the vertices dense ids, and shuffle once."""
        options, work = self.options, self.work
        self.source = open_edges(options.edges, options.read_options, work.scratch.url)
        self.progress.say(f"Reading {self.source.description}")
        if work.claim(work.graph, self._graph_inputs()):
            self.progress.say(
                "The input or its options changed since the last try: starting afresh"
            )
        self._found = work.stored_graph(self.executor, self.progress.say)
        if self._found is None:
            self._found = self._shuffle()

    def degrees(self) -> None:
        """Count degrees, and cut the graph into partitions."""
        layout = self._found
        if isinstance(layout, Ingested):
            folder, partitions = self.work.graph, self.options.partitions
            layout = partition_graph(layout, folder, self.executor, partitions)
            if self._attributes is not None:
                layout = attach_attributes(layout, *self._attributes)
            self.work.keep_graph(layout, self.executor)
        assert layout is not None
        self._found, self._attributes = layout, None
        self.work.scratch.remove()
        self.graph = Graph(layout, self.executor, self.options.engine)
        self.graph.strength.persist()

    @property
    def layout(self) -> Layout | None:
        """The stored graph, once there is one."""
        return self._found if isinstance(self._found, Layout) else None

    def input_summary(self) -> dict[str, Any]:
        return {"description": self.source.description, **self.source.details}

    def graph_summary(self) -> dict[str, Any]:
        graph = self.graph
        return {
            "vertices": graph.vertex_count,
            "edges": graph.edge_count,
            "weighted": graph.layout.weighted,
            "total_weight": graph.volume / 2,
            **graph.stored.counts,
            "partitions": graph.partitions,
        }

    def _graph_inputs(self) -> dict[str, Any]:
        options = self.options
        sides = {name: getattr(options, name) for name in ("vertices", "attributes")}
        given = {name: item for name, item in sides.items() if item is not None}
        return {
            "fingerprints": [self.source.fingerprint, *map(fingerprint, given.values())],
            "options": [list(given), options.duplicates, options.partitions],
            "read": options.read_options.key(),
        }

    def _shuffle(self) -> Ingested:
        options = self.options
        extra, attributes = [], None
        if options.vertices is not None:
            from graphops.readers.tables import read_vertices

            extra.append(read_vertices(options.vertices, options.encoding))
        if options.attributes is not None:
            from graphops.readers.attributes import read_attributes

            attributes = read_attributes(options.attributes, options.encoding)
            extra.append(attributes["vertex"])
        folder = self.work.scratch / "shuffle"
        ingested = ingest(self.source, folder, self.executor, options.duplicates, tuple(extra))
        if attributes is not None:
            what = name_of(options.attributes, "the attributes")
            self._attributes = attributes, require_shared_vertices(ingested, extra[-1], what)
        return ingested


def name_of(source: Any, otherwise: str) -> str:
    """How a message refers to an input that may or may not be a file."""
    return redact(os.fspath(source)) if isinstance(source, str | os.PathLike) else otherwise
