"""A result appears whole or not at all, and nothing else is lost."""

import json
import os

import networkx as nx
import pandas as pd
import pytest

import graphops
from graphops import InputError
from graphops.job import make_job
from graphops.pipeline import tables
from graphops.pipeline.run import STAGES, open_run
from graphops.result import publish
from graphops.storage.folder import Folder
from tests.servers import refusal
from tests.support import assert_same, snapshot


def test_a_result_opens_anywhere_and_no_work_file_stays(cluster, edges, tmp_path):
    result = cluster(edges, out=tmp_path / "out", no_report=False, partitions=2)
    assert os.listdir(tmp_path) == ["out"]
    assert_same(result, graphops.load(tmp_path / "out"))
    assert pd.read_parquet(tmp_path / "out/memberships.parquet").equals(result.memberships)
    assert len(result.to_dask()) == len(result.memberships)
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert (list(record["seconds"]), record["resumed_from"]) == (list(STAGES), None)


@pytest.mark.parametrize("name", ["thesis.tex", "run.json"])
def test_a_folder_of_other_files_is_refused(cluster, edges, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="choose another --out"):
        cluster(edges, out=tmp_path)
    with pytest.raises(InputError, match="is a file"):
        cluster(edges, out=tmp_path / name)
    assert snapshot(tmp_path) == {name: b"{}"}


@pytest.mark.parametrize("way", ["exchange", "two renames", "working folder"])
def test_a_rerun_replaces_the_result_and_keeps_the_users_files(
    cluster, edges, tmp_path, monkeypatch, way
):
    out = tmp_path / "out"
    cluster(edges, out=out, no_report=False, partitions=3)
    (out / "notes.txt").write_text("mine")
    if way == "two renames":
        monkeypatch.setattr(publish, "_exchange", lambda *_: False)
    elif way == "working folder":
        monkeypatch.chdir(out)
    assert_same(cluster(edges, out=out, method="bfs"), cluster(edges, method="bfs"))
    assert (out / "notes.txt").read_text() == "mine"
    assert not (out / "report.html").exists()
    assert os.listdir(tmp_path) == ["out"]
    assert os.path.exists(os.getcwd())


def test_a_crash_between_two_renames_is_mended(cluster, edges, tmp_path):
    cluster(edges, out=tmp_path / "out")
    before = snapshot(tmp_path)
    (tmp_path / "out").rename(tmp_path / ".out.old")
    with pytest.raises(InputError, match="no such file"):
        cluster(tmp_path / "absent.txt", out=tmp_path / "out")
    assert snapshot(tmp_path) == before


def test_a_failed_write_leaves_the_earlier_result(cluster, edges, tmp_path, monkeypatch):
    cluster(edges, out=tmp_path / "out")
    before = snapshot(tmp_path / "out")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tables, "communities", full)
    with pytest.raises(OSError, match="No space"):
        cluster(edges, out=tmp_path / "out", method="bfs")
    assert snapshot(tmp_path / "out") == before


def test_a_second_run_is_refused_while_the_first_lives(cluster, client, edges, tmp_path):
    with open_run(make_job(edges, out=tmp_path / "out", quiet=True), client) as first:
        first.ingest()
        with pytest.raises(InputError, match="another graphops run"):
            cluster(edges, out=tmp_path / "out")
        for stage in STAGES[1:]:
            getattr(first, stage)()
    assert graphops.load(tmp_path / "out").metrics["communities"] == 6


def test_a_later_format_is_neither_misread_nor_replaced(cluster, edges, tmp_path):
    record = cluster(edges, out=tmp_path / "out").run
    (tmp_path / "out/run.json").write_text(json.dumps(record | {"format_version": 99}))
    for use in (graphops.load, lambda out: cluster(edges, out=out)):
        with pytest.raises(InputError, match="upgrade graphops"):
            use(tmp_path / "out")


def test_a_comparison_holds_each_methods_own_result(cluster, client, edges, tmp_path):
    options = {"client": client, "quiet": True, "out": tmp_path / "out", "k": 6}
    graphops.compare(edges, "bfs,dicca", **options)
    (tmp_path / "out/bfs/notes.txt").write_text("mine")
    params = {"pgfc.max_iter": 3, "max_size": 9}
    table = graphops.compare(edges, ["pgfc", "bfs"], params=params, **options)
    assert sorted(os.listdir(tmp_path / "out")) == [
        "bfs",
        "comparison.csv",
        "comparison.json",
        "pgfc",
    ]
    pd.testing.assert_frame_equal(table, pd.read_csv(tmp_path / "out/comparison.csv"))
    assert_same(
        graphops.load(tmp_path / "out/pgfc"), cluster(edges, method="pgfc", k=6, max_iter=3)
    )
    assert_same(graphops.load(tmp_path / "out/bfs"), cluster(edges, method="bfs", max_size=9))
    assert (tmp_path / "out/bfs/notes.txt").exists()


@pytest.mark.parametrize("option", ["edges", "truth", "vertices"])
def test_no_input_is_replaced_by_the_result(cluster, edges, tmp_path, option):
    cluster(edges, out=tmp_path / "out", method="bfs")
    (tmp_path / "link").symlink_to(tmp_path / "out")
    table = "edges.parquet" if option == "edges" else "memberships.parquet"
    before = snapshot(tmp_path / "out")
    with pytest.raises(InputError, match="is an input, and this run would replace it"):
        cluster(**{"edges": edges, option: tmp_path / "link" / table}, out=tmp_path / "out")
    assert snapshot(tmp_path / "out") == before


def test_a_performance_report_replaces_only_its_own_kind(cluster, edges, tmp_path):
    (tmp_path / "thesis.html").write_text("mine")
    for target, message in [
        (tmp_path / "thesis.html", "did not write this file"),
        (edges, "is an input"),
        (tmp_path / "out/report.html", "the result needs this name"),
    ]:
        with pytest.raises(InputError, match=message):
            cluster(edges, out=tmp_path / "out", performance_report=target)
    assert snapshot(tmp_path) == {"thesis.html": b"mine"}


@pytest.mark.parametrize("name", ["report.html", "changes.parquet"])
def test_a_users_file_with_a_results_name_is_not_lost(cluster, edges, tmp_path, name):
    cluster(edges, out=tmp_path / "out", method="bfs")
    (tmp_path / "out" / name).write_text("mine")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=f"{name}: graphops did not write this file"):
        cluster(edges, out=tmp_path / "out", method="bfs")
    assert snapshot(tmp_path) == before


def test_the_users_files_are_kept_at_any_depth(cluster, edges, tmp_path):
    out, mine = tmp_path / "out", [".gitignore"]
    out.mkdir()
    for more in ([], ["memberships.parquet/_notes", "plots/2026/a.png"]):
        for name in (mine := mine + more):
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_text("mine")
        cluster(edges, out=out, method="bfs")
        assert [(out / name).read_text() for name in mine] == ["mine"] * len(mine)


def test_a_result_is_on_the_disk_before_it_takes_its_name(cluster, edges, tmp_path, monkeypatch):
    synced, at_swap, exchange = set(), set(), publish._exchange
    monkeypatch.setattr(os, "fsync", lambda handle: synced.add(os.fstat(handle).st_ino))
    monkeypatch.setattr(publish, "_exchange", lambda *two: at_swap.update(synced) or exchange(*two))
    cluster(edges, out=tmp_path / "out", method="bfs", partitions=2)
    assert {path.stat().st_ino for path in (tmp_path / "out").rglob("*")} <= at_swap
    assert tmp_path.stat().st_ino in synced - at_swap


def test_a_flipped_bit_in_a_table_is_noticed(cluster, edges, tmp_path):
    cluster(edges, out=tmp_path / "out", method="bfs")
    part = next((tmp_path / "out/memberships.parquet").iterdir())
    content = bytearray(part.read_bytes())
    content[300] ^= 1
    part.write_bytes(content)
    with pytest.raises(InputError, match="cannot be read"):
        graphops.load(tmp_path / "out")


@pytest.fixture
def on_s3(cluster, tmp_path):
    def run(vertices, out, **options):
        ring = nx.cycle_graph(vertices)
        return cluster(ring, out=out, method="bfs", work_dir=tmp_path, **options)

    return run


def pandas_reads(s3, out):
    return pd.read_parquet(f"{out.removeprefix('s3://')}/memberships.parquet", filesystem=s3.store)


def test_a_name_on_s3_is_never_a_glob(on_s3, s3, bucket):
    on_s3(20, f"{bucket}/run1")
    before = s3.contents(bucket)
    for vertices in (10, 40):
        result = on_s3(vertices, f"{bucket}/run[1]", previous="latest")
    assert (len(result.labels), result.run["previous"]["vertices_in_both"]) == (40, 10)
    after = s3.contents(bucket)
    assert {name: after[name] for name in after if not name.startswith("run[1]/")} == before


def test_a_refused_delete_never_mixes_two_runs(on_s3, s3, bucket):
    out, refused = f"{bucket}/out", ""

    def refuse(request, serve):
        is_refused = request.method == "DELETE" and refused in request.path
        return refusal(403, "AccessDenied") if is_refused else serve()

    on_s3(40, out, partitions=4)
    s3.meddle = refuse
    with pytest.raises(InputError, match="must write and delete there"):
        on_s3(10, out, partitions=2)
    assert len(graphops.load(out).labels) == 40
    refused = "part-"
    with pytest.raises(PermissionError):
        on_s3(10, out, partitions=2)
    assert len(graphops.load(out).labels) == 10
    with pytest.raises(ValueError, match="being-replaced"):
        pandas_reads(s3, out)
    s3.meddle = None
    result = on_s3(12, out, partitions=2)
    table = pandas_reads(s3, out)
    assert table.equals(result.memberships) and len(table) == 12
    assert set(s3.contents(bucket)) == {
        f"out/{name}" for name in ("run.json", *result.run["files"])
    }


def test_a_copy_that_an_earlier_release_left_half_done_is_completed(on_s3, s3, bucket):
    on_s3(40, f"{bucket}/out", partitions=2)
    on_s3(10, f"{bucket}/.out.new")
    s3.store.rm_file(f"{bucket}/out/run.json")
    publish.recover(Folder.at(f"{bucket}/out"))
    assert len(pandas_reads(s3, f"{bucket}/out")) == 10
    assert Folder.at(bucket).names() == ["out"]
