"""The flows, against a real Prefect server that `graphops serve` starts."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

import httpx
import pytest

import graphops
from tests.support import (
    GRAPHOPS,
    ROOT,
    assert_same,
    background,
    command,
    free_port,
    is_listening,
    listening_hosts,
    until,
)

OWN_FLOW = """
import sys, networkx as nx
from prefect import flow
from graphops.flows import cluster_flow, compare_flow
from graphops.pipeline import tables

failures, write = [ConnectionError("lost https://ann:hush@localhost/x")], tables.write_tables

def flaky(*arguments):
    if failures:
        raise failures.pop()
    write(*arguments)

tables.write_tables = flaky

@flow
def mine():
    graph = nx.ring_of_cliques(4, 5)
    found = cluster_flow(graph, method="pgfc", k=4, fuzziness=1.5, directed=True, no_report=True)
    print(found.metrics["communities"])
    print(*compare_flow(graph, "leiden,bfs", no_report=True)["method"])
    cluster_flow("ftp+none://ann:hush@localhost/edges.csv", return_state=True)

mine()
"""


class Patient(httpx.HTTPTransport):
    """While its database is locked the server answers 503, and Prefect's own client asks again."""

    def handle_request(self, request):
        for _ in range(20):
            response = super().handle_request(request)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
            response.read()
            time.sleep(0.5)
        return response


def settings(home):
    quiet = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
    return {"PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": str(home / "none"), **quiet}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PREFECT_API_URL", raising=False)
        yield tmp_path_factory.mktemp("prefect")


@pytest.fixture(scope="module")
def served(home, edges):
    job, port = home / "often.toml", free_port()
    job.write_text(
        f'edges = "{edges}"\nout = "runs/{{datetime}}"\nprevious = "latest"\nno_report = true\n'
        "[schedule]\ninterval = 10\n"
    )
    log, url = home / "log", f"http://127.0.0.1:{port}/api"
    with (
        background(*GRAPHOPS, "serve", job, "--port", port, env=settings(home), log=log) as process,
        httpx.Client(base_url=url, transport=Patient(), trust_env=False, timeout=60) as http,
    ):
        until(lambda: "Serving often" in log.read_text() or process.poll())
        assert f"Prefect UI: http://127.0.0.1:{port}" in log.read_text()

        def find(what, **body):
            return http.post(f"/{what}/filter", json=body).raise_for_status().json()

        env = settings(home) | {"PREFECT_API_URL": url}
        yield SimpleNamespace(process=process, find=find, http=http, env=env)
        process.send_signal(signal.SIGINT)
        process.wait(120)
        assert not is_listening(port)


def test_a_served_job_runs_twice_and_chains(served, home):
    def finished():
        done = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        runs = served.find("flow_runs", flow_runs=done, sort="START_TIME_ASC")
        return len(runs) >= 2 and runs

    runs = until(lambda: time.sleep(1) or finished(), 400)
    served.http.post(f"/deployments/{runs[0]['deployment_id']}/pause_deployment")
    assert {run["state_type"] for run in runs} == {"COMPLETED"}
    for one, next_one in pairwise(runs):
        assert datetime.fromisoformat(one["end_time"]) < datetime.fromisoformat(
            next_one["start_time"]
        )
    first, second = map(graphops.load, sorted((home / "runs").glob("2*"))[:2])
    assert (first.run["previous"], second.run["previous"]["id"]) == (None, first.run["id"])
    for run in runs:
        own = {"flow_run_id": {"any_": [run["id"]]}}
        artifacts = {item["type"]: item["data"] for item in served.find("artifacts", artifacts=own)}
        assert "modularity" in artifacts["table"]
        assert "240 vertices" in artifacts["markdown"]
        assert any(
            "Dask dashboard: http" in log["message"] for log in served.find("logs", logs=own)
        )
    assert listening_hosts(served.process) == {"127.0.0.1"}


def test_a_job_keeps_its_name_and_its_times_however_it_is_served(served, home, tmp_path):
    (tmp_path / "often.toml").write_text(
        'edges = "e"\nout = "o"\n[schedule]\ninterval = "7000d"\ntimezone = "Asia/Tokyo"\n'
    )
    log, before = tmp_path / "log", served.find("deployments")
    with background(*GRAPHOPS, "serve", tmp_path / "often.toml", env=served.env, log=log):
        both = until(
            lambda: time.sleep(0.5) or served.find("deployments", sort="CREATED_DESC")[:-1]
        )
    mine = served.http.get("/deployments/name/graphops-cluster/often").json()
    assert (len(before), mine["parameters"]) == (1, {"job": str(home / "often.toml")})
    assert f"Serving {both[0]['name']}:" in log.read_text()
    anchor = datetime.fromisoformat(both[0]["schedules"][0]["schedule"]["anchor_date"])
    assert anchor == datetime.fromisoformat("2024-01-01T00:00+09:00")


def test_the_slot_of_a_run_that_was_cut_off_is_freed(served):
    flow = served.http.post("/flows/", json={"name": "graphops-cluster"}).json()
    made = {"name": "cut-off", "flow_id": flow["id"], "concurrency_limit": 1}
    limit = served.http.post("/deployments/", json=made).json()["global_concurrency_limit"]
    url = f"/v2/concurrency_limits/{limit['id']}"
    served.http.patch(url, json={"active_slots": 1}).raise_for_status()
    script = "from graphops.flows.serving import _free_slot; _free_slot('cut-off')"
    subprocess.run([sys.executable, "-c", script], env=os.environ | served.env, check=True)
    assert served.http.get(url).json()["active_slots"] == 0


def test_run_gives_the_result_of_cluster(served, cluster, edges, tmp_path):
    shutil.copy(edges, tmp_path)
    job = 'edges = "edges.txt"\nout = "out"\nmethod = "fcm"\nk = 6\n[params]\nfuzziness = 1.5\n'
    (tmp_path / "job.toml").write_text(job)
    done = command("run", tmp_path / "job.toml", env=served.env)
    assert "distributed." not in done.stderr
    assert_same(graphops.load(tmp_path / "out"), cluster(edges, method="fcm", k=6, fuzziness=1.5))


def test_bad_input_is_one_message_and_is_not_retried(served, tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n4\n5 6\n")
    (tmp_path / "job.toml").write_text('edges = "edges.txt"\nout = "out"\n')
    done = command("run", tmp_path / "job.toml", env=served.env, status=2)
    assert done.stderr.count("edges.txt, line 3") == 1
    assert "Traceback" not in done.stderr
    failed = until(
        lambda: served.find("task_runs", task_runs={"state": {"type": {"any_": ["FAILED"]}}})
    )
    assert [(task["name"], task["run_count"]) for task in failed] == [("ingest", 1)]


def test_a_users_flow_retries_a_transient_failure_and_stores_no_password(served, tmp_path):
    (tmp_path / "mine.py").write_text(OWN_FLOW.replace("ann:hush", 'ann:hu" "sh'))
    env = os.environ | served.env
    done = subprocess.run(
        [sys.executable, tmp_path / "mine.py"], env=env, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == ["4", "leiden bfs"], done.stderr
    assert re.search(r"'write'.*lost https://localhost/x.*Retry 1/3", done.stderr)
    stored = [served.find(what) for what in ("flow_runs", "task_runs", "artifacts")]
    warned = [item["data"] for item in stored[-1] if item["key"] == "graphops-warnings"]
    assert len(warned) == 1 and "pgfc ignores" in warned[0]
    stored.append(served.find("logs", sort="TIMESTAMP_DESC"))
    assert "hush" not in done.stderr + json.dumps(stored)


def test_the_work_pool_example_deploys(served):
    prefect = [sys.executable, "-m", "prefect", "--no-prompt"]
    served.http.post(
        "/work_pools/", json={"name": "graphops", "type": "process"}
    ).raise_for_status()
    env = os.environ | served.env | {"PWD": str(ROOT)}
    deploy = [*prefect, "deploy", "--all", "--prefect-file", "config/prefect.yaml"]
    done = subprocess.run(deploy, cwd=ROOT, env=env, capture_output=True, text=True)
    found = served.http.get("/deployments/name/graphops-cluster/nightly").json()
    assert found.get("parameters") == {"job": "config/nightly.toml"}, done.stdout + done.stderr
