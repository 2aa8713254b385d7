"""The two stages that turn the input into a stored graph, and what they found."""

import os
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from graphops.engine.graph import Graph
from graphops.engine.placement import held_bytes
from graphops.errors import InputError
from graphops.graph import ingest, sides
from graphops.graph.degrees import partition_graph
from graphops.graph.doubts import graph_doubts
from graphops.graph.ingest import Extent, Foresee
from graphops.graph.joining import Sided
from graphops.graph.layout import Layout
from graphops.graph.listed import Listed, join_names, read_listed, store_names
from graphops.graph.names import stored_batches
from graphops.graph.shuffle import Rules
from graphops.graph.weights import Weighing
from graphops.job import GraphOptions
from graphops.pipeline import disk
from graphops.pipeline.workspace import Workspace
from graphops.progress import Progress, warn
from graphops.readers.edges import open_edges
from graphops.readers.files import fingerprint
from graphops.readers.shares import Share
from graphops.readers.source import EdgeSource
from graphops.runtime.executor import DaskExecutor
from graphops.storage import removal
from graphops.storage.folder import Folder
from graphops.storage.held import HeldFolder
from graphops.storage.names import redact

if TYPE_CHECKING:
    from graphops.graph.attribute_join import AttributeRows


@dataclass(frozen=True)
class _Shuffled:
    """What ``ingest`` leaves for ``degrees``."""

    edges: ingest.Ingested
    listed: Listed
    attributes: "AttributeRows | None"
    warnings: list[str]


class Intake:
    source: EdgeSource
    graph: Graph
    names: list[Folder]
    """Batches of display names."""

    def __init__(
        self, options: GraphOptions, executor: DaskExecutor, work: Workspace, progress: Progress
    ) -> None:
        self.options, self.executor, self.work, self.progress = options, executor, work, progress
        self.warnings: list[str] = []
        self.checks: list[Foresee] = []
        """Each run adds its own, to refuse a graph too large for it before the shuffle."""
        self._found: _Shuffled | Layout | None = None

    def ingest(self) -> None:
        """Read the edges on the workers, give the vertices dense ids, and shuffle once."""
        options, work = self.options, self.work
        self.source = open_edges(options.edges, options.read_options, work.scratch.url)
        self.progress.say(f"Reading {self.source.description}")
        rules = self._rules()
        for warning in self.source.warnings:
            self.warn(warning)
        if work.claim(work.graph, self._graph_inputs()):
            self.progress.say(
                "The input or its options changed since the last try: starting afresh"
            )
        self._found = work.stored_graph(self.executor, self.progress.say)
        if self._found is None:
            self._found = self._shuffle(rules)

    def degrees(self) -> None:
        """Count degrees, and cut the graph into partitions."""
        layout = self._store(self._found) if isinstance(self._found, _Shuffled) else self._found
        assert layout is not None
        self._found = layout
        removal.soon(self.work.scratch.remove)
        for warning in layout.warnings:
            self.warn(warning)
        self.graph = Graph(layout, self.executor, self.options.engine)
        self.graph.strength.persist()
        self.names = [*self._given_names(), *stored_batches(layout.folder)]

    def warn(self, warning: str, kept_in: list[str] | None = None) -> None:
        """Say it once, or refuse. One that concerns a single run is kept in that run's list."""
        if self.options.strict:
            raise InputError(f"{warning} (--strict makes this warning a refusal)")
        kept = self.warnings if kept_in is None else kept_in
        if warning not in kept:
            kept.append(warning)
            warn(warning)

    @property
    def sided(self) -> Sided:
        """Gives a table the side that the name of its ids' column implies. A task can take it."""
        return partial(
            sides.by_id_column, ends=self.source.details if self.source.bipartite else None
        )

    @property
    def layout(self) -> Layout | None:
        """The stored graph, once there is one."""
        return self._found if isinstance(self._found, Layout) else None

    def input_summary(self) -> dict[str, Any]:
        return {"description": self.source.description, **self.source.details}

    def graph_summary(self) -> dict[str, Any]:
        graph, layout = self.graph, self.graph.stored
        counts = dict(layout.counts)
        if layout.bipartite:
            counts["source_vertices"] = layout.source_vertices
            counts["target_vertices"] = graph.vertex_count - layout.source_vertices
        return {
            "vertices": graph.vertex_count,
            "edges": counts.pop("arcs", graph.edge_count),
            "weighted": counts.pop("weighted_arcs", layout.weighted),
            "directed": layout.directed,
            "bipartite": layout.bipartite,
            "signed": layout.signed,
            "total_weight": graph.volume / 2,
            **counts,
            "partitions": graph.partitions,
        }

    def _foresee(self, extent: Extent) -> None:
        if not self.options.no_memory_check:
            disk.require_room(extent, self.work.root)
            for check in self.checks:
                check(extent)

    def _rules(self) -> Rules:
        options, source = self.options, self.source
        converted = None if options.weights == "strength" else options.weights
        if not source.weighted and (converted or options.min_weight is not None):
            flag = f"--weights {converted}" if converted else "--min-weight"
            raise InputError(
                f"{flag} needs weights, and none were found ({source.description}); name their "
                "column with --weight"
            )
        return Rules(
            weighted=source.weighted and not options.unweighted,
            weighing=Weighing(options.negative, converted, options.min_weight),
            # Distances and p-values do not add up: a repeated pair keeps its strongest link.
            duplicates=options.duplicates or ("max" if converted else None),
            directed=options.directed and not source.bipartite,
            bipartite=source.bipartite,
        )

    def _graph_inputs(self) -> dict[str, Any]:
        """An option that the first release lacked counts only when set, so its keys stay valid."""
        options = self.options
        tables = {name: getattr(options, name) for name in ("vertices", "attributes")}
        given = {name: item for name, item in tables.items() if item is not None}
        later = [] if options.min_weight is None else [options.min_weight, options.unweighted]
        return {
            "fingerprints": [self.source.fingerprint, *map(fingerprint, given.values())],
            "options": [list(given), options.duplicates, options.partitions, *later],
            "read": options.read_options.key(),
        }

    def _vertices(self) -> list[Share] | None:
        if self.options.vertices is None:
            return None
        from graphops.readers.vertices import vertex_shares

        return vertex_shares(self.options.vertices, self.options.encoding)

    def _attributes(self) -> list[Share] | None:
        if self.options.attributes is None:
            return None
        from graphops.graph.passes import OnWorkers
        from graphops.readers.attributes import attribute_shares

        passes = OnWorkers(self.work.scratch / "passes", self.executor)
        return attribute_shares(self.options.attributes, self.options.encoding, passes)

    def _given_names(self) -> list[Folder]:
        if self.options.names is None:
            return []
        from graphops.readers.vertices import name_shares

        shares = name_shares(self.options.names, self.options.encoding)
        what = name_of(self.options.names, "the names")
        return join_names(self.graph.stored, self.executor, shares, self.sided, what)

    def _shuffle(self, rules: Rules) -> _Shuffled:
        vertices, attributes = self._vertices(), self._attributes()
        folder = self.work.scratch / "shuffle"
        if self.executor.shares_memory:
            folder = HeldFolder(folder, held_bytes())
        found = ingest.read(self.source, folder, self.executor, rules, self._foresee)

        def with_sides(shares: list[Share], what: str) -> list[Share]:
            if not rules.bipartite:
                return shares
            from graphops.graph.side_join import on_sides

            shares = [share.map(self.sided) for share in shares]
            return on_sides(
                shares, found.spools, folder, self.executor, what, found.warnings.append
            )

        listed, rows = Listed(), None
        if vertices is not None:
            shares = with_sides(vertices, name_of(self.options.vertices, "the vertices"))
            listed = read_listed(shares, folder, self.executor, rules.bipartite)
        extra = listed.vertices
        if attributes is not None:
            from graphops.graph.attribute_join import read_rows

            what = name_of(self.options.attributes, "the attributes")
            shares = with_sides(attributes, what)
            rows = read_rows(shares, folder, self.executor, found.spools, rules.bipartite, what)
            extra += rows.vertices
        if not found.spools and not extra:
            raise InputError(f"the input has no edges and no vertices ({self.source.description})")

        def foresee(extent: Extent) -> None:
            self._foresee(rows.added_to(extent) if rows else extent)

        edges = ingest.ingest(found, extra, folder, self.executor, rules, foresee)
        return _Shuffled(edges, listed, rows, found.warnings)

    def _store(self, found: _Shuffled) -> Layout:
        folder = self.work.graph
        layout = partition_graph(found.edges, folder, self.executor, self.options.partitions)
        if found.attributes is not None:
            from graphops.graph.attribute_join import attach

            layout = attach(layout, found.attributes)
        store_names(layout, self.executor, found.listed, found.edges)
        doubts = graph_doubts(layout, self.source, found.listed.has)
        if not layout.edges and (weak := layout.counts.get("below_min_weight")):
            doubts.append(f"all {weak:,} edges are weaker than --min-weight; lower it")
        layout = replace(layout, warnings=tuple(dict.fromkeys(found.warnings + doubts)))
        self.work.keep_graph(layout, self.executor)
        return layout


def name_of(source: Any, otherwise: str) -> str:
    """How a message refers to an input that may or may not be a file."""
    return redact(os.fspath(source)) if isinstance(source, str | os.PathLike) else otherwise
