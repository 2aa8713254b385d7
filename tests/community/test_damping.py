"""Damped weights, held against the formula on a SciPy matrix."""

import numpy as np
import pytest
from scipy import sparse

import graphops
from graphops.community.damping import damped
from graphops.graph.partition import strips


@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize("directed", [False, True])
def test_each_weight_is_damped_by_the_geometric_mean(client, partitions, directed):
    arcs = sparse.random_array((2000, 2000), density=0.05, rng=0).tolil()
    arcs.setdiag(0)
    arcs[-5:], arcs[:, -5:] = 0, 0
    arcs = (arcs if directed else arcs + arcs.T).tocsr()
    sizes = arcs + arcs.T if directed else arcs
    expected = sizes.copy()
    expected.data = np.log1p(sizes.data / np.exp(np.log(sizes.data).mean()))
    with graphops.open_graph(
        arcs, client=client, partitions=partitions, directed=directed
    ) as graph:
        parts = [damped(graph).layout.partition(index) for index in range(partitions)]
    assert all(len(strips(part.offsets)) > 1 for part in parts)

    def joined(column):
        return np.concatenate([getattr(part, column) for part in parts])

    ends = np.concatenate([part.targets() for part in parts]), joined("sources")
    assert np.allclose(joined("weights"), expected[ends], rtol=1e-5)
    assert np.allclose(joined("strength"), expected.sum(axis=1), rtol=1e-5)
    if directed:
        assert np.allclose(joined("inward") / joined("weights"), arcs.T[ends] / sizes[ends])


@pytest.mark.parametrize("degrees", [[0], [0, 200_000, 0, 0], [1, 65_535, 0, 65_536, 3]])
def test_strips_hold_each_row_and_edge_once(degrees):
    offsets = np.cumsum([0, *degrees])
    rows, edges = zip(*strips(offsets), strict=True)
    for slices, count in ((rows, len(degrees)), (edges, offsets[-1])):
        assert np.array_equal(np.r_[slices], np.arange(count))
