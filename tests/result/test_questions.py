"""`members`, `explain`, levels and `graphops show`, against plain counts in NetworkX."""

import json
import shutil
import zipfile
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from click.testing import CliRunner

import graphops
from graphops.cli import commands
from tests.nested import cluster_nested, nested_edges, vertex_id
from tests.support import ROOT

GRAPH = nx.from_pandas_edgelist(nested_edges(100, (50, 25, 5)).to_pandas(), edge_attr="weight")


@pytest.fixture(scope="module")
def result(client):
    return cluster_nested(client, partitions=3, no_report=True)


@pytest.fixture
def released(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/released/9ad1db5.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path / "result"


def run(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def member_sets(result):
    return result.memberships.query("member").groupby("community")["vertex"].agg(set)


def assert_members_are_right(result, graph):
    for community, members in member_sets(result).items():
        found = result.members(community)
        inside = graph.subgraph(members).degree(weight="weight")
        assert list(found["vertex"]) == sorted(members, key=lambda v: (-inside[v], v))
        stored = result.memberships.query("community == @community").set_index("vertex")
        assert list(found["weight"]) == list(stored["weight"][found["vertex"]])


def assert_explanations_are_right(result, graph, vertices):
    members, total = member_sets(result), 2 * graph.size("weight")
    for vertex in vertices:
        found = result.explain(vertex)
        stored = result.memberships.query("vertex == @vertex")
        assert list(found) == ["community", "weight", "member", "edges", "expected"]
        assert found.iloc[:, :3].values.tolist() == stored.iloc[:, 1:4].values.tolist()
        for row in found.itertuples():
            inside = members[row.community]
            edges = graph.edges(vertex, data="weight", default=1)
            assert row.edges == pytest.approx(sum(w for _, other, w in edges if other in inside))
            volume = nx.volume(graph, inside, "weight")
            assert row.expected == pytest.approx(graph.degree(vertex, "weight") * volume / total)


@pytest.mark.parametrize("level", range(3))
def test_members_and_explanations_match_plain_counts(result, level):
    own = result.at_level(level)
    assert_members_are_right(own, GRAPH)
    assert_explanations_are_right(own, GRAPH, map(vertex_id, (0, 1, 2, 3, 4, 24, 49, 50, 77, 99)))
    assert own.explain("alone").empty


def test_each_level_is_a_result(result):
    assert list(result.levels) == ["level_0", "level_1", "level_2"]
    for level, count in enumerate((2, 4, 20)):
        own = result.at_level(level)
        assert own.metrics["communities"] == len(own.communities) == count
        assert own.labels.tolist() == result.levels[f"level_{level}"].tolist()
        assert own.levels.equals(result.levels)
        assert own.at_level(1).path == result.path
        assert graphops.load(own.path).explain("v24").equals(own.explain("v24"))
    for wrong in (3, -1, 1.5):
        with pytest.raises(graphops.InputError, match="it has levels 0 to 2"):
            result.at_level(wrong)


def test_the_summary_lists_the_levels_and_the_verdict(result):
    lines = [" ".join(line.split()) for line in repr(result.at_level(2)).splitlines()]
    levels = [line for line in lines if line.startswith("Level")]
    assert [line.split(",")[0] for line in levels] == [
        f"Level {level} {count} communities" for level, count in enumerate((2, 4, 20))
    ]
    assert levels[1].endswith("(chosen)") and levels[2].endswith("(this one)")
    assert any("--level N" in line for line in lines)
    assert any(line.startswith("Structure The structure is weak") for line in lines)


def test_another_level_is_exported(result, tmp_path):
    run("export", result.path, tmp_path / "fine.csv", "--level", 2)
    written = pd.read_csv(tmp_path / "fine.csv")
    assert written["community"].equals(result.at_level(2).memberships["community"])
    run("export", result.path, tmp_path / "coarse.graphml", "--level", 0)
    graph = nx.read_graphml(tmp_path / "coarse.graphml")
    assert dict(graph.nodes(data="community")) == result.levels["level_0"].to_dict()
    assert graph.number_of_edges() == GRAPH.number_of_edges()


def test_what_is_not_there_is_named(result, cluster, karate):
    numbered = cluster(karate, method="leiden")
    assert numbered.explain("7").equals(numbered.explain(7))
    for ask, wrong, message in [
        (result.explain, "v100", "no vertex 'v100'"),
        (numbered.explain, "07", "no vertex '07'"),
        (numbered.explain, 10**30, "no vertex"),
        (result.members, 4, "no community 4"),
        (result.members, -1, "no community -1"),
        (result.members, "first", "given by its number"),
    ]:
        with pytest.raises(graphops.InputError, match=message):
            ask(wrong)


def test_show_prints_the_same_answers(result):
    def shown(*flags):
        return json.loads(run("show", result.path, "--json", *flags).stdout)

    assert shown()["metrics"] == result.metrics
    assert shown("--vertex", "v24") == result.explain("v24").to_dict("records")
    assert shown("--community", 7, "--level", 2) == result.at_level(2).members(7).to_dict("records")
    assert repr(result) in run("show", result.path).stdout
    head, *lines = run("show", result.path, "--community", 2).stdout.splitlines()
    assert head.split() == ["vertex", "weight"]
    assert [line.split()[0] for line in lines] == list(result.members(2)["vertex"])
    assert "no community" in run("show", result.path, "--vertex", "alone").stdout


def test_graphs_carry_the_communities(result):
    graph = result.to_networkx()
    assert nx.utils.edges_equal(graph.edges(data=True), GRAPH.edges(data=True))
    assert dict(graph.nodes(data="community")) == result.labels.to_dict()
    assert (graph.nodes["v24"]["communities"], graph.nodes["v24"]["level_2"]) == ([0, 1], 4)
    other = result.to_igraph()
    assert dict(zip(other.vs["name"], other.vs["community"], strict=True)) == dict(result.labels)
    assert other.strength("v24", weights="weight") == GRAPH.degree("v24", "weight")


def test_a_released_result_answers_from_its_edges(released):
    result = graphops.load(released)
    edges = pd.read_parquet(released / "edges.parquet")
    graph = nx.from_pandas_edgelist(edges, edge_attr="weight" if "weight" in edges else None)
    assert_members_are_right(result, graph)
    assert_explanations_are_right(result, graph, list(graph)[:5])
    assert result.levels["level_0"].tolist() == result.at_level(0).labels.tolist()
    assert "Communities" in run("show", released).stdout


def test_a_released_result_with_no_edges_says_what_it_lacks(released):
    shutil.rmtree(Path(released, "edges.parquet"))
    result = graphops.load(released)
    center = result.communities["center"][0]
    with pytest.warns(graphops.InputWarning, match="only the first member"):
        assert result.members(0)["vertex"][0] == center
    with pytest.warns(graphops.InputWarning, match="`edges` and `expected` are unknown"):
        assert result.explain(center)["edges"].isna().all()
    done = run("show", released, "--vertex", center, "--json")
    assert json.loads(done.stdout)[0]["edges"] is None and done.stderr.startswith("warning:")
    with pytest.raises(graphops.InputError, match="too large to keep"):
        result.to_networkx()


def test_an_export_never_replaces_the_edge_file(cluster, tmp_path):
    (path := tmp_path / "edges.csv").write_text("source,target\na,b\nb,c\n")
    result = cluster(path, method="leiden")
    with pytest.raises(graphops.InputError, match="is an input of this result"):
        run("export", result.path, path, "--overwrite")
    assert path.read_text().startswith("source")
