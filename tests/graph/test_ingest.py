"""The graph rules: loops, repeats, weights and ids."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphops
from graphops.graph import cache, ingest, text_ids
from tests.support import assert_same, read_graph

ROWS = st.lists(st.tuples(*[st.integers(0, 7)] * 2, st.integers(0, 3)), min_size=1, max_size=30)


@pytest.mark.filterwarnings("ignore::graphops.InputWarning")
@given(rows=ROWS, duplicates=st.sampled_from([None, "sum", "max"]), mirror=st.booleans())
def test_weighted_rows_follow_the_rules(client, rows, duplicates, mirror):
    rows = rows + [(b, a, w) for a, b, w in rows] * mirror
    kept = [(a, b, w) for a, b, w in rows if a != b and w]
    is_mirrored = sorted(kept) == sorted((b, a, w) for a, b, w in kept)
    expected = {}
    for a, b, weight in kept:
        pair, so_far = frozenset((a, b)), expected.get(frozenset((a, b)), 0)
        share = weight / 2 if is_mirrored and duplicates is None else weight
        expected[pair] = max(so_far, weight) if duplicates == "max" else so_far + share
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    found = read_graph(frame, client=client, duplicates=duplicates, partitions=2)
    assert found.edges == expected
    assert found.ids == sorted({end for row in rows for end in row[:2]})
    assert found.counts["self_loops"] == sum(a == b for a, b, _ in rows)


def test_an_unweighted_repeat_is_one_edge(client):
    frame = pd.DataFrame({"source": [1, 2, 1, 3], "target": [2, 1, 2, 3]})
    found = read_graph(frame, client=client)
    assert (found.edges, found.ids) == ({frozenset((1, 2)): 1}, [1, 2, 3])
    assert (found.counts["duplicates"], found.counts["isolated"]) == (2, 1)
    assert read_graph(frame, client=client, duplicates="sum").edges == {frozenset((1, 2)): 3}


def test_huge_ids_take_no_more_room_than_small_ones(client):
    sizes = []
    for ids in ([0, 1], [10**18, 10**18 + 10**12]):
        with graphops.open_graph(
            pd.DataFrame([ids], columns=["from", "to"]), client=client
        ) as graph:
            assert graph.stored.ids().to_pylist() == ids
            sizes.append(graph.stored.partition(0).nbytes)
    assert sizes[0] == sizes[1] < 100


@pytest.mark.parametrize("method", ["auto", "pgfc"])
def test_row_order_file_split_and_workers_change_nothing(
    cluster, client, process_client, edges, tmp_path, monkeypatch, method
):
    random = np.random.default_rng(0)
    rows = pd.read_csv(edges, sep=" ", names=["source", "target"])
    rows["weight"] = random.random(len(rows)) + 0.5
    options = {"method": method, "k": 6, "partitions": 3}
    first = cluster(rows, **options)
    rows = rows.sample(frac=1, random_state=0).rename(
        columns={"source": "target", "target": "source"}
    )
    for part in range(4):
        rows[part::4].to_parquet(tmp_path / f"part-{part}.parquet")
    monkeypatch.setattr(ingest, "_BUCKET_KEYS", 500)
    # auto's many small supersteps are slow between processes, where the contract test runs it.
    options["client"] = client if method == "auto" else process_client
    assert_same(first, cluster(tmp_path / "*.parquet", **options))


def test_edges_that_no_cache_holds_are_streamed(cluster, edges, monkeypatch):
    kept = cluster(edges, method="pgfc", k=6, partitions=4)
    monkeypatch.setattr(cache, "budget", lambda limit: 0)
    assert_same(kept, cluster(edges, method="pgfc", k=6, partitions=4))


@given(chunks=st.lists(st.lists(st.text("ab7é", min_size=1), min_size=1), min_size=1))
def test_text_ids_are_numbered_as_first_seen(chunks):
    ids = [name for chunk in chunks for name in chunk]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_ids, "_FEW", 0)
        numbers, distinct = text_ids.numbered(pa.chunked_array(chunks))
    assert distinct.to_pylist() == list(dict.fromkeys(ids))
    assert distinct.take(numbers).to_pylist() == ids


@pytest.mark.parametrize("twin", ["ab", "aaa"])
def test_two_ids_with_one_hash_stay_apart(monkeypatch, twin):
    alike = np.zeros(2, np.int32), np.zeros(1, np.int64)
    monkeypatch.setattr(text_ids, "_FEW", 0)
    monkeypatch.setattr(text_ids, "_number_by_hash", lambda *_: alike)
    numbers, distinct = text_ids.numbered(pa.chunked_array([["aa", twin]]))
    assert (numbers.tolist(), distinct.to_pylist()) == ([0, 1], ["aa", twin])
