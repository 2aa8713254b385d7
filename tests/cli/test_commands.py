import json
import sys

import networkx as nx
import pytest

import graphops
from graphops.cli import COMMANDS, main
from graphops.methods import REGISTRY, get_method
from graphops.pipeline import tables
from tests.support import command, snapshot


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command line in this process."""

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["graphops", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        monkeypatch.delenv("GRAPHOPS_TRACEBACK", raising=False)
        with pytest.raises(SystemExit) as ending:
            main()
        said = capsys.readouterr()
        assert ending.value.code == status, said.err
        return said

    return call


def test_every_command_has_help(cli):
    assert all(name in cli("--help").out for name in COMMANDS)
    assert all(f"Usage: graphops {name}" in cli(name, "--help").out for name in COMMANDS)


def test_methods_lists_every_parameter(cli):
    text = cli("methods").out
    assert all(field in text for name in REGISTRY for field in get_method(name).params.model_fields)


def test_standard_input_is_clustered_with_progress_on_standard_error(edges, tmp_path):
    done = command("cluster", "-", "--out", tmp_path / "out", input=edges.read_text())
    assert "Dask dashboard: http://127.0.0.1" in done.stderr
    assert "240 vertices" in done.stdout
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method pgfc", "pgfc needs --k"),
        ("--method pgfc --k 241", "edges.txt: k = 241 is more than the graph's 240 vertices"),
        ("--method louvain", "the valid ones are: auto, leiden"),
        ("--param resolutoin=2", "did you mean resolution?"),
        ("--param resolution=-1", "greater than 0"),
        ("--method fspga --k 2", "needs --attributes"),
        ("--method bfs --engine dataframe", "needs --engine compiled"),
        ("--truth absent.txt", "absent.txt: no such file"),
        ("--previous absent", "not a graphops result"),
        ("--workers 2 --memory-limit lots", "memory_limit"),
    ],
)
def test_bad_options_get_one_message_and_spare_the_result(
    cli, cluster, edges, tmp_path, flags, message
):
    cluster(edges, out=tmp_path / "out", method="bfs")
    before = snapshot(tmp_path)
    said = cli("cluster", edges, "--out", tmp_path / "out", "--quiet", *flags.split(), status=2)
    assert message in said.err
    assert said.err.count("\n") == 1
    assert snapshot(tmp_path) == before


def test_a_run_that_cannot_fit_is_refused_with_advice(cli, tmp_path):
    (tmp_path / "pairs.txt").write_text("".join(f"{v} {v + 1}\n" for v in range(0, 10**6, 2)))
    flags = "--out", tmp_path / "out", "--method=pgfc", "--k=500000"
    said = cli("cluster", tmp_path / "pairs.txt", *flags, status=2)
    assert "GB of memory" in said.err
    assert "a smaller --k" in said.err


def test_inspect_counts_what_a_run_would_drop(cli, tmp_path):
    (tmp_path / "e.csv").write_text("from;to;score\na;b;1,5\na;b;1\nc;c;1\nb;d;0\nb;e;2\n")
    found = json.loads(cli("inspect", tmp_path / "e.csv", "--json").out)
    expected = {"vertices": 5, "edges": 2, "self_loops": 1, "zero_weights": 1, "duplicates": 1}
    assert expected.items() <= found["graph"].items()
    assert (found["input"]["weight"], found["degree"]["max"]) == ("score", 2)
    assert "pgfc --k 10: about" in cli("inspect", tmp_path / "e.csv").out


def test_compare_evaluate_and_export(cli, edges, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "KEPT_EDGES", 0)
    lines = cli(
        "compare", edges, "--methods=leiden,pgfc", "--k=6", "--no-report", "--out", tmp_path / "all"
    ).out
    assert [line.split()[0] for line in lines.splitlines()] == ["method", "leiden", "pgfc"]
    result = tmp_path / "all/leiden"
    (tmp_path / "truth.txt").write_text("".join(f"{v} {v // 40}\n" for v in range(240)))
    scores = json.loads(cli("evaluate", result, "--truth", tmp_path / "truth.txt", "--json").out)
    assert scores["nmi"] > 0.9
    assert "--edges" in cli("export", result, tmp_path / "g.graphml", status=2).err
    cli("export", result, tmp_path / "g.graphml", "--edges", edges)
    exported = nx.read_graphml(tmp_path / "g.graphml")
    assert nx.utils.edges_equal(exported.edges, nx.read_edgelist(edges).edges)
    labels = graphops.load(result).labels.rename(str).to_dict()
    assert dict(exported.nodes(data="community")) == labels
