import networkx as nx
import numpy as np

import graphops
from graphops.community.effort import effort
from graphops.engine.coarsen import coarsened


def test_a_coarse_graph_of_many_separate_components_is_not_small(client, monkeypatch):
    monkeypatch.setattr("graphops.community.effort.SMALL_EDGES", 100)
    triangles = nx.disjoint_union_all([nx.complete_graph(3)] * 300)
    with graphops.open_graph(triangles, client=client) as fine:
        for count, is_small in ((300, False), (30, True)):
            labels = np.arange(900, dtype=np.int32) // (900 // count)
            with coarsened(fine, labels, count) as coarse:
                assert coarse.edge_count == 0
                assert effort(coarse).by_vertex == is_small
