"""Deleting work files beside the work, since the disk takes a second to free each gigabyte."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_PATIENCE_SECONDS = 0.05
_BACKLOG = 8
"""With more removals than this still to do, the work waits, or it could fill the disk."""

_lock = threading.Lock()
_latest: deque[threading.Thread] = deque(maxlen=_BACKLOG)


def later(remove: Callable[..., None], *arguments: Any) -> threading.Thread:
    """Removals run in turn. Their names must not be used again before ``finish``.

    What one fails to delete is left for the removal of the whole work folder, which says why.
    """

    def run(earlier: list[threading.Thread]) -> None:
        while earlier:
            earlier.pop().join()
        with suppress(Exception):
            remove(*arguments)

    with _lock:
        earlier = list(_latest)
        thread = threading.Thread(target=run, args=[earlier[-1:]], name="graphops-removal")
        thread.start()
        _latest.append(thread)
    if len(earlier) == _BACKLOG:
        earlier[0].join()
    return thread


def soon(remove: Callable[..., None], *arguments: Any) -> None:
    """As ``later``, but wait a moment, so that what comes next can have the room."""
    later(remove, *arguments).join(_PATIENCE_SECONDS)


def finish() -> None:
    for thread in _latest.copy():
        thread.join()
