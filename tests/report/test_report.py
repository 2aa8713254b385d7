import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from graphops.engine.cover import Cover
from graphops.job import make_job
from graphops.methods import REGISTRY, get_method
from graphops.pipeline.run import STAGES, open_run
from graphops.report.drawing import DRAWN_EDGES, DRAWN_VERTICES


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
    table = result.communities.sort_values(["size", "community"], ascending=[False, True])
    listed = page.all("section", id="communities")[0].all("tr")[1:]
    assert [row[:3] for row in page.rows("communities")] == [
        [str(row.community), str(row.size), f"{row.conductance:.3f}"] for row in table.itertuples()
    ]
    assert [row.all("bdi")[0].text for row in listed] == [str(name) for name in table["center"]]
    steps = [row[0] for row in page.rows("convergence")]
    assert (steps[0], steps[-1]) == ("1", str(result.run["iterations"]))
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


def test_attributes_and_truth_are_shown(report, karate):
    truth = clubs().rename_columns(["vertex", "label"])
    result, page = report(karate, method="pgfc", k=2, attributes=clubs(), truth=truth)
    assert f"NMI {result.metrics['nmi']:.3f}" in page.text
    best = result.community_attributes.sort_values("p_value").groupby("community").first()
    assert len(best) == 2
    for row in page.rows("communities"):
        item = best.loc[int(row[0])]
        assert row[-1].startswith(f"{item.attribute} {item.share_inside:.0%} vs 50%")


@pytest.mark.parametrize("vertices", [1, 5, DRAWN_VERTICES + 1])
def test_a_graph_with_no_edges_says_so_and_has_no_scores(report, vertices):
    _, page = report(nx.empty_graph(vertices))
    assert page.all("h1")[0].text == "No communities"
    assert "The graph has no edges" in page.text
    assert [part.attributes["id"] for part in page.all("section") if "id" in part.attributes] == [
        "run"
    ]
    assert "Modularity" not in page.text


def test_one_community_has_no_map_and_no_bridges(report):
    _, page = report(nx.complete_graph(5))
    assert "With one community" in page.text
    assert page.scene("map") is None
    assert not page.all("section", id="bridges")


def test_a_run_that_was_cut_short_has_a_warning(report, karate):
    _, page = report(karate, method="pgfc", k=2, max_iter=2)
    assert "stopped at max_iter before it settled" in page.all("header")[0].text


def test_a_large_graph_has_the_map_and_the_largest_communities(report):
    _, page = report(nx.ring_of_cliques(500, 5), resolution=60)
    assert page.scene("graph") is None
    assert len(page.scene("map").all("g")) == 60
    assert len(page.rows("communities")) == 200
    assert "The 200 largest; communities.parquet has all 500." in page.text


def test_the_worst_case_is_under_five_megabytes(client, tmp_path, parse):
    """The largest drawn graph, all pies, with long ids that grow when escaped, and a long run."""
    graph = nx.gnm_random_graph(DRAWN_VERTICES, DRAWN_EDGES, seed=0)
    graph = nx.relabel_nodes(graph, lambda vertex: f"{'&' * 400}{vertex}{'&' * 400}")
    job = make_job(graph, method="leiden", out=tmp_path / "out", quiet=True)
    weights = np.random.default_rng(0).random((DRAWN_VERTICES, 1000), np.float32) ** 30
    with open_run(job, client) as run:
        run._finish = lambda: Cover.from_dense(run.session.graph.table(weights), 1000, 0.0, 0.6)
        for stage in STAGES[:-1]:
            getattr(run, stage)()
        run.position.history[:] = [
            {"iteration": step, **{f"figure_{n}": np.sin(step * n) for n in range(1, 9)}}
            for step in range(1, 3001)
        ]
        run.write()
    assert (tmp_path / "out" / "report.html").stat().st_size < 5_000_000
    page = parse(tmp_path / "out")
    assert len(page.scene("graph").all("g")) == DRAWN_VERTICES
    assert page.rows("convergence")[-1][0] == "3,000"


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
