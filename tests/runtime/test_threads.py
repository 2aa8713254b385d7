import threading
import time

import pytest

from graphops.runtime.executor import DaskExecutor


def test_searches_run_at_once_and_keep_their_order(client):
    executor, both = DaskExecutor(client, True), threading.Barrier(2, timeout=30)

    def search(first):
        both.wait()
        return executor.map("step", abs, [first, first - 1])

    assert executor.abreast(search, [-1, -5]) == [[1, 2], [5, 6]]


def test_an_error_in_one_search_stops_the_other(client):
    executor, steps = DaskExecutor(client, True), []

    def search(fails):
        if fails:
            raise ValueError("the cause")
        while len(steps) < 3000:
            steps.append(executor.map("step", time.sleep, [0.01]))

    with pytest.raises(ValueError, match="the cause"):
        executor.abreast(search, [False, True])
    assert len(steps) < 3000
