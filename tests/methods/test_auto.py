from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score, f1_score

import graphops
from benchmarks.attributed import shuffled
from tests.support import blocks, communities_of, hierarchy

PLANTED = {"vertices": 10_000, "communities": 100, "degree": 24, "mixing": 0.2}


def ari(truth, labels):
    """An unplaced vertex is a community of its own."""
    labels = labels.sort_index().to_numpy()
    return adjusted_rand_score(truth, np.where(labels < 0, -1 - np.arange(len(labels)), labels))


def levels_of(result):
    return [result.at_level(number) for number in range(result.levels.shape[1])]


@pytest.fixture(params=["by vertex", "by first groups"])
def effort(request, monkeypatch):
    """Each way of climbing the ladder, on the same small graphs."""
    if request.param == "by first groups":
        monkeypatch.setattr("graphops.community.effort.SMALL_EDGES", 100)
        monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 200)
    return request.param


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
    result = cluster(**real(name), k=k)
    assert max(level.metrics["nmi"] for level in ([result] if k else levels_of(result))) >= least
    assert k in (None, result.metrics["communities"])


def test_real_overlapping_communities(cluster, real):
    assert cluster(**real("com-dblp")).metrics["average_f1"] >= 0.25
    yeast = real("yeast")
    result = cluster(yeast["edges"])
    complexes = [
        set(line.split()) & set(result.labels.index)
        for line in yeast["truth"].read_text().splitlines()
    ]
    complexes = [one for one in complexes if len(one) >= 3]
    assert max(one.evaluate(complexes, "sets")["average_f1"] for one in levels_of(result)) >= 0.39


def test_each_scale_of_a_hierarchy_is_a_level(cluster, effort):
    result = cluster(hierarchy())
    levels = [column for _, column in result.levels.items()]
    for size in (20, 80, 320):
        assert max(ari(np.arange(1280) // size, level) for level in levels) >= 0.95
    for above, below in pairwise(levels):
        assert above.groupby(below).nunique().max() == 1
        assert above.nunique() < below.nunique()
    assert result.run["structure"] == "clear"
    assert result.communities["stability"].min() > 0.8


def with_leaves():
    graph = blocks([15] * 3, 0.7, 0.01)
    graph.add_edges_from((leaf % 45, leaf) for leaf in range(45, 270))
    return graph, np.arange(270) % 45 // 15


def heavy_tailed():
    graph, random = blocks([30] * 5, 0.4, 0.01), np.random.default_rng(0)
    for one, other, edge in graph.edges(data=True):
        edge["weight"] = 1 + (one // 30 == other // 30) * 5 * random.pareto(1.0)
    return graph, np.arange(150) // 30


def one_huge_weight():
    graph = blocks([25] * 3, 0.5, 0.02)
    nx.set_edge_attributes(graph, 1.0, "weight")
    graph.add_edge(0, 1, weight=1e9)
    return graph, np.arange(75) // 25


def big_and_small():
    graph = nx.disjoint_union_all([nx.gnm_random_graph(300, 1800, 0), *[nx.complete_graph(7)] * 6])
    graph.add_edges_from((clique, 300 + 7 * clique) for clique in range(6))
    return graph, np.append([-1] * 300, np.arange(42) // 7)


def cliques_among_pairs():
    graph = nx.disjoint_union(
        nx.ring_of_cliques(3, 8), nx.Graph((2 * v, 2 * v + 1) for v in range(3000))
    )
    return graph, np.append(np.arange(24) // 8, 3 + np.arange(6000) // 2)


@pytest.mark.parametrize(
    "make", [with_leaves, heavy_tailed, one_huge_weight, big_and_small, cliques_among_pairs]
)
def test_shapes_that_tempt_a_method_to_divide_too_much(cluster, make):
    graph, truth = make()
    labels = cluster(graph).labels
    assert ari(truth, labels) >= 0.95
    assert ari(truth[:24], labels.sort_index()[:24]) == 1


@pytest.mark.parametrize(
    "graph",
    [
        nx.gnm_random_graph(1500, 2300, 0),
        nx.gnm_random_graph(300, 6000, 0),
        nx.barabasi_albert_graph(1500, 2, 0),
    ],
    ids=["sparse", "dense", "hubs"],
)
def test_a_random_graph_has_no_structure(cluster, effort, graph):
    result = cluster(graph)
    assert result.run["structure"] == "none"
    assert result.metrics["communities"] == sum(
        len(one) > 1 for one in nx.connected_components(graph)
    )


@pytest.mark.parametrize(
    ("graph", "weight", "options", "count"),
    [
        (nx.star_graph(30), 1, {"directed": True}, 1),
        (nx.complete_graph(12), 1, {}, 1),
        (nx.gnm_random_graph(30, 90, 1), -1, {"negative": "repel"}, 30),
    ],
    ids=["directed star", "clique", "enemies"],
)
def test_other_graphs_with_no_structure(cluster, graph, weight, options, count):
    result = cluster(nx.to_pandas_edgelist(graph).assign(weight=weight), **options)
    assert result.run["structure"] == "none"
    assert result.metrics["communities"] == count


def test_uneven_weights_are_less_evidence_than_their_number(cluster):
    edges = nx.to_pandas_edgelist(nx.gnm_random_graph(500, 4000, 1))
    edges["weight"] = np.random.default_rng(0).random(4000)
    assert cluster(edges, weights="distance").run["structure"] != "clear"


def test_a_community_stands_out_of_noise_and_noise_is_not_stable(cluster):
    graph = nx.gnm_random_graph(1500, 6000, 0)
    graph.add_edges_from(nx.complete_graph(12).edges)
    result = cluster(graph)
    assert result.run["structure"] == "weak"
    assert any(set(range(12)) <= one and len(one) < 25 for one in communities_of(result))

    result = cluster(graph, resolution=1)
    assert result.communities["stability"].median() < 0.3


def test_a_sparse_graph_with_large_communities(cluster, generated, effort):
    sizes = {"min_community": 1000, "max_community": 3000, "max_degree": 20}
    made = generated("lfr", vertices=10_000, degree=6, mixing=0.2, **sizes)
    assert cluster(made.edges, truth=made.truth).metrics["nmi"] >= 0.9


@pytest.mark.parametrize("k", [None, 2])
def test_two_camps_with_no_small_parts(cluster, generated, effort, k):
    made = generated("planted", vertices=5000, communities=2, degree=10, mixing=0.2)
    result = cluster(made.edges, truth=made.truth, k=k)
    assert result.metrics["nmi"] >= 0.7
    assert result.run["structure"] != "none"


def test_faint_communities_among_uneven_degrees(cluster, generated, effort):
    sizes = {"min_community": 900, "max_community": 6000, "max_degree": 50}
    made = generated("lfr", vertices=30_000, degree=10, mixing=0.45, **sizes)
    assert cluster(made.edges, truth=made.truth).metrics["nmi"] >= 0.55


def test_faint_communities_are_not_lost_among_small_trees(cluster, generated):
    sizes = {"min_community": 50, "max_community": 300, "max_degree": 30}
    made = generated("lfr", vertices=2000, degree=5, mixing=0.4, seed=7, **sizes)
    result = cluster(made.edges)
    assert (result.run["structure"], result.metrics["communities"] < 50) == ("weak", True)


def test_scores_are_of_the_weights_as_given(cluster):
    graph = nx.les_miserables_graph()
    result = cluster(graph, partitions=2)
    theirs = nx.community.modularity(graph, communities_of(result))
    assert result.metrics["modularity"] == pytest.approx(theirs)


@pytest.mark.parametrize("partitions", [1, 2])
def test_the_dataframe_engine_finds_the_same_levels(cluster, partitions):
    graph = nx.ring_of_cliques(3, 4)
    graph.add_edge(0, 5, weight=3)
    compiled, literal = (
        cluster(graph, partitions=partitions, engine=engine) for engine in ("compiled", "dataframe")
    )
    pd.testing.assert_frame_equal(compiled.levels, literal.levels)
    pd.testing.assert_frame_equal(compiled.memberships, literal.memberships)


def test_the_dataframe_engine_takes_a_k_on_worker_processes(process_client):
    options = {"k": 2, "engine": "dataframe", "client": process_client, "quiet": True}
    found = graphops.cluster(nx.barbell_graph(5, 0), no_report=True, **options)
    assert list(found.communities["size"]) == [5, 5]


@pytest.mark.parametrize("max_iter", [1, 2])
def test_a_run_that_is_cut_short_has_levels_too(cluster, max_iter):
    result = cluster(hierarchy(), max_iter=max_iter)
    assert (result.run["converged"], result.levels.shape[1] >= 3) == (False, True)


def test_a_night_keeps_the_scale_and_the_ids_until_the_evidence_changes(cluster, effort, tmp_path):
    first = cluster(hierarchy(), out=tmp_path / "first", k=16)
    second = cluster(hierarchy(seed=1), out=tmp_path / "second", previous=tmp_path / "first")
    assert (second.labels == first.labels).mean() > 0.99
    third = cluster(hierarchy(seed=2), previous=tmp_path / "second")
    for count in (4, 16):
        now, before = (one.levels.loc[:, one.levels.nunique() == count] for one in (third, second))
        assert (now.to_numpy() == before.to_numpy()).mean() > 0.99
    assert third.run["chosen"].get("nights_since_ladder") == (None if effort == "by vertex" else 2)
    assert third.communities["stability"].min() > 0.8
    merged = cluster(blocks([320] * 4, 0.06, 0.002), previous=tmp_path / "second")
    assert ari(np.arange(1280) // 320, merged.labels) >= 0.95


def test_most_of_a_little_overlap_is_found_on_an_lfr_graph(cluster, generated):
    made = generated("lfr", overlap=0.1)
    truth = pd.read_csv(made.truth)
    in_two = truth.groupby(truth.columns[0]).size() > 1
    found = cluster(made.edges).memberships.groupby("vertex")["member"].sum() > 1
    assert found[in_two].mean() >= 0.5
    assert found[~in_two].mean() < 0.01


def test_planted_overlap_is_found(cluster, generated):
    made = generated("planted", **PLANTED, overlap=0.2)
    result = cluster(made.edges, truth=made.truth)
    assert result.metrics["average_f1"] >= 0.98
    truth = pd.read_csv(made.truth)
    in_two = truth.groupby(truth.columns[0]).size() > 1
    assert f1_score(in_two, result.memberships.groupby("vertex")["member"].sum() > 1) >= 0.93
    assert cluster(made.edges, k=100).metrics["overlap_rate"] > 0.18
    assert cluster(made.edges, k=100, significance=0).metrics["overlap_rate"] == 0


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


@pytest.mark.filterwarnings("ignore::graphops.InputWarning")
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


def test_a_clique_apart_is_one_of_the_k(cluster):
    parts = [nx.gnm_random_graph(400, 3000, 0), nx.complete_graph(7), nx.complete_graph(9)]
    labels = cluster(nx.disjoint_union_all(parts), k=3).labels
    assert ari(np.repeat([0, 1, 2], [400, 7, 9]), labels) == 1


@pytest.mark.parametrize("k", [1, 2, 9, 30, 34])
def test_any_k_is_met(cluster, effort, k):
    result = cluster(nx.karate_club_graph(), k=k)
    assert (result.labels.nunique(), result.metrics["unplaced"]) == (k, 0)


def test_attributes_help_on_cora_and_shuffled_ones_do_no_harm(cluster, real, data):
    attributes = pd.read_csv(data / "cora/attributes.csv.gz")
    plain, told, misled = (
        cluster(**real("cora"), k=7, attributes=given).metrics["nmi"]
        for given in (None, attributes, shuffled(attributes, 0))
    )
    assert told >= 0.53
    assert misled >= plain - 0.05
