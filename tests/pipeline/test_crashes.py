"""Killed workers, killed drivers and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from distributed import WorkerPlugin

from graphops import InputError
from graphops.engine import checkpoint
from graphops.methods import REGISTRY
from graphops.pipeline import loop
from graphops.runtime.cluster import connect
from tests.support import (
    GRAPHOPS,
    assert_same,
    background,
    listening_hosts,
    needs_of,
    snapshot,
    until,
)

KILLED_AFTER_A_STEP = """
import os, signal
from graphops.cli import main
from graphops.engine import checkpoint

def save(graph, position, folder, save=checkpoint.save):
    save(graph, position, folder)
    if position.history:
        os.kill(os.getpid(), signal.SIGKILL)

checkpoint.save = save
main()
"""

INTERRUPTED_IN_A_FINALIZER = """
import signal, time
from graphops.cli import commands, main

class Garbage:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

@commands.result_callback()
def go_on(_):
    Garbage()
    time.sleep(20)

main()
"""


class KillOnce(WorkerPlugin):
    """Kills the first worker that starts a task of each stage."""

    def __init__(self, folder, stages):
        self.folder, self.stages = folder, stages

    def transition(self, key, start, finish, **_):
        stage = str(key[0]).split("-")[0]
        if finish == "executing" and stage in self.stages and not (self.folder / stage).exists():
            (self.folder / stage).touch()
            os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_that_dies_in_any_stage_changes_nothing(cluster, edges, tmp_path):
    options, stages = {"method": "pgfc", "k": 6, "partitions": 4}, ["ingest", "iterate", "write"]
    with connect(workers=2) as executor:
        executor.client.register_plugin(KillOnce(tmp_path, stages))
        survived = cluster(edges, **options, client=executor.client)
    assert sorted(os.listdir(tmp_path)) == stages
    assert_same(survived, cluster(edges, **options))


def test_a_superstep_outlives_all_its_workers(tmp_path):
    def die_once(index, folder=tmp_path):
        if not (folder / str(index)).exists():
            (folder / str(index)).touch()
            while len(os.listdir(folder)) < 2:
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(3 * index)  # Longer than the executor waits before it looks for lost tasks.
        return index

    with connect(workers=2) as executor:
        assert executor.map("die", die_once, [0, 1]) == [0, 1]


@pytest.mark.parametrize("method", REGISTRY)
def test_the_same_job_resumes_after_a_crash(cluster, edges, tmp_path, monkeypatch, method):
    """The default method is killed outright. For the others an exit stands in, to save time."""
    options = {"method": method, "partitions": 2, **needs_of(method, range(240), 6)}
    if "attributes" in options:
        options["attributes"].to_csv(tmp_path / "attributes.csv", index=False)
        options["attributes"] = tmp_path / "attributes.csv"
    whole = cluster(edges, **options)
    options["out"] = tmp_path / "out"
    if method == "auto":
        flags = [f"--{name}={value}" for name, value in (options | {"checkpoint-every": 0}).items()]
        driver = [sys.executable, "-c", KILLED_AFTER_A_STEP, "cluster", edges, *flags]
        assert subprocess.run(driver, check=False).returncode == -signal.SIGKILL
    else:

        def crash(graph, position, folder, save=checkpoint.save):
            save(graph, position, folder)
            if position.history:
                raise SystemExit

        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(checkpoint, "save", crash)
            cluster(edges, **options, checkpoint_every=0)
    assert not (tmp_path / "out").exists()

    steps, advance = [], loop._advance
    monkeypatch.setattr(loop, "_advance", lambda *given: steps.append(1) or advance(*given))
    resumed = cluster(edges, **options)
    assert_same(resumed, whole)
    assert (resumed.run["resumed_from"], resumed.run["history"]) == (1, whole.run["history"])
    assert len(steps) == whole.run["iterations"] - 1
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("workers", [[], ["--workers", 2]], ids=["embedded", "processes"])
def test_a_run_listens_on_loopback_and_ctrl_c_leaves_no_trace(cluster, edges, tmp_path, workers):
    out = tmp_path / "out"
    cluster(edges, out=out)
    before, saved = snapshot(out), tmp_path / ".out.work/checkpoint/latest/checkpoint.json"
    endless = ["--method=pgfc", "--k=6", "--param=tolerance=0", "--param=max_iter=1000000"]
    flags = [*endless, "--partitions=2", "--checkpoint-every=0", *workers]
    log = tmp_path / "log"
    with background(
        *GRAPHOPS, "cluster", edges, "--out", out, *flags, log=log, process_group=0
    ) as run:
        until(lambda: saved.exists() and json.loads(saved.read_text())["history"])
        assert listening_hosts(run) == {"127.0.0.1"}
        with pytest.raises(InputError, match="another graphops run"):
            cluster(edges, out=out)
        family = run.children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(120) == 1
        alive = psutil.wait_procs(family, 10)[1]
        assert not [member for member in alive if member.status() != psutil.STATUS_ZOMBIE]
    assert snapshot(out) == before
    assert "Traceback" not in log.read_text()
    assert "Run the same command to resume" in log.read_text()


def test_ctrl_c_is_not_lost_in_a_finalizer():
    command = [sys.executable, "-c", INTERRUPTED_IN_A_FINALIZER, "methods"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (1, "Aborted!")
