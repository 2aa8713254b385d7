"""Loaded by each worker process that graphops starts itself."""

import signal
from typing import Any


def dask_setup(worker: Any) -> None:
    """Ctrl-C reaches the whole process group. The driver stops its workers in good order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
