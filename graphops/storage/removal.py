"""Deleting work files beside the work, since the disk takes a second to free each gigabyte."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_PATIENCE_SECONDS = 0.05

_lock = threading.Lock()
_latest: list[threading.Thread] = []


def soon(remove: Callable[..., None], *arguments: Any) -> None:
    """Removals run in turn. Their names must not be used again before ``finish``.

    What one fails to delete is left for the removal of the whole work folder, which says why.
    """

    def run(earlier: list[threading.Thread]) -> None:
        while earlier:
            earlier.pop().join()
        with suppress(Exception):
            remove(*arguments)

    with _lock:
        thread = threading.Thread(target=run, args=[_latest.copy()], name="graphops-removal")
        thread.start()
        _latest[:] = [thread]
    thread.join(_PATIENCE_SECONDS)


def finish() -> None:
    for thread in _latest.copy():
        thread.join()
