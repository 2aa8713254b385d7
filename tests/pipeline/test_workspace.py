"""What a rerun takes from the work folder, and when the folder goes."""

import errno
import os
import sys
from datetime import datetime
from pathlib import Path

import pytest

from graphops.job import make_job
from graphops.pipeline.run import STAGES, open_run
from graphops.readers import files
from graphops.storage.folder import Folder
from tests.support import assert_same

OPTIONS = {"method": "pgfc", "k": 6, "partitions": 2, "max_iter": 2, "no_report": True}


@pytest.fixture
def interrupt(client):
    def run(edges, when=None, **options):
        job = make_job(edges, **OPTIONS, checkpoint_every=0, quiet=True, **options)
        with pytest.raises(KeyboardInterrupt), open_run(job, client, when=when) as run:
            for stage in STAGES[:4]:
                getattr(run, stage)()
            raise KeyboardInterrupt

    return run


def zero_some(path):
    content = path.read_bytes()
    path.write_bytes(content[:-64] + bytes(32) + content[-32:])


def change_a_digit(path):
    before, _, after = path.read_bytes().rpartition(b"1")
    path.write_bytes(before + b"2" + after)


def cut_short(path):
    os.truncate(path, path.stat().st_size // 2)


@pytest.mark.parametrize(
    ("name", "harm"),
    [
        ("sources-1.npy", zero_some),
        ("sources-1.npy", cut_short),
        ("ids-0.arrow", Path.unlink),
        ("graph.json", change_a_digit),
        ("checksums.json", cut_short),
        ("table-0-0.npy", zero_some),
        ("checkpoint.json", change_a_digit),
    ],
)
def test_a_damaged_work_file_is_made_again_aloud(
    cluster, interrupt, edges, tmp_path, capsys, name, harm
):
    interrupt(edges, out=tmp_path / "out")
    assert "Run the same command to resume" in capsys.readouterr().err
    harm(next(tmp_path.rglob(name)))
    result = cluster(edges, **OPTIONS, out=tmp_path / "out", quiet=False)
    said = capsys.readouterr().err
    assert "starting afresh" in said and ("damaged" in said or "missing" in said)
    assert result.run["resumed_from"] is None
    assert_same(result, cluster(edges, **OPTIONS))


@pytest.mark.parametrize("change", ["a line", "a digit", "a digit of a large file", "options"])
def test_work_for_another_input_or_other_options_is_dropped_aloud(
    cluster, interrupt, edges, tmp_path, capsys, monkeypatch, change
):
    path, options = tmp_path / "edges.txt", OPTIONS | {"out": tmp_path / "out"}
    path.write_text(edges.read_text() + "# A comment.\n" * 500)
    if "large" in change:
        monkeypatch.setattr(files, "_CHECKED_BYTES", 100)
    interrupt(path, out=options["out"])
    before = path.stat()
    if change == "options":
        options["k"] = 5
    elif change == "a line":
        path.write_text(edges.read_text() + "0 999\n")
    else:
        change_a_digit(path)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert cluster(path, **options, quiet=False).run["resumed_from"] is None
    assert "changed since the last try: starting afresh" in capsys.readouterr().err


@pytest.mark.parametrize("pattern", ["{date}", "{date:%Y/%m-%d}/out"])
@pytest.mark.parametrize("is_moved", [False, True])
def test_a_later_night_takes_over_a_failed_nights_work(
    cluster, client, interrupt, edges, tmp_path, pattern, is_moved
):
    places = {"out": f"{tmp_path}/{pattern}", "work_dir": tmp_path / "work" if is_moved else None}
    interrupt(edges, **places | {"out": tmp_path / "another job"})
    others = set(tmp_path.rglob(".*.work"))
    with open_run(make_job(edges, **places, quiet=True), client, when=datetime(2001, 1, 1)):
        alive = set(tmp_path.rglob(".*.work"))
        for day in (2, 3):
            interrupt(edges, datetime(2001, 1, day), **places)
        assert len(set(tmp_path.rglob(".*.work")) - alive) == 1
        assert cluster(edges, **OPTIONS, **places).run["resumed_from"] == 2
        assert set(tmp_path.rglob(".*.work")) == alive > others


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("partitions", [1, 2])
def test_no_work_file_is_mapped_when_it_is_deleted(
    cluster, edges, tmp_path, monkeypatch, partitions
):
    mapped, remove = [], Folder.remove

    def watched(folder, name=""):
        lines = Path("/proc/self/maps").read_text().splitlines()
        mapped.extend(line for line in lines if folder.path(name) in line)
        remove(folder, name)

    monkeypatch.setattr(Folder, "remove", watched)
    attributes = {vertex: [f"group {vertex // 40}"] for vertex in range(240)}
    cluster(edges, out=tmp_path / "out", partitions=partitions, attributes=attributes)
    assert not mapped


def test_a_work_folder_that_cannot_be_deleted_fails_nothing(
    cluster, edges, tmp_path, monkeypatch, capsys
):
    def busy(folder, name="", remove=Folder.remove):
        if folder.name == ".out.work":
            raise OSError(errno.EBUSY, "Device or resource busy")
        remove(folder, name)

    monkeypatch.setattr(Folder, "remove", busy)
    assert len(cluster(edges, out=tmp_path / "out", method="bfs").labels) == 240
    assert ".out.work was not deleted: Device or resource busy" in capsys.readouterr().err
