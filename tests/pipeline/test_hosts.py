"""A cluster across hosts, which are network namespaces that have no way out and no shared folder.

It takes a minute or more, so it runs only with ``GRAPHOPS_HOSTS=1``.
"""

import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack

import pytest

import graphops
from tests.servers import SECRET, credentials
from tests.support import GRAPHOPS, assert_same, background, until

HOSTS = ("store", "scheduler", "driver", "doomed", "cut", "steady")
WORKERS = HOSTS[3:]
ADDRESS = {host: f"10.77.0.{number}" for number, host in enumerate(HOSTS, 1)}
SCHEDULER = f"tcp://{ADDRESS['scheduler']}:8786"
ENV = credentials(f"http://{ADDRESS['store']}:9000") | {
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "20s"
}

UPLOAD = """
import sys, distributed, fsspec
with distributed.Client(sys.argv[1], timeout=200) as client:
    client.wait_for_workers(3, 200)
store = fsspec.filesystem("s3", config_kwargs={"retries": {"max_attempts": 10}})
store.mkdir("bucket")
store.put(sys.argv[2], "bucket/edges.txt")
"""
DOWNLOAD = "import sys, fsspec; fsspec.filesystem('s3').get('bucket', sys.argv[1], recursive=True)"


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


class Network:
    """Each host's one link leads to a bridge, which is in a namespace of its own too."""

    def __init__(self, stack):
        self._prefix = f"graphops-{uuid.uuid4().hex[:8]}-"
        self._switch = self._prefix + "switch"
        for name in (self._switch, *(self._prefix + host for host in HOSTS)):
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
        ip("-n", self._switch, "link", "add", "lan", "up", "type", "bridge")
        for host in HOSTS:
            own = "-n", self._prefix + host
            peer = "peer", "name", "eth0", "netns", own[1]
            ip("-n", self._switch, "link", "add", host, "master", "lan", "type", "veth", *peer)
            ip(*own, "address", "add", f"{ADDRESS[host]}/24", "dev", "eth0")
            for link in ("lo", "eth0"):
                ip(*own, "link", "set", link, "up")
            self.set_link(host, "up")

    def set_link(self, host, state):
        ip("-n", self._switch, "link", "set", host, state)

    def on(self, host, *command, hiding=None):
        """``hiding`` is a folder in whose place the host has an empty one of its own."""
        hide = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', hiding] if hiding else []
        return ["ip", "netns", "exec", self._prefix + host, *hide, *command]


@pytest.fixture
def network():
    if not os.environ.get("GRAPHOPS_HOSTS"):
        pytest.skip("it is slow: set GRAPHOPS_HOSTS=1")
    if not shutil.which("ip"):
        pytest.skip("needs Linux with iproute2")
    with ExitStack() as stack:
        try:
            made = Network(stack)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"no right to make network namespaces: {error.stderr.decode().strip()}")
        yield made


def test_a_run_outlives_a_dead_host_and_one_that_is_cut_off(
    network, cluster, edges, tmp_path, tmp_path_factory
):
    options = {"method": "pgfc", "k": 6, "partitions": 3}
    params = {"max_iter": 4, "tolerance": 0}
    alone = cluster(edges, **options, **params)
    flags = [f"--{name}={value}" for name, value in options.items()]
    flags += [f"--param={name}={value}" for name, value in params.items()]
    python, log, env = [sys.executable, "-m"], tmp_path / "log", os.environ | ENV

    with ExitStack() as stack:

        def start(host, *command, log=tmp_path / "servers.log"):
            apart = network.on(host, *command, hiding=tmp_path_factory.getbasetemp())
            return stack.enter_context(background(*apart, env=ENV, log=log))

        def on_driver(script, *arguments):
            command = network.on("driver", sys.executable, "-c", script, *arguments)
            subprocess.run(command, env=env, check=True, timeout=400)

        def dask(host, *command):
            return start(host, *python, "dask", *command, "--host", ADDRESS[host], "--no-dashboard")

        start("store", *python, "moto.server", "-H", ADDRESS["store"], "-p", 9000)
        dask("scheduler", "scheduler")
        workers = {
            host: dask(host, "worker", SCHEDULER, "--nthreads=1", "--no-nanny") for host in WORKERS
        }
        on_driver(UPLOAD, SCHEDULER, edges)
        job = "cluster", "s3://bucket/edges.txt", "--out=s3://bucket/out", "--no-report", *flags
        run = start("driver", *GRAPHOPS, *job, "--scheduler", SCHEDULER, log=log)

        until(lambda: "initialize" in log.read_text() or run.poll() is not None)
        for host in ("doomed", "cut"):
            network.set_link(host, "down")  # First, so that nothing tells the others of the death.
        workers["doomed"].kill()
        time.sleep(8)
        assert run.poll() is None and "evaluate" not in log.read_text(), log.read_text()
        network.set_link("cut", "up")
        assert run.wait(400) == 0, log.read_text()
        on_driver(DOWNLOAD, tmp_path / "bucket")

    assert sorted(os.listdir(tmp_path / "bucket")) == ["edges.txt", "out"]
    assert_same(graphops.load(tmp_path / "bucket/out"), alone)
    assert SECRET not in log.read_text()
