"""Leiden's promises, held against the serial verifier."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphops
from graphops.community.verify import faults
from graphops.methods.base import Problem
from graphops.methods.leiden import LEIDEN
from graphops.pipeline import loop

SIZES = st.integers(2, 25)
SEEDS = st.integers(0, 999)
SHAPES = st.one_of(
    st.builds(lambda n, d, seed: nx.gnm_random_graph(2 * n, d * n, seed), SIZES, SIZES, SEEDS),
    st.builds(nx.star_graph, SIZES),
    st.builds(lambda n: nx.Graph((2 * v, 2 * v + 1) for v in range(n)), SIZES),
    st.builds(nx.complete_bipartite_graph, SIZES, SIZES),
    st.builds(
        lambda n, m, seed: nx.bipartite.gnmk_random_graph(n, m, n + m, seed), SIZES, SIZES, SEEDS
    ),
)


@pytest.mark.parametrize("partitions", [1, 2, 5])
@settings(max_examples=12)
@given(st.lists(SHAPES, min_size=1, max_size=2), st.sampled_from([0.5, 1.0, 3.0]), st.booleans())
def test_no_move_or_merge_gains_and_communities_are_connected(
    client, partitions, shapes, resolution, weighted
):
    graph = nx.disjoint_union_all(shapes)
    for number, (_, _, edge) in enumerate(graph.edges(data=True)):
        edge["weight"] = 1 + weighted * (number % 7)
    with graphops.open_graph(graph, client=client, partitions=partitions) as opened:
        problem = Problem(opened, LEIDEN.params(resolution=resolution))
        *_, end = loop.steps("leiden", problem, loop.start("leiden", problem), 60)
        labels = LEIDEN.finish(problem, end.state).community.to_numpy()[:, 0]
    assert faults(nx.to_numpy_array(graph, sorted(graph)), labels, resolution) == []


@pytest.mark.parametrize(
    ("labels", "fault"),
    [
        ([0] * 5 + [1] * 5 + [0] * 5 + [2] * 5, "not connected"),
        ([0] * 6 + [1] * 4 + [2] * 5 + [3] * 5, "moving vertex 5"),
        ([0] * 3 + [4] * 2 + [1] * 5 + [2] * 5 + [3] * 5, "merging 0 and 4"),
        ([-1] + [0] * 4 + [1] * 5 + [2] * 5 + [3] * 5, "no place"),
    ],
)
def test_the_verifier_sees_each_fault(labels, fault):
    adjacency = nx.to_numpy_array(nx.ring_of_cliques(4, 5), range(20))
    assert faults(adjacency, np.arange(20) // 5) == []
    assert any(fault in one for one in faults(adjacency, np.array(labels)))
