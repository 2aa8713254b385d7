import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score

from benchmarks.attributed import shuffled

PLANTED = {"vertices": 10_000, "communities": 100, "degree": 24, "mixing": 0.2}


@pytest.mark.parametrize(
    ("name", "k", "least"),
    [
        ("football", None, 0.91),
        ("email-eu-core", None, 0.70),
        ("football", 12, 0.91),
        ("email-eu-core", 42, 0.70),
        ("cora", 7, 0.44),
    ],
)
def test_real_partitions(cluster, real, name, k, least):
    metrics = cluster(**real(name), k=k).metrics
    assert metrics["nmi"] >= least
    assert k in (None, metrics["communities"])


def test_real_overlapping_communities(cluster, real):
    assert cluster(**real("com-dblp")).metrics["average_f1"] >= 0.25
    yeast = real("yeast")
    result = cluster(yeast["edges"])
    complexes = [
        set(line.split()) & set(result.labels.index)
        for line in yeast["truth"].read_text().splitlines()
    ]
    assert (
        result.evaluate([one for one in complexes if len(one) >= 3], "sets")["average_f1"] >= 0.39
    )


def test_planted_overlap_is_found(cluster, generated):
    made = generated("planted", **PLANTED, overlap=0.2)
    result = cluster(made.edges, truth=made.truth)
    assert result.metrics["average_f1"] >= 0.98
    truth = pd.read_csv(made.truth)
    in_two = truth.groupby(truth.columns[0]).size() > 1
    assert f1_score(in_two, result.memberships.groupby("vertex")["member"].sum() > 1) >= 0.93
    assert cluster(made.edges, significance=0).metrics["overlap_rate"] == 0


def test_no_overlap_is_made_up(cluster, generated):
    assert cluster(generated("planted", **PLANTED).edges).metrics["overlap_rate"] < 0.01


@pytest.mark.parametrize(
    ("graph", "count"),
    [
        (nx.complete_graph(3), 1),
        (nx.star_graph(50), 1),
        (nx.complete_bipartite_graph(20, 30), 1),
        (nx.ring_of_cliques(100, 5), 100),
    ],
    ids=["triangle", "star", "bipartite", "ring"],
)
def test_plain_shapes(cluster, graph, count):
    result = cluster(graph)
    assert (result.metrics["communities"], result.run["converged"]) == (count, True)


def test_a_million_pairs_and_a_hub_of_a_million(cluster):
    many = np.arange(1_000_000)
    pairs = cluster(pd.DataFrame({"source": 2 * many, "target": 2 * many + 1}))
    assert pairs.metrics["communities"] == 1_000_000
    assert cluster(pd.DataFrame({"source": -1, "target": many})).metrics["communities"] == 1


def test_a_given_resolution_is_not_fitted_and_parents_zoom_out(cluster):
    result = cluster(nx.ring_of_cliques(100, 5), resolution=12)
    assert result.run["chosen"]["resolution"] == 12
    assert 1 < result.communities["parent"].nunique() < len(result.communities) == 100


def test_stray_components_do_not_use_up_k(cluster):
    graph = nx.disjoint_union_all([nx.ring_of_cliques(4, 15), *[nx.path_graph(2)] * 10])
    labels = cluster(graph, k=4).labels
    assert [labels.iloc[first : first + 15].nunique() for first in range(0, 60, 15)] == [1] * 4
    assert labels.iloc[:60].nunique() == 4


def test_attributes_help_on_cora_and_shuffled_ones_do_no_harm(cluster, real, data):
    attributes = pd.read_csv(data / "cora/attributes.csv.gz")
    plain, told, misled = (
        cluster(**real("cora"), k=7, attributes=given).metrics["nmi"]
        for given in (None, attributes, shuffled(attributes, 0))
    )
    assert told >= 0.53
    assert misled >= plain - 0.05
