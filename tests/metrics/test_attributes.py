import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

COLUMNS = ["community", "attribute", "share_inside", "share_overall", "p_value"]


def tagged_caves():
    """Five caves of 12. Most of a cave holds its tag, and everyone holds random noise."""
    random = np.random.default_rng(0)
    rows = [(v, f"cave {v // 12}") for v in range(60) if v % 12 < 10]
    rows += [(v, f"noise {a}") for v in range(60) for a in range(40) if random.random() < 0.2]
    rows += [(v, "everyone") for v in range(60)]
    return nx.connected_caveman_graph(5, 12), pd.DataFrame(rows, columns=["vertex", "attribute"])


def by_scipy(result, attributes):
    members = result.memberships.query("member")
    vertices, overall = len(result.labels), attributes["attribute"].value_counts()
    tests = members["community"].nunique() * len(overall)
    rows = []
    for community, group in members.groupby("community"):
        inside = attributes[attributes["vertex"].isin(group["vertex"])]["attribute"].value_counts()
        for name, count in inside.items():
            if count * vertices > len(group) * overall[name]:
                tail = hypergeom.sf(count - 1, vertices, overall[name], len(group))
                shares = count / len(group), overall[name] / vertices
                rows.append((community, name, *shares, min(1, tail * tests), tail))
    return pd.DataFrame(rows, columns=[*COLUMNS, "tail"])


@pytest.mark.parametrize(
    "options",
    [
        {"method": "bfs", "max_size": 12, "partitions": 3},
        {"method": "fspga", "k": 8, "beta": 0.01},
    ],
    ids=["disjoint", "overlapping"],
)
def test_the_table_holds_scipys_ten_smallest_tails_in_order(cluster, options):
    graph, attributes = tagged_caves()
    result = cluster(graph, attributes=attributes, **options)
    found, expected = result.community_attributes, by_scipy(result, attributes)
    assert list(found.columns) == COLUMNS
    assert found["community"].is_monotonic_increasing
    assert (result.metrics["overlap_rate"] > 0) == ("beta" in options)
    both = found.merge(expected, on=["community", "attribute"], suffixes=("", " expected"))
    assert len(both) == len(found)
    for name in COLUMNS[2:]:
        np.testing.assert_allclose(both[name], both[f"{name} expected"], rtol=1e-9)
    smallest = expected.sort_values(["community", "tail"]).groupby("community").head(10)
    np.testing.assert_allclose(both["tail"], smallest["tail"], rtol=1e-9)


def test_only_the_planted_tags_are_significant(cluster):
    graph, attributes = tagged_caves()
    result = cluster(graph, attributes=attributes, method="fspga", k=5)
    significant = result.community_attributes.query("p_value < 0.05")
    expected = {result.labels[12 * cave + 5]: f"cave {cave}" for cave in range(5)}
    assert significant.set_index("community")["attribute"].to_dict() == expected
    assert len(significant) == 5


def test_an_attribute_that_everyone_holds_explains_nothing(cluster):
    graph, attributes = tagged_caves()
    shared = attributes.query("attribute == 'everyone'")
    table = cluster(graph, attributes=shared, method="bfs").community_attributes
    assert list(table.columns) == COLUMNS
    assert table.empty
