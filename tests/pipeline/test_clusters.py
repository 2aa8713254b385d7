"""Separately started Dask clusters, TLS and S3."""

import shutil
import subprocess

import dask
import pytest
from distributed import Client, get_task_stream

from graphops import InputError
from graphops.cli import commands
from graphops.runtime.workers import check_workers
from graphops.storage.folder import Folder
from tests.servers import SECRET
from tests.support import (
    assert_same,
    dask_cluster,
)


@pytest.fixture(scope="module")
def scheduler(s3_server):
    with dask_cluster(env=s3_server.env) as address:
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
        yield address


def test_dblp_gives_one_result_on_either_cluster(cluster, scheduler, real):
    options = {"method": "pgfc", "k": 7, "max_iter": 3}
    edges = real("com-dblp")["edges"]
    assert_same(
        cluster(edges, **options), cluster(edges, **options, client=None, scheduler=scheduler)
    )


def test_whole_runs_on_s3_chain_and_keep_the_credentials_quiet(
    cluster, scheduler, s3, bucket, edges, capfd
):
    s3.store.put(str(edges), f"{bucket}/edges.txt")
    options = {"method": "bfs", "partitions": 2}
    placed = {"client": None, "scheduler": scheduler, "out": f"{bucket}/out", "quiet": False}
    for _ in range(2):
        result = cluster(f"{bucket}/edges.txt", previous="latest", **options, **placed)
    assert SECRET not in "".join(capfd.readouterr())
    assert Folder.at(bucket).names() == ["edges.txt", "out"]
    assert not any(SECRET.encode() in content for content in s3.contents(bucket).values())
    assert result.run["previous"]["path"] == f"{bucket}/out"
    assert result.labels.equals(cluster(edges, **options).labels)


def test_warm_compiles_on_a_clusters_workers(scheduler, capsys):
    commands.main(["warm", "--method=bfs", "--scheduler", scheduler], standalone_mode=False)
    assert "on 2 workers\nThe kernels are compiled" in capsys.readouterr().err


def test_a_worker_that_cannot_see_the_work_folder_is_named(cluster, scheduler, edges):
    with pytest.raises(InputError, match=r"worker at tcp://127.* cannot see the work folder"):
        cluster(edges, client=None, scheduler=scheduler, work_dir="memory://only-here")


def test_a_worker_that_cannot_read_the_input_is_named(cluster, scheduler):
    with Folder.at("memory://only-here").writing("edges.txt") as file:
        file.write(b"1 2\n")
    with pytest.raises(InputError, match=r"worker at tcp://127.* cannot read the input"):
        cluster("memory://only-here/edges.txt", client=None, scheduler=scheduler)


def test_a_worker_without_this_graphops_is_named(tmp_path):
    stand_ins = {
        "raise ImportError": "does not have graphops",
        "__version__ = '0.0'": "has graphops 0.0",
    }
    (tmp_path / "graphops.py").write_text("raise ImportError")
    with (
        dask_cluster(workers=1, cwd=tmp_path) as address,
        Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(1, 120)
        for stand_in, message in stand_ins.items():
            (tmp_path / "graphops.py").write_text(stand_in)
            with pytest.raises(InputError, match=message):
                check_workers(client, client.nthreads(), Folder.at(tmp_path))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_dasks_tls_settings_reach_the_scheduler(cluster, edges, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    env = {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": str(certificate)}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        env[f"DASK_DISTRIBUTED__COMM__TLS__{role}__CERT"] = str(certificate)
        env[f"DASK_DISTRIBUTED__COMM__TLS__{role}__KEY"] = str(key)
    with dask_cluster(workers=1, scheme="tls", env=env) as address:
        options = {"client": None, "scheduler": address, "method": "leiden"}
        with pytest.raises(InputError, match="TLS settings"):
            cluster(edges, **options)
        with dask.config.set({n[5:].lower().replace("__", "."): file for n, file in env.items()}):
            result = cluster(edges, **options)
    assert result.metrics["communities"] == 6


@pytest.mark.parametrize("partitions", [1, 2])
def test_tasks_are_named_by_stage_and_method_under_spans(
    cluster, client, edges, tmp_path, partitions
):
    with get_task_stream(client) as stream:
        report = tmp_path / "dask.html"
        cluster(edges, method="pgfc", k=6, partitions=partitions, performance_report=report)
    names = {"-".join(task["key"][0].split("-")[:2]) for task in stream.data}
    assert {"ingest-read", "iterate-pgfc", "evaluate-pgfc", "write-pgfc"} <= names
    spans = client.cluster.scheduler.extensions["spans"].spans_search_by_name
    assert ("graphops", "pgfc", "iterate") in spans
    assert "iterate-pgfc" in report.read_text()
