"""Fail each storage operation of a run in turn: the old result or the new one is there whole,
and a rerun gives the clean result.

The seed says how an operation fails: it is refused, or it is half done (a short write on a disk, a
lost reply on S3); and whether all later ones fail too, as if the machine had gone. Every operation
on a disk is tried. The slower places get a seeded sample of those that change something, unless
``GRAPHOPS_FAULTS=all``.
"""

import errno
import io
import os
import random
import shutil
import threading
from contextlib import contextmanager, suppress
from itertools import product

import networkx as nx
import pytest

import graphops
from graphops.result import files, publish
from graphops.runtime import executor
from graphops.storage import folder as folders
from graphops.storage.folder import Folder
from tests.servers import refusal
from tests.support import snapshot, write_edges

EVERYTHING = os.environ.get("GRAPHOPS_FAULTS") == "all"
OPERATIONS = "mkdir listdir scandir fsync replace rename remove unlink rmdir".split()  # noqa: SIM905
LOOKING = ("HEAD", "GET", "listdir", "scandir")
WAYS = list(product([False, True], repeat=2))


class Faults:
    """Counts operations, and says which one fails."""

    def __init__(self):
        self.seen, self._plan, self._turn = [], None, threading.Lock()

    @contextmanager
    def at(self, number, is_half_done=False, is_final=False):
        self.seen, self._plan, self.is_half_done = [], (number, is_final), is_half_done
        try:
            yield
        finally:
            self._plan = None

    def strikes(self, operation):
        with self._turn:
            if self._plan is None:
                return False
            (number, is_final), place = self._plan, len(self.seen)
            self.seen.append(operation)
            return place == number or (is_final and place > number)


class Disk:
    def __init__(self, root, faults, patch):
        self.url, self._root = str(root), root

        def failing(name, function):
            def call(path, *arguments, **options):
                is_ours = isinstance(path, int) or "dir_fd" in options or self.url in str(path)
                is_idle = name == "mkdir" and os.path.isdir(path)
                if is_ours and not is_idle and faults.strikes(f"{name} {path}"):
                    raise OSError(errno.EIO, "Input/output error")
                return function(path, *arguments, **options)

            return call

        class Filling(io.FileIO):
            is_full = False

            def write(self, data):
                if not self.is_full and not faults.strikes(f"write {self.name}"):
                    return super().write(data)
                if faults.is_half_done and not self.is_full:
                    self.is_full = True
                    return super().write(data[: len(data) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")

        def opening(path, mode):
            return io.BufferedWriter(Filling(path, mode)) if mode == "wb" else open(path, mode)

        patch.setattr(os, "fsync", lambda handle: None)  # It may fail, but need not take its time.
        for name in OPERATIONS:
            patch.setattr(os, name, failing(name, getattr(os, name)))
        patch.setattr(folders, "open", failing("open", opening), raising=False)
        exchange = publish._exchange
        patch.setattr(
            publish, "_exchange", lambda *two: not faults.strikes("swap") and exchange(*two)
        )

    def contents(self):
        return snapshot(self._root)

    def restore(self, contents):
        for entry in self._root.iterdir():
            if entry.name != "out" or not os.path.samefile(entry, "."):
                shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        Folder.at(self._root).remove_files(set(self.contents()) - {"out/notes.txt"})
        for name, content in contents.items():
            (self._root / name).parent.mkdir(parents=True, exist_ok=True)
            (self._root / name).write_bytes(content)


class Bucket:
    def __init__(self, s3, faults):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends

        def meddle(request, serve):
            if not faults.strikes(f"{request.method} {request.full_path}"):
                return serve()
            if faults.is_half_done:
                serve()
            return refusal(500, "InternalError")

        self.url, s3.meddle = s3.new_bucket(), meddle
        self._name, self._backend = self.url[5:], s3_backends[DEFAULT_ACCOUNT_ID]["aws"]

    def contents(self):
        return {name: key.value for name, key in self._backend.get_bucket(self._name).keys.items()}

    def restore(self, contents):
        for name in self.contents():
            self._backend.delete_object(self._name, name)
        for name, content in contents.items():
            self._backend.put_object(self._name, name, content)


def whole(out):
    """Every table of the result, read as graphops reads it."""
    listed = files.read_run(out)["files"]
    names = sorted({name.split("/")[0] for name in listed})
    return {name: files.read_table(out, name).to_pydict() for name in names}


@pytest.mark.parametrize(
    ("place", "sample"),
    [("disk", None), ("working folder", 25), ("s3", 6), ("s3, with the work too", 1)],
)
def test_a_failing_operation_leaves_a_whole_result(request, tmp_path, monkeypatch, place, sample):
    monkeypatch.setattr(executor, "_BRIEF_SECONDS", dict.fromkeys(range(4), 600))
    faults, rng = Faults(), random.Random(0)
    if place.startswith("s3"):
        store = Bucket(request.getfixturevalue("s3"), faults)
    else:
        (tmp_path / "disk/out").mkdir(parents=True)
        store = Disk(tmp_path / "disk", faults, monkeypatch)
        monkeypatch.chdir(tmp_path / "disk/out" if place == "working folder" else tmp_path)
    out, work = Folder.at(f"{store.url}/out"), tmp_path / "work" if place == "s3" else None
    edges = {size: write_edges(nx.cycle_graph(size), tmp_path / f"{size}.txt") for size in (4, 9)}

    def run(size, partitions):
        options = {"method": "kmeans", "k": 2, "max_iter": 1, "checkpoint_every": 0}
        options |= {"partitions": partitions, "quiet": True, "no_report": True}
        graphops.cluster(edges[size], out=out.url, work_dir=work, **options)

    run(9, partitions=2)
    with out.writing("notes.txt") as file:
        file.write(b"mine")
    before, old = store.contents(), whole(out)
    with faults.at(-1):
        run(4, partitions=1)
    operations, after, new = faults.seen, store.contents(), whole(out)
    assert len(operations) > 50 and old != new

    cases = [(number, *rng.choice(WAYS)) for number in range(len(operations))]
    if sample and not EVERYTHING:
        changing = [case for case in cases if not operations[case[0]].startswith(LOOKING)]
        cases = rng.sample(changing, sample)
    for case in cases:
        store.restore(before)
        about, ended_well = (operations[case[0]], case), False
        with faults.at(*case), suppress(OSError, graphops.InputError):
            try:
                run(4, partitions=1)
            except OSError as error:
                assert error.errno != errno.ENOSPC or store.url in str(error), about
                raise
            ended_well = True
        assert whole(out) in ([new] if ended_well else [old, new]), about
        run(4, partitions=1)
        found = store.contents()
        assert found.keys() == after.keys(), about
        assert [name for name in found if found[name] != after[name]] == ["out/run.json"], about
