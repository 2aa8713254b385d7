"""Starting a cluster, and what a run does when its workers are unfit or gone."""

import os
import signal
import threading

import dask
import networkx as nx
import pytest
from distributed import Status, WorkerPlugin, versions

from graphops import InputError
from graphops.runtime import cluster as clusters
from graphops.runtime import executor as executors
from graphops.runtime.cluster import Hardware, announcing_compilation, connect
from graphops.runtime.signals import ProgramInterrupt
from graphops.runtime.workers import check_scheduler, check_versions
from tests.support import assert_same, until


@pytest.fixture(autouse=True)
def watchful(monkeypatch):
    monkeypatch.setattr(executors, "_WORKERS_FRESH_SECONDS", 0.05)


@pytest.fixture(scope="module")
def encrypted():
    """One worker process, started under a Dask configuration that requires TLS."""
    settings = {"comm.require-encryption": True, "scheduler.allowed-failures": 0}
    with dask.config.set({f"distributed.{name}": value for name, value in settings.items()}):
        manager = connect(workers=1, memory_limit="2GiB")
        executor = manager.__enter__()
    yield executor
    manager.__exit__(None, None, None)


def test_a_configuration_that_requires_tls_stops_no_local_cluster(encrypted):
    with dask.config.set({"distributed.comm.require-encryption": True}), connect() as embedded:
        assert embedded.map("sign", abs, [-1, -2]) == encrypted.map("sign", abs, [-1, -2]) == [1, 2]
    assert encrypted.client.scheduler.address.startswith("tls://127.0.0.1")


def test_a_worker_process_says_once_that_it_is_compiling(encrypted):
    def compile_one(_):
        from graphops.jit import cache

        for listener in cache._listeners * 2:
            listener()

    said = []
    with announcing_compilation(encrypted, said.append):
        encrypted.client.nthreads()
        encrypted.map("compile", compile_one, [0])
        until(lambda: said, 30)
    assert len(said) == 1 and "graphops warm" in said[0]


class Die(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if finish == "executing" and str(key[0]).startswith("ingest"):
            os.kill(os.getpid(), signal.SIGKILL)


def test_a_task_that_kills_its_workers_is_reported_in_plain_words(encrypted, cluster, edges):
    encrypted.client.register_plugin(Die())
    with pytest.raises(
        OSError, match=r"ingest stage died.*out of memory \(it had 2.00 GiB\); give"
    ):
        cluster(edges, client=encrypted.client)


def test_another_python_is_named_before_it_is_sent_any_code(client, monkeypatch):
    about = versions.get_system_info() | {"python": "3.4.10.final.0"}
    monkeypatch.setattr(versions, "get_system_info", lambda: about)
    for sender in ("run", "run_on_scheduler"):
        monkeypatch.setattr(client, sender, None)
    with pytest.raises(InputError, match=r"scheduler runs Python 3\.4"):
        check_scheduler(client)
    with pytest.raises(InputError, match=r"worker at .* runs Python 3\.4"):
        check_versions(client, client.nthreads())


def test_workers_that_go_end_the_run_and_those_that_come_are_checked():
    with connect() as executor, dask.config.set({"distributed.scheduler.no-workers-timeout": 0.3}):
        cluster, vetted = executor.client.cluster, []
        executor.vet = vetted.extend
        executor.look_at_workers()
        cluster.scale(0)
        until(lambda: not executor.client.nthreads())
        for wait in (lambda: executor.map("sign", abs, [1, 2]), lambda: Hardware.of(executor)):
            with pytest.raises(ConnectionError, match=r"no worker for 0\.3 seconds"):
                wait()
        cluster.scale(1)
        assert until(executor.look_at_workers) == vetted[1:]


def test_a_small_graph_starts_no_cluster_and_gives_the_same_result(cluster, monkeypatch):
    started, start = [], clusters.local_client
    monkeypatch.setattr(clusters, "local_client", lambda *how: started.append(how) or start(*how))
    monkeypatch.setattr(executors, "_BRIEF_SECONDS", dict.fromkeys(range(3), 600))
    graph = nx.karate_club_graph()
    for partitions, clusters_started in ((1, 0), (3, 1)):
        alone = cluster(graph, method="bfs", partitions=partitions, client=None)
        assert len(started) == clusters_started
        assert_same(alone, cluster(graph, method="bfs", partitions=partitions))


def test_an_interrupted_program_does_not_wait_for_its_tasks():
    began, released, ended = threading.Event(), threading.Event(), threading.Event()

    def long_task():
        began.set()
        released.wait(60)
        ended.set()

    def interrupt(*_):
        began.wait(60)
        raise ProgramInterrupt

    with pytest.raises(ProgramInterrupt), connect() as executor:
        executor._wait, closing = interrupt, executor.client.cluster
        executor.alone("long", long_task)
    assert closing.status == Status.closed and not ended.is_set()
    released.set()
