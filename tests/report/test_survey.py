from collections import Counter

import networkx as nx
import numpy as np
import pytest

import graphops
from graphops.report.community_map import MAPPED
from graphops.report.survey import BRIDGES, CENTRAL, survey


@pytest.mark.parametrize("workers", ["client", "process_client"])
def test_survey_matches_a_plain_count(request, workers):
    rng = np.random.default_rng(1)
    graph = nx.gnm_random_graph(500, 4000, seed=1)
    nx.set_edge_attributes(graph, {edge: int(rng.integers(1, 5)) for edge in graph.edges}, "weight")
    count = MAPPED + 20
    held = [rng.permutation(count)[: rng.integers(0, 4)].tolist() for _ in graph]
    members = np.array([row + [-1] * (3 - len(row)) for row in held], np.int32)
    numbers, listed = rng.permutation(count) + 100, rng.permutation(count)[: MAPPED + 10]

    with graphops.open_graph(graph, client=request.getfixturevalue(workers), partitions=3) as live:
        found = survey(live, live.table(members), numbers, listed)

    leads = {vertex: Counter() for vertex in graph}
    between = Counter()
    for vertex, other, weight in graph.to_directed().edges(data="weight"):
        if held[vertex] and held[other]:
            leads[vertex][held[other][0]] += weight
            between[held[vertex][0], held[other][0]] += weight
    mapped = listed[:MAPPED]
    assert found.links.tolist() == [[between[a, b] * (a != b) for b in mapped] for a in mapped]

    for community, central in zip(listed, found.central, strict=True):
        inside = graph.subgraph(v for v in graph if community in held[v]).degree(weight="weight")
        best = sorted(inside, key=lambda pair: (-pair[1], pair[0]))[:CENTRAL]
        assert central == [(weight, str(vertex)) for vertex, weight in best]

    outside = {v: leads[v].total() - leads[v][held[v][0]] for v in graph if held[v]}
    expected = sorted(outside, key=lambda vertex: (-outside[vertex], vertex))[:BRIDGES]
    for vertex, bridge in zip(expected, found.bridges, strict=True):
        strength = graph.degree(vertex, weight="weight")
        assert bridge[:4] == (
            str(vertex),
            numbers[held[vertex]].tolist(),
            strength,
            outside[vertex],
        )
        assert bridge.reached == len(leads[vertex].keys() - {held[vertex][0]})
        shares = {numbers[other]: weight / strength for other, weight in leads[vertex].items()}
        assert dict(bridge.leads_to).items() <= shares.items()
        assert bridge.leads_to[0][1] == max(shares.values())
