"""A cluster and a work folder, and the two stages that put a graph in them."""

import os
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from typing import Any

import pyarrow as pa
from distributed import Client, span

from graphops.engine.graph import Graph
from graphops.graph import cache
from graphops.graph.attributes import attach_attributes, require_shared_vertices
from graphops.graph.degrees import partition_graph
from graphops.graph.ingest import Ingested, ingest
from graphops.graph.layout import Layout
from graphops.job import GraphOptions
from graphops.pipeline.workspace import Workspace, open_workspace
from graphops.progress import Progress, display
from graphops.readers.edges import open_edges
from graphops.readers.files import fingerprint
from graphops.readers.source import EdgeSource
from graphops.result import files
from graphops.runtime.allocation import free_spare
from graphops.runtime.cluster import Hardware, connect, performance_report
from graphops.runtime.exchange import keep_assembled
from graphops.runtime.executor import DaskExecutor
from graphops.runtime.workers import check_workers
from graphops.storage.folder import Folder
from graphops.storage.names import redact


class Session:
    """Several runs may share one, and so one ingest."""

    source: EdgeSource
    graph: Graph

    def __init__(
        self, options: GraphOptions, executor: DaskExecutor, work: Workspace, progress: Progress
    ) -> None:
        self.options, self.executor, self.work, self.progress = options, executor, work, progress
        self.seconds: dict[str, float] = {}
        self._found: Ingested | Layout | None = None
        self._attributes: tuple[pa.Table, int] | None = None

    @contextmanager
    def stage(self, name: str, seconds: dict[str, float], method: str = "") -> Iterator[None]:
        """Time a stage, and name its tasks for the dashboard."""
        began = time.perf_counter()
        self.executor.label = f"{name} {method}"
        self.executor.lone_tasks_inline = name in ("initialize", "iterate")
        # Dataframes warn that fusing their tasks may drop the span, which does no harm.
        warnings.filterwarnings("ignore", r"Dask annotations \{'span'")
        with self.progress.stage(name), span(*filter(None, ("graphops", method, name))):
            yield
        self.executor.lone_tasks_inline = True
        free_spare()
        pa.default_memory_pool().release_unused()
        seconds[name] = round(time.perf_counter() - began, 4)

    def ingest(self) -> None:
        """Read the edges on the workers, give the vertices dense ids, and shuffle once."""
        with self.stage("ingest", self.seconds):
            options, work = self.options, self.work
            self.source = open_edges(options.edges, options.read_options, work.scratch.url)
            self.progress.say(f"Reading {self.source.description}")
            if work.claim(work.graph, self._graph_inputs()):
                self.progress.say(
                    "The input or its options changed since the last try: starting afresh"
                )
            self._found = Layout.load(work.graph)
            if self._found is None:
                self._found = self._shuffle()
            else:
                self.progress.say("Using the graph that the last try ingested")

    def degrees(self) -> None:
        """Count degrees, and cut the graph into partitions."""
        with self.stage("degrees", self.seconds):
            layout = self._found
            if isinstance(layout, Ingested):
                folder, partitions = self.work.graph, self.options.partitions
                layout = partition_graph(layout, folder, self.executor, partitions)
                if self._attributes is not None:
                    layout = attach_attributes(layout, *self._attributes)
                layout.save()
            assert layout is not None
            self._found, self._attributes = layout, None
            self.work.scratch.remove()
            self.graph = Graph(layout, self.executor, self.options.engine)
            self.graph.strength.persist()

    @property
    def hardware(self) -> Hardware:
        return Hardware.of(self.executor)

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

    def release(self) -> None:
        """Free what the workers keep of this graph, since a user's cluster lives on."""
        if isinstance(self._found, Layout):
            _release(self._found.token)
            if not self.executor.shares_memory:
                with suppress(Exception):
                    self.executor.client.run(_release, self._found.token)

    def _graph_inputs(self) -> dict[str, Any]:
        options = self.options
        sides = {name: getattr(options, name) for name in ("vertices", "attributes")}
        given = {name: item for name, item in sides.items() if item is not None}
        return {
            "fingerprints": [self.source.fingerprint, *map(fingerprint, given.values())],
            "options": [list(given), options.duplicates, options.partitions],
            "read": asdict(options.read_options),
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


@contextmanager
def open_session(
    options: GraphOptions,
    out: Folder | None = None,
    client: Client | None = None,
    progress: Progress | None = None,
    manifest: str = files.RUN,
) -> Iterator[Session]:
    progress = progress or display(options.quiet)
    with ExitStack() as stack:
        work = stack.enter_context(open_workspace(out, manifest, options.work_dir))
        cluster = connect(client, options.scheduler, options.workers, options.memory_limit)
        executor = stack.enter_context(cluster)
        if executor.dashboard:
            progress.say(f"Dask dashboard: {executor.dashboard}")
        if not executor.shares_memory and options.workers is None:
            check_workers(executor.client, work.root, progress.say)
        if options.performance_report is not None:
            stack.enter_context(performance_report(executor.client, options.performance_report))
        session = Session(options, executor, work, progress)
        stack.callback(session.release)
        yield session


def name_of(source: Any, otherwise: str) -> str:
    """How a message refers to an input that may or may not be a file."""
    return redact(os.fspath(source)) if isinstance(source, str | os.PathLike) else otherwise


def _release(token: str) -> None:
    cache.forget(token)
    keep_assembled()
    free_spare()
