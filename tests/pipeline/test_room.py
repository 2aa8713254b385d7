"""Memory and disk are estimated before the work, and what cannot fit is refused early."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import graphops
from graphops import InputError
from graphops.community.damping import damped
from graphops.graph import ingest, shuffle
from graphops.job import make_job
from graphops.pipeline import disk, memory
from graphops.readers import splits
from graphops.runtime.cluster import Hardware
from graphops.storage import removal
from graphops.storage.folder import Folder


@pytest.fixture(autouse=True)
def removing_at_once(monkeypatch):
    """So that the size of the work folder does not depend on the threads' pace."""
    later = removal.later
    monkeypatch.setattr(removal, "later", lambda *given: (later(*given), removal.finish())[0])


@pytest.fixture
def parts(tmp_path, monkeypatch):
    """Twenty files of 2,000 rows, each of which is a split."""
    monkeypatch.setattr(splits, "_FILES_A_SPLIT", 1)
    random = np.random.default_rng(0)
    (tmp_path / "parts").mkdir()
    for part in range(20):
        rows = pd.DataFrame(random.integers(4000, size=(2000, 2)), columns=["source", "target"])
        rows.assign(weight=random.random(2000)).to_parquet(tmp_path / f"parts/{part:02}.parquet")
    return tmp_path / "parts"


def calls_of(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or real(*given))
    return calls


def test_a_disk_too_small_is_seen_from_the_first_splits(
    cluster, client, parts, tmp_path, monkeypatch
):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**6))
    batches = calls_of(monkeypatch, ingest.Read, "add")
    with pytest.raises(InputError, match=r"about 40,000 rows need .*\.out\.work.*--work-dir"):
        cluster(parts, out=tmp_path / "out")
    assert sum(len(given[1]) for given in batches) == 2 and not (tmp_path / ".out.work").exists()
    with graphops.open_graph(parts, client=client, no_memory_check=True) as graph:
        assert graph.stored.counts["rows"] == 40_000


@pytest.mark.parametrize(
    "options",
    [{"unweighted": True}, {}, {"directed": True}, {"bipartite": True}, {"attributes": 30}],
    ids=str,
)
def test_the_disk_estimate_is_near_the_peak(client, parts, tmp_path, monkeypatch, options):
    if each := options.get("attributes"):
        held = np.random.default_rng(0).integers(500, size=4000 * each)
        table = pd.DataFrame({"vertex": np.arange(4000).repeat(each), "attribute": held})
        table.to_csv(tmp_path / "held.csv", index=False)
        options = {"attributes": tmp_path / "held.csv", "unweighted": True}
    work, sizes, remove = Folder.at(tmp_path / "work"), [], Folder.remove
    monkeypatch.setattr(Folder, "remove", lambda *at: sizes.append(disk._held(work)) or remove(*at))
    monkeypatch.setattr("graphops.pipeline.intake.held_bytes", int)
    extents = calls_of(monkeypatch, disk, "needed_bytes")
    monkeypatch.setattr("graphops.graph.ranking._RANGE_INTEGERS", 20_000)
    with graphops.open_graph(parts, client=client, work_dir=work.url, **options):
        assert disk.needed_bytes(*extents[-1]) == pytest.approx(max(sizes), rel=0.25)


def test_a_disk_with_no_room_to_divide_communities_is_told_of(cluster, edges, monkeypatch, capsys):
    plain = cluster(edges, method="leiden").run["disk_estimate"]
    usage = shutil.disk_usage(edges)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=plain))
    limited = cluster(edges, method="leiden", params={"max_size": 10}, quiet=False)
    assert "If max_size divides most communities, about" in capsys.readouterr().err
    assert limited.run["disk_estimate"] > plain


def test_an_embedding_that_cannot_fit_is_refused_before_the_shuffle(
    cluster, generated, monkeypatch
):
    made = generated("attributed", vertices=600)
    monkeypatch.setattr("graphops.methods.fspga.embedding.embedding_memory", lambda _: (1e15, 0))
    merges = calls_of(monkeypatch, shuffle, "borders")
    with pytest.raises(InputError, match=r"600 vertices needs .* on this machine"):
        cluster(made.edges, k=4, attributes=made.attributes)
    assert not merges


def test_the_estimate_counts_the_weights_that_auto_damps(client, edges, monkeypatch):
    monkeypatch.setattr(memory, "_ID_BYTES", {"integer": 0})
    with graphops.open_graph(edges, client=client, directed=True) as graph:
        shape, copy = memory.Shape.of(graph.layout), damped(graph).layout.partition(0)

    def added(method):
        given = make_job(edges, method=method), Hardware([1], [10**10], False)
        without = memory.estimate(replace(shape, weight_bytes=0), *given)
        return memory.estimate(shape, *given).peak - without.peak

    assert added("auto") == copy.weights.nbytes + copy.inward.nbytes
    assert added("leiden") == 0


def test_state_that_cannot_fit_is_refused_before_the_shuffle(cluster, edges, monkeypatch):
    monkeypatch.setattr(memory, "_PROCESS_BYTES", 1e15)
    merges = calls_of(monkeypatch, shuffle, "borders")
    with pytest.raises(InputError, match=r"240 vertices needs .* on this machine"):
        cluster(edges)
    assert not merges


def test_the_driver_counts_though_the_workers_have_room(process_client, edges, monkeypatch):
    monkeypatch.setattr(memory, "MEMORY_LIMIT", 10**8)
    with pytest.raises(InputError, match="on this machine, which has 100 MB"):
        graphops.cluster(edges, client=process_client, quiet=True)


def test_rows_are_deleted_in_waves_and_the_graph_is_the_same(client, parts, tmp_path, monkeypatch):
    def held():
        return sum(file["size"] for file in work.files().values())

    def peak_and_edges():
        sizes.clear()
        with graphops.open_graph(parts, client=client, work_dir=work.url) as graph:
            return max(sizes), [own.tolist() for own in graph.stored.partition(0).csr]

    work, sizes, route = Folder.at(tmp_path / "work"), [], shuffle.route
    monkeypatch.setattr(shuffle, "route", lambda *at: (route(*at), sizes.append(held()))[0])

    in_memory = peak_and_edges()
    monkeypatch.setattr("graphops.pipeline.intake.held_bytes", int)
    at_once = peak_and_edges()
    monkeypatch.setattr(ingest, "_SMALLEST_WAVE", 1)
    in_waves = peak_and_edges()
    assert in_memory[1] == at_once[1] == in_waves[1]
    assert 10 * in_memory[0] < in_waves[0] < 0.8 * at_once[0]


@pytest.mark.parametrize(
    ("options", "fits"),
    [
        ({}, True),
        ({"method": "pgfc", "k": 7}, True),
        ({"method": "leiden", "params": {"max_size": 1000}}, True),
        ({"method": "semi"}, False),
        ({"method": "pgfc", "k": 5000}, False),
    ],
)
def test_small_workers_take_a_graph_whose_state_is_spread(edges, options, fits):
    shape = memory.Shape(40_000_000, 64, 200_000_000, edges=200_000_000, edge_bytes=1_600_000_000)
    needed = memory.estimate(shape, make_job(edges, **options), Hardware([1, 1], [10**9] * 2, True))
    assert needed.fits == fits
    assert needed.stored > 2e9
