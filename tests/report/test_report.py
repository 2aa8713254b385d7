import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pytest

import graphops
from graphops.methods import REGISTRY, get_method
from graphops.report import write_report
from tests.nested import cluster_nested


def clubs():
    people = nx.karate_club_graph().nodes(data="club")
    return pa.table({"vertex": [v for v, _ in people], "club": [club for _, club in people]})


@pytest.mark.parametrize("method", REGISTRY)
def test_every_method_has_a_report_that_agrees_with_its_result(report, karate, method):
    needs = get_method(method)
    result, page = report(
        karate,
        method=method,
        k=2 if needs.k == "required" else None,
        attributes=clubs() if needs.attributes == "required" else None,
    )
    assert f"Modularity {result.metrics['modularity']:z.3f}" in page.text
    assert f"modularity {result.metrics['modularity']:z.3f}" in page.all("header")[0].text
    assert page.all("header")[0].text.count("odularity") == 1
    table = result.communities.sort_values(["size", "community"], ascending=[False, True])
    listed = [row.text.split() for row in page.all("div", id="waiting")[0].all("tr")[1:]]
    assert listed == table[["community", "center", "size"]][:20].astype(str).values.tolist()
    (history,) = page.all("details", id="convergence")
    steps = [row.all("td")[0].text for row in history.all("tr")[1:]]
    assert (steps[0], steps[-1]) == ("1", str(result.run["iterations"]))
    assert "odularity" not in " ".join(cell.text for cell in history.all("th"))
    for name in result.run["chosen"]:
        assert name.replace("_", " ") in page.all("section", id="run")[0].text
    assert not re.search(r"\b(nan|inf|None)\b(?! stands)", page.text)


def test_it_says_how_the_input_was_read_and_what_was_dropped(report, tmp_path):
    path = tmp_path / "calls.csv"
    path.write_text("from,to,weight\na,b,1\na,b,2\nb,c,1\nc,c,5\nd,d,1\nc,a,0\n")
    text = report(path)[1].text
    assert "1 community in calls.csv" in text
    assert "source from, target to" in text.replace('"', "").replace("'", "")
    for fact in (
        "Rows read 6",
        "Self-loops dropped 2",
        "Rows of weight 0 dropped 1",
        "Repeated pairs merged (weights summed) 1",
        "Edges kept 2",
        "Vertices with no edge 1",
    ):
        assert fact in text


def test_truth_is_shown(report, karate):
    result, page = report(karate, truth=clubs().rename_columns(["vertex", "label"]))
    assert f"NMI {result.metrics['nmi']:.3f}" in page.text


def test_the_first_screen_has_the_verdict_and_the_warnings(client, parse):
    result = cluster_nested(client)
    result.run["warnings"] = ["The <b>weights</b> look like years."]
    write_report(result)
    page = parse(result.path)
    header = page.all("header")[0].text
    assert "4 communities" in header and "Weak structure It is more than chance" in header
    assert "The <b>weights</b> look like years." in header
    (levels,) = page.all("figure", id="levels")
    assert [row.all("td")[0].text for row in levels.all("tr")[1:]] == ["2", "4", "20"]


@pytest.mark.parametrize("vertices", [1, 5])
def test_a_graph_with_no_edges_says_so_and_has_no_scores(report, vertices):
    _, page = report(nx.empty_graph(vertices))
    assert page.all("h1")[0].text == "No communities"
    assert "The graph has no edges" in page.text
    assert "odularity" not in page.text


def test_one_community_has_a_warning(report):
    assert "With one community" in report(nx.complete_graph(5))[1].text


def test_a_run_that_was_cut_short_has_a_warning(report, karate):
    _, page = report(karate, method="pgfc", k=2, max_iter=2)
    assert "stopped at max_iter before it settled" in page.all("header")[0].text


def test_it_is_built_from_the_stored_result_alone(client):
    result = cluster_nested(client)
    path = Path(result.path, "report.html")
    (first,) = re.findall('<script id="data".*', path.read_text())
    path.unlink()
    write_report(graphops.load(result.path))
    assert first in path.read_text()


def test_writing_it_imports_no_slow_library(karate, tmp_path):
    nx.write_edgelist(karate, tmp_path / "edges.txt", data=False)
    script = (
        "import sys, graphops\n"
        "graphops.cluster('edges.txt', method='leiden', out='out', quiet=True)\n"
        "print(*{'pandas', 'matplotlib', 'networkx'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == ""
    assert Path(tmp_path, "out", "report.html").exists()
