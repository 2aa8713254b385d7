"""Dense ids, from a sort that no one task does whole."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphops
from graphops.graph import ids, ingest, ranking
from graphops.pipeline.tables import edge_rows

NAMINGS = {
    "no gaps": lambda vertex: vertex - 7,
    "gaps": lambda vertex: vertex * 3,
    "far apart": lambda vertex: (vertex - 100) * (2**63 // 101) + vertex**2,
    "text": lambda vertex: f"é{vertex}" if vertex % 3 else f"v{vertex}",
    "text in one file": lambda vertex: "x" if vertex == 0 else vertex,
}


@pytest.mark.parametrize("bipartite", [False, True])
@pytest.mark.parametrize("naming", NAMINGS)
def test_ids_are_ranked_a_range_at_a_time(client, tmp_path, monkeypatch, naming, bipartite):
    name, sizes = NAMINGS[naming], []
    pairs = [(vertex, (vertex * 7 + 1) % 199 + 1) for vertex in range(200)]
    pairs = [(name(a), name(b)) for a, b in pairs if a != b]
    for part in range(4):
        text = "".join(f"{a},{b}\n" for a, b in pairs[part::4])
        (tmp_path / f"part-{part}.csv").write_text(f"source,target\n{text}")

    def rank(*arguments):
        ranges, ranked = ranking.rank(*arguments)
        sizes.extend(own.stop - own.start for own in ranges)
        return ranges, ranked

    monkeypatch.setattr(ingest, "rank", rank)
    for limit in ("_RANGE_INTEGERS", "_RANGE_TEXTS"):
        monkeypatch.setattr(ranking, limit, 30)
    typed = str if "text" in naming else int
    pairs = [(typed(a), typed(b)) for a, b in pairs]
    sources, targets = map(set, zip(*pairs, strict=True))
    with graphops.open_graph(tmp_path, client=client, partitions=3, bipartite=bipartite) as graph:
        found = graph.stored.ids()
        rows = [edge_rows(graph.stored.partition(at), found).to_pylist() for at in range(3)]
    assert max(sizes) <= 45
    in_order = sorted(sources) + sorted(targets) if bipartite else sorted(sources | targets)
    assert found.to_pylist() == in_order
    edges = {(row["source"], row["target"]) for own in rows for row in own}
    assert edges == {pair if bipartite else tuple(sorted(pair)) for pair in pairs}


@pytest.mark.parametrize("apart", [1, 2])
def test_integers_that_recur_in_every_batch_are_cut_by_value(client, tmp_path, monkeypatch, apart):
    random, ranges = np.random.default_rng(0), []
    rows = (random.random((30, 400, 2)) ** 2 * 120).astype(int) * apart - 50
    for part, own in enumerate(rows):
        np.savetxt(tmp_path / f"part-{part}.txt", own, "%d")

    def rank(*arguments):
        found = ranking.rank(*arguments)
        ranges.extend(found[0])
        return found

    monkeypatch.setattr(ingest, "rank", rank)
    monkeypatch.setattr(ranking, "_RANGE_INTEGERS", 90)
    monkeypatch.setattr("graphops.readers.batches.BATCH_ROWS", 400)
    with graphops.open_graph(tmp_path, client=client, partitions=1) as graph:
        found = graph.stored.ids()
        edges = edge_rows(graph.stored.partition(0), found).to_pylist()
    assert len(ranges) == 4 * apart and max(own.stop - own.start for own in ranges) <= 31
    assert found.to_pylist() == np.unique(rows).tolist()
    pairs = {(min(pair), max(pair)) for pair in rows.reshape(-1, 2).tolist() if pair[0] != pair[1]}
    assert {(row["source"], row["target"]) for row in edges} == pairs


MARKED = {
    "no gaps": (lambda vertex: vertex - 7, True),
    "gaps": (lambda vertex: vertex * 3, True),
    "a wide gap": (lambda vertex: vertex + 900 * (vertex > 150), True),
    "the largest integers": (lambda vertex: 2**63 - 1 - 2 * vertex, True),
    "the smallest integers": (lambda vertex: vertex - 2**63, True),
    "one far off": (lambda vertex: vertex or 10**12, False),
    "text in one file": (lambda vertex: vertex or "x", False),
}


@pytest.mark.parametrize("bipartite", [False, True])
@pytest.mark.parametrize("naming", MARKED)
def test_close_integers_are_ranked_by_marks(client, tmp_path, monkeypatch, naming, bipartite):
    (name, is_marked), used = MARKED[naming], []
    pairs = [(vertex, (vertex * 7 + 1) % 199 + 1) for vertex in range(200)]
    pairs = [(name(a), name(b)) for a, b in pairs if a != b]
    for part, own in enumerate((pairs[:3], pairs[3::3], pairs[4::3], pairs[5::3])):
        text = "".join(f"{a},{b}\n" for a, b in own)
        (tmp_path / f"part-{part}.csv").write_text(f"source,target\n{text}")

    def rank(*arguments):
        ranges, ranked = ranking.rank(*arguments)
        used.append(any(hasattr(own, "marks") for own in ranked.values()))
        return ranges, ranked

    monkeypatch.setattr(ingest, "rank", rank)
    monkeypatch.setattr(ids, "_FEW", 10)
    monkeypatch.setattr(ranking, "_RANGE_INTEGERS", 30)
    monkeypatch.setattr("graphops.readers.batches.BATCH_ROWS", 3)
    with graphops.open_graph(tmp_path, client=client, partitions=1, bipartite=bipartite) as graph:
        found = graph.stored.ids()
        rows = edge_rows(graph.stored.partition(0), found).to_pylist()
    assert used[0] == is_marked
    pairs = [tuple(map(str if "text" in naming else int, pair)) for pair in pairs]
    sources, targets = map(set, zip(*pairs, strict=True))
    in_order = sorted(sources) + sorted(targets) if bipartite else sorted(sources | targets)
    assert found.to_pylist() == in_order
    edges = {(row["source"], row["target"]) for row in rows}
    assert edges == {pair if bipartite else tuple(sorted(pair)) for pair in pairs}


@given(
    st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(-9, 9), min_size=1)
    | st.lists(st.integers(-100, 300), min_size=9)
)
def test_the_kernels_find_and_place_ids_as_a_sort_does(values):
    values = np.array(values, np.int64)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ids, "_FEW", 0)
        ordered = ids.distinct_integers([values, values[:1]])
        places = ids.positions(ordered, values)
    expected = np.unique(values, return_inverse=True)
    assert (ordered.tolist(), places.tolist()) == (expected[0].tolist(), expected[1].tolist())
