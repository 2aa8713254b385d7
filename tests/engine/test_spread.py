"""With nothing on the driver and no table whole in a task, every answer is the same."""

from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import graphops
from graphops.community import effort, handover, levels, nuclei
from graphops.community.evidence import Evidence
from graphops.community.labels import best_matches, count, intersection, majority, only, places
from graphops.community.ladder import descend
from graphops.community.leiden import optimise
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.sizes import Limits, balanced, limited
from graphops.community.verdict import Verdict
from graphops.engine import checkpoint, coarsen, placement
from graphops.engine.components import connected
from graphops.engine.distinct import distinct
from graphops.engine.folds import least
from graphops.engine.keyed import ranks, reduce_by, take
from graphops.engine.spread import Spread
from graphops.pipeline import loop
from graphops.runtime.exchange import FolderSlot
from graphops.runtime.executor import DaskExecutor
from graphops.storage.folder import Folder

FEW = 150
SMALL = {"BYTES_A_ROW": 2**60, "BLOCK_ROWS": 130}


@contextmanager
def spread(whole_share=0.0, rows=FEW):
    """Vectors of over so many rows leave the driver. Yields the lengths that were read whole."""
    lengths, read_whole = [], FolderSlot.read_whole
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (SMALL | {"DRIVER_ROWS": rows, "WHOLE_SHARE": whole_share}).items():
            patch.setattr(placement, name, value)
        patch.setattr(DaskExecutor, "_is_brief", lambda *_: True)  # Thousands of tiny supersteps.
        patch.setattr(coarsen, "_MOST_DENSE", FEW)
        patch.setattr(
            FolderSlot, "read_whole", lambda own: lengths.append(own.bounds[-1]) or read_whole(own)
        )
        yield lengths


@pytest.fixture(scope="module")
def lfr(generated):
    return generated("lfr", vertices=600, degree=12, max_degree=40, max_community=80, mixing=0.2)


@pytest.fixture
def graph(lfr, client):
    with spread(), graphops.open_graph(lfr.edges, client=client, partitions=3) as opened:
        yield opened


@pytest.mark.parametrize("count", [5, 100, 400, 600])
def test_keyed_tables_equal_numpys(graph, count):
    random = np.random.default_rng(count)
    keys, other = random.integers(count, size=(2, 600), dtype=np.int32)
    values = random.integers(1, 50, 600).astype(float)
    for work in (
        lambda keys, other, values: np.bincount(keys, values),
        lambda keys, other, values: take(np.bincount(keys), keys - 1),
        lambda keys, other, values: reduce_by(keys, other, count + 3, least, 999),
        lambda keys, other, values: ranks(keys.astype(np.int64) << 33 | other),
        lambda keys, other, values: only(keys, values > 9),
        lambda keys, other, values: majority(ranks(keys), other % 3 - 1),
        lambda keys, other, values: best_matches(ranks(keys), ranks(other), values)[1],
        lambda keys, other, values: intersection(keys, other % 2),
        lambda keys, other, values: places(keys, values - 20),
        lambda keys, other, values: keys[values > 9],
    ):
        given = [graph.vector(one) for one in (keys, other, values)]
        assert all(isinstance(one, Spread) for one in given)
        np.testing.assert_array_equal(np.asarray(work(*given)), work(keys, other, values))


def test_the_vocabulary_equals_a_plain_count():
    one, other = np.random.default_rng(0).integers(6, size=(2, 200), dtype=np.int32)
    table = pd.crosstab(one, other).to_numpy()
    assert list(majority(one, other)) == [5 - row[::-1].argmax() for row in table]
    jaccard = table / (table.sum(0) + table.sum(1)[:, None] - table)
    here, there = best_matches(one, other, np.ones(200))
    np.testing.assert_allclose([here, there], [jaccard.max(1), jaccard.max(0)])
    values = pd.Series((other - 2) * 0.1)
    assert list(places(one, values.to_numpy()) + 1) == list(values.groupby(one).rank("first"))


def test_joins_of_named_rows_equal_the_matrix_product(graph):
    edges = graph.edges.compute()
    matrix = np.zeros((600, 600))
    matrix[edges["dst"], edges["src"]] = 1
    values = np.random.default_rng(0).random((600, 3))
    np.testing.assert_allclose(graph.join(values).groupby("dst").sum().to_numpy(), matrix @ values)


@pytest.mark.parametrize("communities", [1, 4, 7, 40])
def test_connected_pieces_are_scipys(graph, communities):
    """With 40, the pieces stay too many for the driver in every round."""
    labels, edges = np.arange(600, dtype=np.int32) % communities, graph.edges.compute()
    inner = edges[labels[edges["src"]] == labels[edges["dst"]]]
    matrix = sparse.coo_array((inner["weight"], (inner["src"], inner["dst"])), (600, 600))
    expected = sparse.csgraph.connected_components(matrix)[1]
    for own in (graph, graph.on_driver()):
        np.testing.assert_array_equal(np.asarray(connected(own, labels)), expected)


def test_each_receiver_gets_its_own_mail_from_every_band(graph, monkeypatch):
    monkeypatch.setattr("graphops.engine.mail._BAND", 2)
    keys, bounds = np.random.default_rng(0).integers(50, size=(3, 40)), (0, 5, 5, 20, 21, 50)
    with graph.mail(key=np.int32, origin=np.int8) as mail:
        for sender, own in enumerate(keys):
            mail.address(sender, bounds, own, origin=np.full(40, sender))
        for receiver, (low, high) in enumerate(pairwise(bounds)):
            expected = [(key, at) for at in range(3) for key in keys[at] if low <= key < high]
            assert mail.read(receiver)[0].tolist() == expected


def _same(one, other):
    pd.testing.assert_frame_equal(one.memberships, other.memberships)
    pd.testing.assert_frame_equal(one.communities, other.communities)


@pytest.mark.parametrize(
    ("options", "whole_share"),
    [
        ({"method": "leiden"}, 1.0),
        ({"method": "pgfc", "k": 7, "max_iter": 2}, 0.0),
        ({"method": "pgfc", "k": 7, "max_iter": 1, "start": "vertices"}, 0.0),
        ({"method": "fcm", "k": 7, "max_iter": 1, "distance": "hops"}, 0.0),
        ({}, 0.0),
        ({"method": "dicca", "max_iter": 2}, 0.0),
        ({"method": "pdicca", "max_iter": 2}, 1.0),
    ],
    ids=["leiden", "pgfc", "heads", "drawn heads", "auto", "dicca", "pdicca"],
)
def test_a_method_gives_the_same_result(cluster, lfr, monkeypatch, options, whole_share):
    monkeypatch.setattr(effort, "SMALL_EDGES", 0)
    expected = cluster(lfr.edges, partitions=3, **options)
    with spread(whole_share) as lengths:
        found = cluster(lfr.edges, partitions=3, **options)
    _same(found, expected)
    assert whole_share or 600 not in lengths


@pytest.mark.parametrize("k", [None, 4])
def test_attributes_are_weighed_alike(cluster, generated, monkeypatch, k):
    monkeypatch.setattr(effort, "SMALL_EDGES", 0)
    monkeypatch.setattr(levels, "MOST_LEVELS", 1)  # So few edges would be nested in one task.
    made = generated("attributed", vertices=600)
    options = {"partitions": 3, "attributes": made.attributes, "k": k}
    expected = cluster(made.edges, **options)
    with spread() as lengths:
        found = cluster(made.edges, **options)
    _same(found, expected)
    assert found.run["chosen"]["attributes"] == "used"
    assert 600 not in lengths


def test_fspga_takes_a_start_that_is_spread(cluster, generated):
    made = generated("attributed", vertices=600)
    options = {"method": "fspga", "k": 4, "max_iter": 2, "attributes": made.attributes}
    expected = cluster(made.edges, partitions=3, **options)
    with spread():
        _same(cluster(made.edges, partitions=3, **options), expected)


def _forced(network, labels, limits):
    return handover.forced(network, labels, np.full(count(labels), limits.least))


@pytest.mark.parametrize("fit", [limited, balanced, _forced])
def test_size_limits_are_kept_alike(lfr, client, monkeypatch, fit):
    monkeypatch.setattr(handover, "_MOST_OFFERED", 50)
    with spread() as lengths, graphops.open_graph(lfr.edges, client=client, partitions=3) as graph:
        labels = optimise(Network.of(graph.on_driver(), 0))
        limits = Limits(600 // count(labels) - 2, 600 // count(labels) + 2)
        expected = fit(Network.of(graph.on_driver(), 0), labels, limits)
        lengths.clear()
        found = fit(Network.of(graph, 0), graph.vector(labels), limits)
        assert isinstance(found, Spread) and 600 not in lengths
        np.testing.assert_array_equal(np.asarray(found), expected)
    assert limits.allow(expected) and not limits.allow(labels)


def test_nuclei_grow_alike(generated, client):
    made = generated("planted", vertices=3000, degree=12, communities=3, mixing=0.1)
    with spread(), graphops.open_graph(made.edges, client=client, partitions=3) as graph:
        found = nuclei.grown_groups(Network.of(graph, 0))
        assert isinstance(found, Spread)
        expected = nuclei.grown_groups(Network.of(graph.on_driver(), 0))
        np.testing.assert_array_equal(np.asarray(found), expected)
        # By chance, signs can halve a community. Its halves are joined on the coarse graph.
        network = Network.of(graph.on_driver(), 0)
        joined = move(network, network.regroup(expected, optimise))
        assert expected.max() < 6 and np.bincount(joined).tolist() == [1000] * 3


def test_a_ladder_of_many_small_groups_is_shelved(generated, client, monkeypatch):
    """Each of its vectors is short enough for the driver, but together they are not."""

    def judged(graph):
        network = Network.of(graph, 0)
        evidence = Evidence.of(network, descend(network))
        kept = [vector for rung in evidence.ladder.rungs for vector in rung[2:]]
        kept += evidence.shares + evidence.sizes + evidence.significance + evidence.persistence
        verdict = Verdict.of(evidence)
        return kept, [verdict.share, verdict.agreed, *evidence.support], verdict.apart_from_noise()

    monkeypatch.setattr(effort, "SMALL_EDGES", 0)
    made = generated("planted", vertices=400, degree=16, communities=1, mixing=0)
    with spread(rows=400), graphops.open_graph(made.edges, client=client, partitions=3) as graph:
        (found, scores, labels), expected = judged(graph), judged(graph.on_driver())
        assert max(len(one) for one in expected[0]) > 100
        assert max(len(one) for one in found if not isinstance(one, Spread)) <= 50
        for one, other in zip(found, expected[0], strict=True):
            np.testing.assert_allclose(np.asarray(one), other, atol=1e-12)
        assert scores == pytest.approx(expected[1])
        np.testing.assert_array_equal(labels, expected[2])


def test_the_gain_is_the_difference_of_the_values(graph):
    before, other = np.random.default_rng(0).integers(200, size=(2, 600), dtype=np.int32)
    before, after = map(graph.vector, (before, np.where(other % 3, before, other // 40)))
    network = Network.of(graph, 0)
    assert network.gain(before, after) == pytest.approx(
        network.value(after) - network.value(before)
    )


def test_a_checkpoint_keeps_vectors_off_the_driver(graph, tmp_path):
    labels = np.arange(600, dtype=np.int32) % 400
    state = {"labels": graph.vector(labels), "sizes": np.bincount(graph.vector(labels))}
    with spread() as lengths:
        checkpoint.save(graph, checkpoint.Position(state), Folder.at(tmp_path))
    assert not lengths
    found = checkpoint.load(graph, Folder.at(tmp_path)).state
    assert isinstance(found["labels"], Spread) and isinstance(found["sizes"], Spread)
    np.testing.assert_array_equal(np.asarray(found["labels"]), labels)
    np.testing.assert_array_equal(np.asarray(found["sizes"]), np.bincount(labels))


def test_auto_goes_on_from_a_checkpoint_of_its_shelved_ladder(cluster, lfr, tmp_path, monkeypatch):
    def through_a_checkpoint(name, problem, at, seconds):
        checkpoint.save(problem.graph, advance(name, problem, at, seconds), Folder.at(tmp_path))
        return checkpoint.load(problem.graph, Folder.at(tmp_path))

    monkeypatch.setattr(effort, "SMALL_EDGES", 0)
    expected, advance = cluster(lfr.edges, partitions=3), loop._advance
    monkeypatch.setattr(loop, "_advance", through_a_checkpoint)
    with spread(rows=40):
        _same(cluster(lfr.edges, partitions=3), expected)


def test_worker_processes_make_the_same_moves(lfr, process_client):
    with graphops.open_graph(lfr.edges, client=process_client, partitions=2) as graph:
        network = Network.of(graph, 0)
        expected = network.moving(network.singletons)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(placement, "DRIVER_ROWS", FEW)
            network = Network.of(graph, 0)
            found = network.moving(network.singletons)
            assert found.sweep(1, 2) == pytest.approx(expected.sweep(1, 2))
            assert isinstance(found.labels, Spread)
            np.testing.assert_array_equal(np.asarray(found.labels), expected.labels)


@pytest.mark.filterwarnings("error:Sending large graph")
def test_long_arguments_of_a_lone_task_do_not_pass_through_the_scheduler(lfr, process_client):
    long = np.arange(2_000_000)
    with graphops.open_graph(lfr.edges, client=process_client, partitions=1) as graph:
        found = Network.of(graph, 0).run(lambda own, given: own.strength.sum() + given.sum(), long)
        assert found == graph.volume + long.sum()


@pytest.mark.parametrize("scale", [1, 1000, 2**40])
def test_distinct_keys_equal_numpys(scale):
    keys = np.random.default_rng(0).integers(-5, 200, 300) * scale
    for found, expected in zip(distinct(keys), np.unique(keys, return_inverse=True), strict=True):
        np.testing.assert_array_equal(found, expected)
