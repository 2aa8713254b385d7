"""The functions that ``import graphops`` offers."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from distributed import Client

from graphops.engine.graph import Graph
from graphops.job import GraphOptions, checked, make_job
from graphops.keywords import ClusterKeywords, CompareKeywords, GraphKeywords, with_options
from graphops.pipeline.comparison import make_jobs, run_comparison
from graphops.pipeline.run import run_job
from graphops.pipeline.session import open_session
from graphops.result.stored import Result

if TYPE_CHECKING:
    import pandas as pd


@with_options
def cluster(
    edges: Any, *, client: Client | None = None, **options: Unpack[ClusterKeywords]
) -> Result:
    """Find the communities of a graph.

    Parameters
    ----------
    edges : path or object
        A path, glob or URL, or a list of those; a dataframe or Arrow table of edges; an adjacency,
        similarity or incidence matrix; or a NetworkX or igraph graph.
    client : distributed.Client | None
        Run on this Dask cluster. By default one is embedded in this process.
    {options}
    **parameters
        The method's parameters as keywords, such as ``resolution`` or ``max_size``.

    Returns
    -------
    Result
        Without ``out``, it lasts until the program ends.

    Raises
    ------
    InputError
        For bad input or options. Doubtful input draws an ``InputWarning``.

    Examples
    --------
    >>> import graphops, pandas
    >>> edges = pandas.DataFrame({"source": [*"abcdefc"], "target": [*"bcaefdd"]})
    >>> result = graphops.cluster(edges, k=2, quiet=True)
    >>> sorted(result.labels.groupby(result.labels).apply(lambda own: "".join(own.index)))
    ['abc', 'def']
    """
    folder, _ = run_job(make_job(edges, **options), client)
    return Result(folder)


@with_options
def compare(
    edges: Any,
    methods: str | Sequence[str] | None = None,
    *,
    client: Client | None = None,
    **options: Unpack[CompareKeywords],
) -> "pd.DataFrame":
    """Run several methods on one ingest.

    ``k`` and each parameter go to the methods that take them; ``params={"pgfc.max_iter": 20}``
    goes to one. ``out`` keeps every method's result.

    Parameters
    ----------
    edges : path or object
        As for ``cluster``.
    methods : str | Sequence[str] | None
        A list of names, or names with commas between. By default auto, leiden and dicca; and
        pgfc, given ``k``.
    client : distributed.Client | None
        Run on this Dask cluster. By default one is embedded in this process.
    {options}
    **parameters
        The methods' parameters as keywords.

    Returns
    -------
    pandas.DataFrame
        A row of scores for each method.

    Examples
    --------
    >>> import graphops, pandas
    >>> edges = pandas.DataFrame({"source": [*"abcdefc"], "target": [*"bcaefdd"]})
    >>> table = graphops.compare(edges, ["leiden", "bfs"], quiet=True)
    >>> table["method"].tolist()
    ['leiden', 'bfs']
    """
    import pandas as pd

    return pd.DataFrame(run_comparison(make_jobs(edges, methods, **options), client))


@partial(with_options, quiet=True)
def open_graph(
    edges: Any, *, client: Client | None = None, **options: Unpack[GraphKeywords]
) -> AbstractContextManager[Graph]:
    """Ingest a graph for supersteps of your own.

    Parameters
    ----------
    edges : path or object
        As for ``cluster``.
    client : distributed.Client | None
        Run on this Dask cluster. By default one is embedded in this process.
    {options}

    Returns
    -------
    context manager of Graph
        The graph lasts until the ``with`` block ends.

    Examples
    --------
    >>> import graphops, pandas
    >>> edges = pandas.DataFrame({"source": [*"ab"], "target": [*"bc"]})
    >>> with graphops.open_graph(edges) as graph:
    ...     graph.join(graph.degree).groupby("dst").sum().to_pandas().to_dict()
    {'a': 2, 'b': 2, 'c': 2}
    """
    return _opened(client, edges=edges, **{"quiet": True, **options})


@contextmanager
def _opened(client: Client | None, **options: Any) -> Iterator[Graph]:
    with open_session(checked(GraphOptions, **options), client=client) as session:
        session.ingest()
        session.degrees()
        yield session.graph
