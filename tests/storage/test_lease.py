"""The lock on an object store."""

import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from graphops import InputError
from graphops.storage import lease
from graphops.storage.folder import Folder
from graphops.storage.lock import locked
from tests.servers import refusal

LOCK = ".out.lock"


@pytest.fixture(params=["s3", "s3 with no conditional writes", "memory"])
def out(request, monkeypatch):
    monkeypatch.setattr(lease, "_SETTLE_SECONDS", 0)
    if request.param == "memory":
        return Folder.at(f"memory://{uuid.uuid4().hex}/out")

    def plain(request, serve):
        is_conditional = {"If-Match", "If-None-Match"} & set(request.headers.keys())
        return (
            refusal(501, "NotImplemented")
            if request.method == "PUT" and is_conditional
            else serve()
        )

    request.getfixturevalue("s3").meddle = None if request.param == "s3" else plain
    return Folder.at(f"{request.getfixturevalue('bucket')}/out")


def record_of(out):
    with locked(out):
        return out.parent.read_json(LOCK)


def test_a_lease_refuses_a_rival_and_lapses_with_its_process(out):
    with locked(out), pytest.raises(InputError, match="another graphops run"), locked(out):
        pass
    assert out.parent.names() == []
    dead = record_of(out) | {"born": 0}
    out.parent.write_json(LOCK, dead)
    assert record_of(out)["id"] != dead["id"]


def test_a_holder_elsewhere_is_judged_by_the_stores_clock_alone(out, monkeypatch):
    out.parent.write_json(LOCK, record_of(out) | {"pids": "a container", "born": 0, "renewed": 0})
    with pytest.raises(InputError, match="another graphops run"), locked(out):
        pass
    monkeypatch.setattr(lease, "_LEASE_SECONDS", -1)
    assert record_of(out)["renewed"] > 0


def test_a_run_that_lost_its_lease_learns_it_and_leaves_the_new_one(out):
    with locked(out) as confirm:
        confirm()
        out.parent.write_json(LOCK, {"id": "another"})
        with pytest.raises(InputError, match="lost its lock"):
            confirm()
    assert out.parent.read_json(LOCK) == {"id": "another"}


@pytest.mark.parametrize("after_a_crash", [False, True])
def test_of_two_that_start_together_one_gets_it_however_late_a_write_lands(
    s3, bucket, after_a_crash
):
    out = Folder.at(f"{bucket}/out")
    if after_a_crash:
        out.parent.write_json(LOCK, record_of(out) | {"born": 0})
    both, tried = threading.Barrier(2, timeout=60), threading.Barrier(2, timeout=60)

    def delay_one(request, serve):
        if request.method == "PUT" and request.path.endswith(LOCK):
            time.sleep(both.wait())
        return serve()

    def compete(_):
        try:
            with locked(out):
                tried.wait()
                return "held"
        except InputError:
            tried.wait()
            return "refused"

    s3.meddle = delay_one
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(compete, range(2))) == ["held", "refused"]
