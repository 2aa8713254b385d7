import sys

import networkx as nx
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure

import graphops
from graphops.pipeline import survey, tables
from graphops.result.summary import as_html


def drawn(axes, kind):
    return [path for part in axes.collections if type(part) is kind for path in part.get_paths()]


def new_axes():
    return Figure().subplots()


def test_a_result_shows_its_summary(cluster, karate):
    result = cluster(karate, method="leiden")
    for text in (repr(result), result._repr_html_()):
        assert "34 vertices, 78 edges" in text
        assert f"modularity {result.metrics['modularity']:.4g}" in text
    assert "<b>" not in as_html([("<b>", "<b>")])


def test_a_loaded_result_with_no_report_plots_its_graph(cluster, karate, tmp_path):
    cluster(karate, method="pgfc", k=4, fuzziness=2.5, out=tmp_path / "out")
    result = graphops.load(tmp_path / "out")
    pyplot.switch_backend("agg")
    axes = result.plot()
    axes.figure.savefig(tmp_path / "plot.png")
    pyplot.close(axes.figure)
    assert len(drawn(axes, LineCollection)) == 78
    assert len(drawn(axes, PatchCollection)) == result.memberships["member"].sum() > 34
    assert sorted(int(text.get_text()) for text in axes.texts) == list(range(34))


def test_an_id_is_not_read_as_a_formula(cluster):
    axes = cluster(nx.Graph([(r"$\nope$", "b")]), method="leiden").plot(new_axes())
    axes.figure.draw_without_rendering()
    assert r"$\nope$" in [text.get_text() for text in axes.texts]


def test_the_map_is_the_same_from_stored_edges_or_stored_links(cluster, monkeypatch):
    graph = nx.relabel_nodes(nx.ring_of_cliques(50, 25), "v{}".format)
    from_edges = cluster(graph, method="leiden", partitions=2).plot(new_axes())
    monkeypatch.setattr(tables, "KEPT_EDGES", 0)
    monkeypatch.setattr(survey, "SKETCHED_EDGES", 0)
    from_links = cluster(graph, method="leiden", no_report=False).plot(new_axes())
    with_neither = cluster(graph, method="leiden").plot(new_axes())

    for axes in (from_edges, from_links, with_neither):
        assert len(drawn(axes, PatchCollection)) == 50
    assert len(drawn(from_edges, LineCollection)) == len(drawn(from_links, LineCollection)) == 50
    assert not drawn(with_neither, LineCollection)
    assert "links were not stored" in with_neither.get_title()


def test_the_map_of_a_small_graph_can_be_asked_for(cluster, karate):
    result = cluster(karate, method="leiden")
    axes = new_axes()
    assert result.plot(axes, communities=True) is axes
    assert len(drawn(axes, PatchCollection)) == result.metrics["communities"]


def test_a_graph_with_no_edges_can_be_plotted(cluster):
    result = cluster(nx.empty_graph(3), method="leiden")
    assert len(drawn(result.plot(new_axes()), PatchCollection)) == 3
    assert result.plot(new_axes(), communities=True).get_title() == "No communities"


def test_a_replaced_result_is_not_plotted(cluster, karate, tmp_path):
    first = cluster(karate, method="leiden", out=tmp_path / "out")
    cluster(nx.path_graph(3), method="leiden", out=tmp_path / "out")
    with pytest.raises(graphops.InputError, match="a later run replaced this result"):
        first.plot()


def test_without_matplotlib_plot_says_what_to_install(cluster, karate, monkeypatch):
    result = cluster(karate, method="leiden")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        result.plot()
