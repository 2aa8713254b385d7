import networkx as nx
import numpy as np
import pytest

from tests.support import communities_of


@pytest.mark.parametrize(
    "options", [{"method": "leiden"}, {"method": "pgfc", "k": 5, "fuzziness": 2.5}]
)
@pytest.mark.parametrize("weight", ["weight", None])
def test_the_scores_are_those_of_networkx(cluster, options, weight):
    graph = nx.les_miserables_graph()
    result = cluster(graph, unweighted=weight is None, partitions=3, **options)
    parts, rows = communities_of(result), result.memberships
    expected = {
        "modularity": nx.community.modularity(graph, parts, weight),
        "conductance": np.mean([nx.conductance(graph, part, weight=weight) for part in parts]),
        "coverage": nx.community.partition_quality(graph, parts)[0],
        "internal_density": np.mean([nx.density(graph.subgraph(part)) for part in parts]),
        "partition_coefficient": (rows["weight"] ** 2).sum() / len(graph),
        "partition_entropy": -(rows["weight"] * np.log(rows["weight"])).sum() / len(graph),
        "overlap_rate": (rows.groupby("vertex")["member"].sum() > 1).mean(),
    }
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    for row in result.communities.itertuples():
        inside = graph.subgraph(rows.query(f"member and community == {row.community}")["vertex"])
        assert (row.size, row.density) == (len(inside), pytest.approx(nx.density(inside)))
        assert row.conductance == pytest.approx(nx.conductance(graph, inside, weight=weight))
        degrees = dict(inside.degree(weight=weight))
        assert degrees[row.center] == max(degrees.values())
