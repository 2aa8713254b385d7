import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

from graphops.errors import InputError
from graphops.metrics.truth import truth_scores

COVER_SCORES = ["overlapping_nmi", "average_f1", "paper_nmi", "paper_accuracy", "fari"]
COLUMNS = ["vertex", "community", "weight", "member", "primary"]


def result(sets, vertices, name=int):
    rows = []
    for vertex in range(vertices):
        own = [number for number, members in enumerate(sets) if vertex in members]
        rows += [(name(vertex), c, 0.9 / len(own), True, c == own[0]) for c in own]
        # A light row that is no membership must not count.
        rows.append(
            (name(vertex), 99, 0.1, False, False) if own else (name(vertex), -1, 0.0, False, True)
        )
    return pa.table(list(zip(*reversed(rows), strict=True)), names=COLUMNS)


def labelled(sets, name=int):
    rows = [(name(vertex), f"set {n}") for n, members in enumerate(sets) for vertex in members]
    return pa.table(list(zip(*rows, strict=True)), names=["vertex", "label"])


def h(p):
    return -p * math.log2(p) if p > 0 else 0.0


def dense_overlapping_nmi(found, true, n):
    def entropy(x):
        return h(len(x) / n) + h(1 - len(x) / n)

    def given_set(x, y):
        a, b, c, d = (h(size / n) for size in (n - len(x | y), len(y - x), len(x - y), len(x & y)))
        return a + b + c + d - entropy(y) if a + d >= b + c else entropy(x)

    def given_cover(xs, ys):
        return sum(min(given_set(x, y) for y in ys) for x in xs)

    left, right = sum(map(entropy, found)), sum(map(entropy, true))
    mutual = (left - given_cover(found, true) + right - given_cover(true, found)) / 2
    return mutual / max(left, right) if left or right else 1.0


def dense_scores(found, true, vertices):
    table = np.array([[len(x & y) for y in true] for x in found], float)
    f1 = 2 * table / np.add.outer([len(x) for x in found], [len(y) for y in true])
    p = table / table.sum()
    rows, columns = p.sum(axis=1), p.sum(axis=0)
    mutual = sum(q * math.log2(q / rows[i] / columns[j]) for (i, j), q in np.ndenumerate(p) if q)
    larger = max(sum(map(h, rows)), sum(map(h, columns)))
    n = p * len(set().union(*true))
    a = (n * (n - 1)).sum() / 2
    b, c = (((n.sum(axis=axis) ** 2).sum() - (n**2).sum()) / 2 for axis in (1, 0))
    d = (n.sum() ** 2 - (n**2).sum() - 2 * (b + c)) / 2
    scale = b**2 + c**2 + 2 * a * d + (a + d) * (b + c)
    scores = {
        "overlapping_nmi": dense_overlapping_nmi(found, true, vertices),
        "average_f1": (f1.max(axis=1).mean() + f1.max(axis=0).mean()) / 2,
        "paper_nmi": mutual / larger if larger > 1e-9 else 1.0,
        "paper_accuracy": table.max(axis=1).sum() / sum(map(len, found)),
    }
    return scores | ({"fari": 2 * (a * d - b * c) / scale} if abs(scale) > 1e-9 else {})


covers = st.lists(st.sets(st.integers(0, 39), min_size=1, max_size=40), min_size=1, max_size=6)
labels = st.lists(st.tuples(st.integers(-1, 4), st.integers(0, 4)), min_size=1, max_size=40)


@settings(max_examples=80)
@given(covers, covers)
@example([{0}, set(range(1, 30))], [set(range(1, 26)), {39}])
def test_cover_scores_equal_their_dense_definitions(found, true):
    found[0] = found[0] | {min(true[0])}
    scores = truth_scores(result(found, 40), labelled(true))
    expected = dense_scores(found, true, 40)
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert (
        ("nmi" in scores) == ("ari" in scores) == (sum(map(len, true)) == len(set().union(*true)))
    )


@pytest.mark.parametrize("swap", [False, True])
def test_disjoint_sets_can_be_each_others_best_match(swap):
    sides = [[{0}], [set(range(1, 80))]][:: -1 if swap else 1]
    score = truth_scores(result(sides[0], 100), labelled(sides[1]))["overlapping_nmi"]
    assert score == pytest.approx(dense_overlapping_nmi(*sides, 100)) and score > 0.01


@settings(max_examples=60)
@given(labels)
@example([(0, 0), (0, 0)])
@example([(-1, 0), (-1, 1)])
@example([(0, 0), (1, 1), (2, 2)])
def test_partition_scores_equal_scikit_learns(pairs):
    found, true = np.array(pairs).T
    found_sets, true_sets = ([set(np.flatnonzero(x == c)) for c in range(5)] for x in (found, true))
    found_sets[0] |= {len(pairs)}  # This vertex has no label, and the next is not placed either.
    scores = truth_scores(result(found_sets, len(pairs) + 2), labelled(true_sets))
    assert scores["nmi"] == pytest.approx(normalized_mutual_info_score(true, found), abs=1e-9)
    assert scores["ari"] == pytest.approx(adjusted_rand_score(true, found), abs=1e-9)
    assert scores["truth_vertices"] == len(pairs)
    if found.min() >= 0:
        assert scores["fari"] == pytest.approx(scores["ari"])


@given(covers)
def test_a_cover_matches_itself(cover):
    scores = truth_scores(result(cover, 40), labelled(cover[::-1]))
    for name in ("overlapping_nmi", "average_f1", "paper_accuracy"):
        assert scores[name] == pytest.approx(1)


def test_id_types_repeats_and_strangers_change_nothing():
    found, true = [{0, 1, 2}, {2, 3, 4, 5}], [{0, 1}, {2, 3, 4}]
    expected = truth_scores(result(found, 7), labelled(true))
    assert "nmi" in expected
    noisy = [true[0] | {50}, true[1] | {50, 51}, {52}]
    for graph_ids, truth_ids in [(int, str), (str, int), (str, str)]:
        truth = pa.concat_tables([labelled(noisy, truth_ids)] * 2)
        assert truth_scores(result(found, 7, graph_ids), truth) == pytest.approx(expected)


def test_a_result_that_places_nothing_scores_zero():
    scores = truth_scores(result([], 6), labelled([{0, 1, 2}, {3, 4, 5}]))
    assert scores == dict.fromkeys(["nmi", "ari", *COVER_SCORES], 0) | {"truth_vertices": 6}


def test_truth_for_another_graph_is_refused():
    with pytest.raises(InputError, match="truth"):
        truth_scores(result([{0, 1}], 2), labelled([{"a", "b"}], str))


def test_a_hundred_thousand_communities_need_no_dense_table():
    vertex = np.arange(400_000)
    yes = np.ones(len(vertex), bool)
    memberships = pa.table([vertex * 10**12, vertex // 4, yes * 1.0, yes, yes], names=COLUMNS)
    scores = truth_scores(memberships, pa.table({"vertex": vertex * 10**12, "label": vertex // 2}))
    assert scores["average_f1"] == pytest.approx(2 / 3)
    assert scores["paper_accuracy"] == 0.5
    assert scores["ari"] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("offset", [-3, -(2**63), 2**63 - 5])
def test_ids_anywhere_in_the_integer_range_are_matched(offset):
    sets = [{0, 1}, {2, 4}]
    scores = truth_scores(result(sets, 5, offset.__add__), labelled(sets, offset.__add__))
    assert scores["nmi"] == scores["average_f1"] == 1 and scores["truth_vertices"] == 4
