"""The functions that ``import graphops`` offers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client

from graphops.engine.graph import Graph
from graphops.job import GraphOptions, checked, make_job
from graphops.pipeline.run import run_job
from graphops.pipeline.session import open_session
from graphops.result import Result


def cluster(
    edges: Any,
    *,
    method: str = "auto",
    k: int | None = None,
    out: Any = None,
    client: Client | None = None,
    **options: Any,
) -> Result:
    """Find the communities of a graph.

    ``edges`` is a path, glob or URL, a pandas or Dask dataframe, an Arrow table, a SciPy sparse
    matrix or a NetworkX graph. The options are those of ``graphops cluster``, with underscores.
    A method's parameters are keywords too, or go in ``params``. Without ``out`` the result is
    kept until the program ends. Bad input raises ``InputError``.
    """
    folder, _ = run_job(make_job(edges, method=method, k=k, out=out, **options), client)
    return Result(folder)


@contextmanager
def open_graph(edges: Any, *, client: Client | None = None, **options: Any) -> Iterator[Graph]:
    """Ingest a graph for supersteps of your own. It lasts until the ``with`` block ends."""
    settings = checked(GraphOptions, edges=edges, **{"quiet": True, **options})
    with open_session(settings, client=client) as session:
        session.ingest()
        session.degrees()
        yield session.graph
