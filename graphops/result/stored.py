"""A finished run, read from its folder."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from graphops.errors import InputError
from graphops.result import files
from graphops.result.summary import aligned, as_html, summary_rows
from graphops.storage.folder import Folder
from graphops.storage.names import redact

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd
    from matplotlib.axes import Axes

_READ_AT_ONCE_VERTICES = 200_000


class Result:
    """Get one from ``graphops.cluster`` or ``graphops.load``."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.run: dict[str, Any] = files.read_run(folder)
        self._tables: dict[str, pa.Table] = {}
        # A later run may replace the folder. A small result does not depend on it any further.
        if self.run["graph"]["vertices"] <= _READ_AT_ONCE_VERTICES:
            for name in (files.MEMBERSHIPS, files.COMMUNITIES):
                self._tables[name] = files.read_table(folder, name)

    @property
    def path(self) -> str:
        return self._folder.url

    @property
    def metrics(self) -> dict[str, float]:
        return self.run["metrics"]

    @cached_property
    def memberships(self) -> "pd.DataFrame":
        """``vertex``, ``community``, ``weight``, ``member`` and ``primary``."""
        return self._table(files.MEMBERSHIPS).to_pandas()

    @cached_property
    def labels(self) -> "pd.Series":
        """Each vertex's primary community."""
        rows = self._table(files.MEMBERSHIPS)
        primary = rows.select(["vertex", "community"]).filter(rows["primary"])
        return primary.to_pandas().set_index("vertex")["community"]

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

    def to_dask(self) -> "dd.DataFrame":
        """The memberships, for a result too large for pandas."""
        import dask.dataframe as dd

        self._check_unchanged()
        return dd.read_parquet(f"{self.path}/{files.MEMBERSHIPS}")

    def evaluate(
        self,
        truth: Any,
        truth_format: str | None = None,
        *,
        encoding: str | None = None,
        truth_column: str | None = None,
    ) -> dict[str, float]:
        """Scores against known communities."""
        from graphops.graph.sides import by_id_column
        from graphops.metrics.truth import truth_scores
        from graphops.progress import warn
        from graphops.readers.tables import read_truth

        rows = read_truth(truth, truth_format, encoding, truth_column, warn)
        rows = by_id_column(rows, self.run["input"])
        return truth_scores(self._table(files.MEMBERSHIPS), rows, warn)

    def plot(self, ax: "Axes | None" = None, *, communities: bool = False) -> "Axes":
        """Draw a small graph in its communities' colours, or a map of a large one's communities.

        ``communities=True`` asks for the map whatever the size. Needs matplotlib.
        """
        from graphops.report import plot

        plot.require_matplotlib()
        self._check_unchanged()
        return plot.draw(plot.stored_scene(self._folder, self.run["graph"], communities), ax)

    def __repr__(self) -> str:
        return aligned(summary_rows(self.run))

    def _repr_html_(self) -> str:
        return as_html(summary_rows(self.run))

    def _optional(self, name: str) -> "pd.DataFrame | None":
        self._check_unchanged()
        return self._table(name).to_pandas() if self._folder.exists(name) else None

    def _table(self, name: str) -> pa.Table:
        if name in self._tables:
            return self._tables[name]
        table = files.read_table(self._folder, name)
        self._check_unchanged()
        return table

    def _check_unchanged(self) -> None:
        if files.read_run(self._folder)["id"] != self.run["id"]:
            raise InputError(
                f"{redact(self.path)}: a later run replaced this result; load it again"
            )


def load(path: str | os.PathLike[str]) -> Result:
    """Open the result in a folder."""
    return Result(Folder.at(path))
