"""The functions that ``import graphops`` offers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from distributed import Client

from graphops.engine.graph import Graph
from graphops.job import GraphOptions, checked, make_job
from graphops.pipeline.comparison import make_jobs, run_comparison
from graphops.pipeline.run import run_job
from graphops.pipeline.session import open_session
from graphops.result.stored import Result

if TYPE_CHECKING:
    import pandas as pd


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


def compare(
    edges: Any,
    methods: str | Sequence[str] | None = None,
    *,
    client: Client | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Run several methods on one ingest, and return a row of scores for each.

    The options are those of ``cluster``. ``k`` and each parameter go to the methods that take
    them; ``params={"pgfc.max_iter": 20}`` goes to one. ``out`` keeps every method's result.
    """
    import pandas as pd

    return pd.DataFrame(run_comparison(make_jobs(edges, methods, **options), client))


@contextmanager
def open_graph(edges: Any, *, client: Client | None = None, **options: Any) -> Iterator[Graph]:
    """Ingest a graph for supersteps of your own. It lasts until the ``with`` block ends."""
    settings = checked(GraphOptions, edges=edges, **{"quiet": True, **options})
    with open_session(settings, client=client) as session:
        session.ingest()
        session.degrees()
        yield session.graph
