"""A finished run, read from its folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from graphops.errors import InputError
from graphops.result import files
from graphops.result.level import Level
from graphops.result.summary import aligned, as_html, full_summary
from graphops.storage.folder import Folder
from graphops.storage.names import redact

if TYPE_CHECKING:
    import dask.dataframe as dd
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

    from graphops.result.picture.scene import Scene

_READ_AT_ONCE_VERTICES = 200_000


class Result:
    """The communities that a run found. Get one from ``graphops.cluster`` or ``graphops.load``."""

    def __init__(self, folder: Folder) -> None:
        self._level = Level.open(folder)
        self._home = folder
        self.run: dict[str, Any] = self._level.run
        self._tables: dict[str, pa.Table] = {}
        # A later run may replace the folder. A small result does not depend on it any further.
        if self.run["graph"]["vertices"] <= _READ_AT_ONCE_VERTICES:
            for name in (files.MEMBERSHIPS, files.COMMUNITIES):
                self._tables[name] = files.read_table(self._home, name)
            self._check_unchanged()

    @property
    def path(self) -> str:
        return self._home.url

    def __fspath__(self) -> str:
        """A result stands for its folder, as in ``cluster(edges, previous=result)``."""
        return self.path

    @property
    def metrics(self) -> dict[str, float]:
        return self.run["metrics"]

    @cached_property
    def memberships(self) -> "pd.DataFrame":
        """``vertex``, ``community``, ``weight``, ``member`` and ``primary``."""
        return self._table(files.MEMBERSHIPS).to_pandas()

    @cached_property
    def labels(self) -> "pd.Series":
        """Each vertex's primary community. A two-mode result's index has ``side`` too."""
        rows = self._table(files.MEMBERSHIPS)
        return _by_vertex(rows.filter(rows["primary"]))["community"]

    @cached_property
    def levels(self) -> "pd.DataFrame":
        """Each vertex's primary community at each level, from ``level_0``, the coarsest."""
        if len(self.run.get("levels") or ()) < 2:
            return self.labels.to_frame("level_0")
        with self._unchanged():
            return _by_vertex(files.read_table(self._level.root, files.LEVELS))

    def at_level(self, level: int) -> "Result":
        """The result at another of the levels in ``run["levels"]``, with no new search."""
        with self._unchanged():
            return Result(self._level.at(level).home)

    @cached_property
    def communities(self) -> "pd.DataFrame":
        return self._table(files.COMMUNITIES).to_pandas()

    @cached_property
    def community_attributes(self) -> "pd.DataFrame | None":
        """Each community's over-represented attributes, if the run had attributes."""
        return self._optional(files.COMMUNITY_ATTRIBUTES)

    @cached_property
    def changes(self) -> "pd.DataFrame | None":
        """The communities born, ended, merged and split, if the run had a previous one."""
        return self._optional(files.CHANGES)

    def members(self, community: int) -> "pd.DataFrame":
        """A community's members: ``vertex`` and ``weight``, and any ``side`` and ``name``.

        The most central, which has the most edge weight to the others, is first.
        """
        from graphops.result import questions

        with self._unchanged():
            return questions.members(community, self._level).to_pandas()

    def explain(self, vertex: Any) -> "pd.DataFrame":
        """Why a vertex is where it is: a row for each community that it has weight in.

        ``vertex`` is an id or a name; in a two-mode graph, also ``source:ID`` or ``(id, side)``.
        Beside ``community``, ``weight`` and ``member`` are ``edges``, its edge weight to the
        members, and ``expected``, what chance would give it. The primary community is first.
        """
        from graphops.result import questions

        with self._unchanged():
            return questions.explain(vertex, self._level).to_pandas()

    def assign(self, edges: Any, **reading: Any) -> "pd.DataFrame":
        """Memberships for the new vertices in ``edges``, from their links to known ones.

        ``edges`` is a list of pairs or anything that ``cluster`` takes, with its keywords for
        reading, such as ``source`` and ``weight``. A vertex with no link to a placed one gets
        community -1. Nothing is rerun or changed.
        """
        from graphops.result.assign import assign

        with self._unchanged():
            return assign(edges, reading, self._level).to_pandas()

    def to_networkx(self) -> "nx.Graph":
        """The graph, in which each vertex has its ``community``, ``communities`` and more."""
        from graphops.result import graphs

        with self._unchanged():
            return graphs.to_networkx(self._table(files.MEMBERSHIPS), self._level)

    def to_igraph(self) -> Any:
        """As ``to_networkx``, for igraph. A vertex's ``name`` is its id, as text."""
        from graphops.result import graphs

        with self._unchanged():
            return graphs.to_igraph(self._table(files.MEMBERSHIPS), self._level)

    def to_dask(self) -> "dd.DataFrame":
        """The memberships, for a result too large for pandas."""
        import dask.dataframe as dd

        self._check_unchanged()
        return dd.read_parquet(files.part_urls(self._home, files.MEMBERSHIPS))

    def evaluate(
        self,
        truth: Any,
        truth_format: str | None = None,
        *,
        encoding: str | None = None,
        truth_column: str | None = None,
    ) -> dict[str, float]:
        """Scores against known communities, or against another result."""
        from graphops.graph.sides import by_id_column
        from graphops.metrics.truth import truth_scores
        from graphops.progress import warn
        from graphops.readers.truth import read_truth

        if isinstance(truth, Result):
            truth = truth._table(files.MEMBERSHIPS)
        rows = read_truth(truth, truth_format, encoding, truth_column, warn)
        rows = by_id_column(rows, self.run["input"])
        return truth_scores(self._table(files.MEMBERSHIPS), rows, warn)

    def plot(self, ax: "Axes | None" = None, *, communities: bool = False) -> "Axes":
        """Draw a small graph in its communities' colours, or a map of a large one's communities.

        ``communities=True`` asks for the map whatever the size. Needs matplotlib.
        """
        from graphops.result.picture import plot

        plot.require_matplotlib()
        return plot.draw(self._scene(communities), ax)

    def __repr__(self) -> str:
        return aligned(full_summary(self.run))

    def _repr_html_(self) -> str:
        from graphops.result.picture.svg import as_svg

        try:
            picture = as_svg(self._scene(as_map=False))
        except InputError as error:  # The summary outlives the folder.
            picture = f"<p>No map: {escape(str(error))}</p>"
        return as_html(full_summary(self.run)) + picture

    def _scene(self, as_map: bool) -> "Scene":
        from graphops.result.picture.stored import stored_scene

        with self._unchanged():
            return stored_scene(self._level, as_map)

    def _optional(self, name: str) -> "pd.DataFrame | None":
        self._check_unchanged()
        return self._table(name).to_pandas() if files.has(self._home, name) else None

    def _table(self, name: str) -> pa.Table:
        if name in self._tables:
            return self._tables[name]
        with self._unchanged():
            return files.read_table(self._home, name)

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        """What was read, or failed to be, counts only if the folder still holds this run."""
        try:
            yield
        finally:
            self._check_unchanged()

    def _check_unchanged(self) -> None:
        if files.read_run(self._level.root)["id"] != self.run["id"]:
            raise InputError(
                f"{redact(self.path)}: a later run replaced this result; load it again"
            )


def _by_vertex(table: pa.Table) -> "pd.DataFrame":
    return table.to_pandas().set_index([n for n in ("vertex", "side") if n in table.column_names])


def load(path: str | os.PathLike[str]) -> Result:
    """Open the result in a folder."""
    return Result(Folder.at(path))
