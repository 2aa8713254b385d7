"""The embedded cluster's lasting tasks."""

import gc
import threading
import weakref

import dask
import numpy as np
import pytest
from dask.utils import key_split
from distributed import get_task_stream, get_worker

from graphops import InputError
from graphops.runtime import crew
from graphops.runtime.cluster import connect
from tests.support import until


@pytest.fixture(scope="module")
def embedded():
    with connect() as executor:
        yield executor


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(crew, "_PATIENCE_SECONDS", 600)
    monkeypatch.setattr(crew, "_SHIFT_SECONDS", 600)


def task_name(_):
    return get_worker().get_current_task()


def test_short_supersteps_share_dask_tasks_that_are_named_by_the_stage(embedded, patient):
    threads = sum(embedded.client.nthreads().values())
    for embedded.label in ("iterate leiden", "write leiden"):
        keys = {key for _ in range(20) for key in embedded.map("name", task_name, range(4))}
        assert len(keys) <= threads
        assert set(map(key_split, keys)) == {embedded.label.replace(" ", "-")}


def test_a_waiting_crew_makes_way_for_other_tasks(embedded, patient):
    embedded.map("name", task_name, range(4))
    assert embedded.compute([dask.delayed(abs)(-1)]) == [1]


def test_no_call_is_lost_as_tasks_come_and_go(embedded, monkeypatch):
    monkeypatch.setattr(crew, "_PATIENCE_SECONDS", 1e-4)
    monkeypatch.setattr(crew, "_SHIFT_SECONDS", 1e-3)

    def many(sign):
        return [embedded.map("sign", abs, [-at, sign * at, 1]) for at in range(100)]

    embedded.label = "coming"
    with get_task_stream(embedded.client) as stream:
        assert embedded.abreast(many, [1, -1]) == [[[at, at, 1] for at in range(100)]] * 2
    assert "coming" in {key_split(task["key"]) for task in stream.data}


def test_an_error_reaches_the_caller_and_the_crew_goes_on(embedded):
    def refuse(item):
        raise InputError(f"line {item}")

    with pytest.raises(ZeroDivisionError):
        embedded.map("divide", lambda item: 1 / item, [1, 0, 2])
    with pytest.raises(InputError, match="line 0"):
        embedded.map("refuse", refuse, range(4))
    assert embedded.map("sign", abs, [-1, -2]) == [1, 2]


def test_a_waiting_crew_holds_no_value(embedded, patient):
    kept = [weakref.ref(value) for value in embedded.map("make", np.zeros, [1, 2])]
    until(lambda: gc.collect() >= 0 and all(value() is None for value in kept), 10)


def test_the_cluster_closes_with_its_crew(patient):
    with connect() as executor:
        threads = executor.map("who", lambda _: threading.current_thread(), range(4))
    until(lambda: not any(thread.is_alive() for thread in threads), 10)
