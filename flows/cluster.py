"""The flows."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from typing import Any, ParamSpec, TypeVar, Unpack
from zoneinfo import ZoneInfo

from prefect import Flow
from prefect.runtime import flow_run

from graphops import tasks
from graphops.errors import InputError
from graphops.flows.records import LoggedProgress, leave_artifacts, leave_table, leave_warnings
from graphops.job import make_job
from graphops.jobfile import read_job
from graphops.keywords import ClusterKeywords, with_options
from graphops.pipeline.comparison import make_jobs, open_comparison
from graphops.pipeline.run import METHOD_STAGES, SHARED_STAGES, STAGES, open_run
from graphops.result.stored import Result
from graphops.storage.names import redact

P = ParamSpec("P")
R = TypeVar("R")


class _Flow(Flow[..., Any]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """What Prefect stores of a call: no credential, and none of the user's data."""
        return {name: _shown(value) for name, value in parameters.items()}


def _shown(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return redact(os.fspath(value))
    if isinstance(value, list | tuple | dict) and len(value) <= 50:
        if isinstance(value, dict):
            return {str(name): _shown(item) for name, item in value.items()}
        return [_shown(item) for item in value]
    return value if isinstance(value, int | float | None) else f"<{type(value).__name__}>"


def _flow(name: str, description: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    def decorate(function: Any) -> Any:
        # Prefect would pass on each default of a spelled-out signature, overriding the job file.
        spelled_out = vars(function).pop("__signature__", None)
        function.__annotations__["options"] = Any
        settings: dict[str, Any] = {"validate_parameters": False, "persist_result": False}
        flow: Any = _Flow(function, name=name, description=description, **settings)
        flow.__signature__ = spelled_out
        return flow

    return decorate


@_flow("graphops-cluster", "Find the communities of a graph.")
@with_options
def cluster_flow(
    edges: Any = None,
    *,
    job: str | None = None,
    client: Any = None,
    **options: Unpack[ClusterKeywords],
) -> Result:
    """``graphops.cluster`` as a Prefect flow, with a task for each stage.

    Parameters
    ----------
    edges : path or object
        As for ``graphops.cluster``. It may be left to the job file.
    job : str | None
        A job file, whose keys the other arguments override.
    client : distributed.Client | None
        Run on this Dask cluster. By default one is embedded in this process.
    {options}
    **parameters
        The method's parameters as keywords.

    Returns
    -------
    Result

    Examples
    --------
    >>> from graphops.flows import cluster_flow
    >>> cluster_flow("edges.csv", out="nightly/{date}", previous="latest")  # doctest: +SKIP
    """
    if job is None and isinstance(edges, str | os.PathLike) and os.fspath(edges).endswith(".toml"):
        job, edges = os.fspath(edges), None
    when: datetime = flow_run.scheduled_start_time
    if job is not None:
        file = read_job(job, edges=edges, **options)
        settings = file.job
        when = when.astimezone(ZoneInfo(file.schedule.timezone) if file.schedule else None)
    elif edges is not None:
        settings, when = make_job(edges, **options), when.astimezone()
    else:
        raise InputError("cluster_flow needs edges, or a job file")
    with ExitStack() as stack:
        run = tasks.connect(stack, partial(open_run, settings, client, LoggedProgress(), when))()
        for stage in STAGES:
            tasks.STAGE_TASKS[stage](run)
    result = Result(run.out)
    leave_artifacts(result, job and os.path.splitext(os.path.basename(job))[0])
    return result


@_flow("graphops-compare", "Run several methods on one ingest.")
def compare_flow(edges: Any, methods: Any = None, *, client: Any = None, **options: Any) -> Any:
    """`graphops.compare` as a flow."""
    import pandas as pd

    jobs = make_jobs(edges, methods, **options)
    with ExitStack() as stack:
        both = tasks.connect(stack, partial(open_comparison, jobs, client, LoggedProgress()))()
        for stage in SHARED_STAGES:
            tasks.STAGE_TASKS[stage](both.runs[0])
        for run in both.runs:
            for stage in METHOD_STAGES:
                named = f"{stage} {run.job.method}"
                tasks.STAGE_TASKS[stage].with_options(task_run_name=named)(run)
        tasks.call(both.write)
    leave_table(both.rows(), "graphops-comparison", "The methods side by side")
    leave_warnings(both.runs[0].record, "graphops-comparison")
    return pd.DataFrame(both.rows())
