"""Loaded by each worker process that graphops starts itself."""

import gc
import signal
from typing import Any


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches the whole process group. The driver stops its workers in good order.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # As the command does, to search for garbage less often.
    worker.batched_stream.interval = 0  # Else each superstep waits for Dask to batch its reports.
