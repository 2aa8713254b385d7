"""Warnings and display names, from the readers to the result."""

import networkx as nx
import pandas as pd
import pytest

from graphops import InputError, InputWarning
from graphops.cli import commands
from graphops.pipeline import tables


@pytest.fixture
def doubtful(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("source,target,weight\n" + "".join(f"{v},{v + 1},{v % 2}\n" for v in range(9)))
    return path


def test_a_warning_reaches_python_the_record_and_a_resumed_run(
    cluster, doubtful, tmp_path, monkeypatch
):
    options = {"method": "bfs", "out": tmp_path / "out", "checkpoint_every": 0}
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(tables, "write_tables", lambda *_: 1 / 0)
        with pytest.warns(InputWarning):
            cluster(doubtful, **options)
    with pytest.warns(InputWarning, match="weight 0") as caught:
        result = cluster(doubtful, **options)
    heard = [own for own in caught if own.category is InputWarning]
    assert result.run["resumed_from"] is not None
    assert result.run["warnings"] == [str(own.message) for own in heard]
    assert heard[0].filename == __file__


def test_the_command_line_warns_even_when_quiet(doubtful, tmp_path, capsys):
    flags = ["--out", str(tmp_path / "out"), "--method=bfs", "--quiet", "--no-report"]
    commands.main(["cluster", str(doubtful), *flags], standalone_mode=False)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: 5 of the 9 rows have weight 0")


def test_strict_refuses_and_leaves_nothing(cluster, doubtful, edges, tmp_path):
    with pytest.raises(InputError, match=r"weight 0.*--strict"):
        cluster(doubtful, strict=True, out=tmp_path / "out")
    assert not list(tmp_path.glob("*out*/"))
    with pytest.raises(InputError, match="match no vertex"):
        cluster(edges, strict=True, truth={0: "a", 1: "a", 999: "b"})
    assert cluster(edges, strict=True, method="bfs").run["warnings"] == []


def test_the_truth_column_is_the_one_that_is_scored(cluster, edges):
    truth = pd.DataFrame({"id": range(240)}).eval("parity = id % 2").eval("block = id // 40")
    result = cluster(edges, method="leiden", truth=truth, truth_column="block")
    assert result.metrics["ari"] > 0.9 > 0.1 > result.evaluate(truth, truth_column="parity")["ari"]


def test_names_come_from_the_option_then_the_vertices_then_the_graph(cluster, tmp_path):
    graph = nx.path_graph(5)
    nx.set_node_attributes(graph, {vertex: f"File {vertex}" for vertex in range(4)}, "label")
    nx.write_graphml(graph, tmp_path / "graph.graphml")
    listed = pd.DataFrame({"id": [0, 1, 7], "name": ["Listed 0", "Listed 1", "Listed 7"]})
    options = {"method": "bfs", "out": tmp_path / "out", "partitions": 2}
    cluster(tmp_path / "graph.graphml", vertices=listed, names={0: "Given"}, **options)
    stored = pd.read_parquet(tmp_path / "out/names.parquet")
    expected = {0: "Given", 1: "Listed 1", 2: "File 2", 3: "File 3", 7: "Listed 7"}
    assert dict(stored.values.tolist()) == expected
    cluster(nx.path_graph(5), **options)
    assert not (tmp_path / "out/names.parquet").exists()
