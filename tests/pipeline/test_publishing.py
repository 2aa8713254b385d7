"""A result appears whole or not at all, and nothing else is lost."""

import json
import os
import uuid

import pandas as pd
import pytest

import graphops
from graphops import InputError
from graphops.job import make_job
from graphops.pipeline import tables
from graphops.pipeline.run import STAGES, open_run
from graphops.result import publish
from graphops.storage.folder import Folder
from graphops.storage.lock import locked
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

    def full(outcome):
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


def test_a_lease_refuses_a_rival_and_lapses_with_its_process():
    out = Folder.at(f"memory://{uuid.uuid4().hex}/out")
    with locked(out):
        lease = out.parent.read_json(".out.lock")
        with pytest.raises(InputError, match="another graphops run"), locked(out):
            pass
    out.parent.write_json(".out.lock", lease | {"born": 0})
    with locked(out):
        assert out.parent.read_json(".out.lock")["id"] != lease["id"]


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
