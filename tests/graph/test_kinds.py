"""Ingest of directed, two-mode, signed and distance graphs, against plain Python."""

import math
from collections import defaultdict

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphops
from graphops.pipeline.tables import edge_rows

ROWS = st.lists(st.tuples(*[st.integers(0, 5)] * 2, st.integers(-2, 3)), min_size=1, max_size=25)
COLUMNS = ["source", "target", "weight"]


def ingested(rows, client, **options):
    """The edges as a result would list them, each vertex's strength, and the counts."""
    frame = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows, columns=COLUMNS)
    with graphops.open_graph(frame, client=client, partitions=2, **options) as graph:
        layout, found = graph.stored, {}
        for index in range(graph.partitions):
            for row in edge_rows(layout.partition(index), layout.ids()).to_pylist():
                found[row["source"], row["target"]] = row.get("weight", 1)
        strengths = list(zip(layout.ids().to_pylist(), graph.strength.to_numpy(), strict=True))
        return found, strengths, layout.counts


@pytest.mark.filterwarnings("ignore::graphops.InputWarning")
@pytest.mark.parametrize("kind", ["directed", "bipartite", None])
@settings(max_examples=15)
@given(
    rows=ROWS,
    negative=st.sampled_from(["repel", "drop", "abs"]),
    duplicates=st.sampled_from(["sum", "max"]),
    min_weight=st.sampled_from([None, 2]),
)
def test_rows_follow_the_rules_of_their_kind(client, kind, rows, negative, duplicates, min_weight):
    repeats = defaultdict(list)
    for a, b, weight in rows:
        weight = {"repel": weight, "drop": max(weight, 0), "abs": abs(weight)}[negative]
        if (a != b or kind == "bipartite") and abs(weight) >= (min_weight or 1):
            repeats[(a, b) if kind else (min(a, b), max(a, b))].append(weight)
    merge = sum if duplicates == "sum" else max
    expected = {pair: merge(weights) for pair, weights in repeats.items() if merge(weights)}
    sides = [(0,), (1,)] if kind == "bipartite" else [(0, 1)]
    strengths = [
        (vertex, sum(abs(w) for pair, w in expected.items() for end in ends if pair[end] == vertex))
        for ends in sides
        for vertex in sorted({row[end] for row in rows for end in ends})
    ]
    options = {"negative": negative, "duplicates": duplicates, "min_weight": min_weight}
    found, found_strengths, counts = ingested(
        rows, client, **options, **{kind: True} if kind else {}
    )
    assert (found, found_strengths) == (expected, strengths)
    reasons = ["self_loops", "zero_weights", "negative_weights", "below_min_weight", "duplicates"]
    assert sum(counts.get(reason, 0) for reason in reasons) == len(rows) - len(expected)
    assert counts["zero_weights"] <= sum(weight == 0 for *_, weight in rows)


def test_an_arc_counts_once_and_its_reverse_is_another(client):
    rows = pd.DataFrame([(1, 2), (1, 2), (2, 1), (3, 1)], columns=COLUMNS[:2])
    found, strengths, counts = ingested(rows, client, directed=True)
    assert found == {(1, 2): 1, (2, 1): 1, (3, 1): 1}
    assert (strengths, counts["duplicates"]) == ([(1, 3), (2, 2), (3, 1)], 1)
    both_ways = [(1, 2, 5), (2, 1, 5)]
    assert ingested(both_ways, client, directed=True)[0] == {(1, 2): 5, (2, 1): 5}


@pytest.mark.filterwarnings("ignore:no two edges")
@pytest.mark.parametrize("unit", [1, 1e-7, 3e9])
def test_a_distance_becomes_a_strength_in_any_unit(client, unit):
    distances = [0, *range(1, 31)]
    rows = [(100 + at, 200 + at, unit * d) for at, d in enumerate(distances)]
    found = ingested([*rows, (201, 101, unit * 99)], client, weights="distance")[0]
    assert list(found.values()) == pytest.approx(
        [1 / (1 + (d / 4) ** 2 / 2) ** 4 for d in distances]
    )


def test_a_p_value_becomes_its_negative_logarithm(client):
    rows = [(0, 1, 0.01), (1, 0, 1e-5), (1, 2, 0.0), (2, 3, 1.0), (3, 4, 7.5), (0, 4, 0.5)]
    found, _, counts = ingested(rows, client, weights="pvalue")
    assert found == pytest.approx({(0, 1): 5, (1, 2): 300, (0, 4): math.log10(2)})
    assert (counts["no_evidence"], counts["zero_weights"]) == (2, 0)


def test_weights_may_choose_the_edges_and_then_be_left_behind(client):
    rows = [(0, 1, 0.9), (1, 2, 0.2), (2, 3, 0.5)]
    assert ingested(rows, client, min_weight=0.5, unweighted=True)[0] == {(0, 1): 1, (2, 3): 1}
    with pytest.warns(graphops.InputWarning, match="all 3 edges are weaker than --min-weight"):
        assert ingested(rows, client, min_weight=1)[0] == {}
