"""One thin Prefect task for each stage. A transient failure is retried; bad input is not."""

import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from graphops.errors import InputError
from graphops.pipeline.run import STAGES, Run
from graphops.storage.names import redact

_RETRY_SECONDS = [1.0, 5.0, 30.0]


def _is_transient(task: Any, task_run: Any, state: State[Any]) -> bool:
    return not isinstance(state.data, InputError)


def _without_credentials(work: Callable[[], Any]) -> Any:
    """Prefect stores the traceback of a failure, and another library's may quote a URL."""
    try:
        return work()
    except Exception as error:
        text = "".join(traceback.format_exception(error))
        if redact(text) == text:
            raise
        kind = InputError if isinstance(error, InputError) else OSError
        failure = kind(redact(str(error)))
    raise failure


def _task(name: str, function: Callable[..., Any]) -> Task[..., Any]:
    return Task(
        function,
        name=name,
        task_run_name=name,
        retries=len(_RETRY_SECONDS),
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=_is_transient,
        cache_policy=NO_CACHE,
        persist_result=False,
    )


def _stage_task(name: str) -> Task[..., None]:
    def stage(run: Run) -> None:
        _without_credentials(getattr(run, name))

    stage.__qualname__ = name  # Prefect tells tasks apart by it.
    return _task(name, stage)


def _connect(
    stack: ExitStack, opener: Callable[[], AbstractContextManager[Any]]
) -> Callable[[], Any]:
    opened = _without_credentials(lambda: stack.enter_context(opener()))
    return lambda: opened  # Prefect would search a plain value for futures, and copy it.


connect = _task("connect", _connect)
"""Takes the lock and the cluster, which last until the flow closes ``stack``."""

call = _task("write comparison", _without_credentials)

STAGE_TASKS = {name: _stage_task(name) for name in STAGES}
