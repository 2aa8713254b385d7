"""The two promises: what a release stored opens whole, and its programs run."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import graphops
from tests.released.make_fixtures import RUNS, graph_key
from tests.support import command

HERE = Path(__file__).parent


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """The working folder, holding what 9ad1db5 wrote."""
    with zipfile.ZipFile(HERE / "9ad1db5.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_result_opens_exports_and_starts_the_next_night(stored, cluster):
    result = graphops.load("result")
    for name in ("memberships", "communities", "community_attributes"):
        written = pd.read_parquet(f"result/{name}.parquet")
        pd.testing.assert_frame_equal(getattr(result, name)[list(written)], written)
    assert result.evaluate("truth.csv")["nmi"] == pytest.approx(result.metrics["nmi"])
    assert "auto" in repr(result)
    command("export", "result", "graph.gexf")
    assert cluster("edges.txt", previous="result", out="result").labels.equals(result.labels)


def test_a_comparison_opens_and_is_replaced(stored, client):
    for row in pd.read_csv("comparison/comparison.csv").itertuples():
        result = graphops.load(f"comparison/{row.method}")
        assert result.metrics["modularity"] == pytest.approx(row.modularity)
    graphops.compare("edges.txt", "leiden,bfs", out="comparison", client=client, no_report=True)
    assert sorted(path.name for path in Path("comparison").glob("*/")) == ["bfs", "leiden"]


@pytest.mark.parametrize("name", RUNS)
def test_a_killed_run_resumes_on_its_ingested_graph(stored, cluster, capsys, name):
    options, work = RUNS[name][1] | {"partitions": 2, "truth": "truth.csv"}, Path(f".{name}.work")
    inputs = [stored / file for file in ("edges.txt", options.get("attributes")) if file]
    key = {"format_version": 1, "key": graph_key(*inputs)}
    (work / "graph/work.json").write_text(json.dumps(key))
    steps = len(json.loads((work / "checkpoint/latest/checkpoint.json").read_text())["history"])

    resumed = cluster("edges.txt", out=name, quiet=False, **options)
    said = capsys.readouterr().err
    assert "Using the graph that the last try ingested" in said and "afresh" not in said
    assert resumed.run["resumed_from"] == steps
    fresh = cluster("edges.txt", **options)
    assert resumed.metrics["nmi"] == pytest.approx(fresh.metrics["nmi"], abs=0.05)


def test_a_program_written_for_the_release_runs(stored):
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    env |= {"PREFECT_HOME": str(stored / "prefect"), "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    env |= {"PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300", "MPLBACKEND": "agg"}
    done = subprocess.run(
        [sys.executable, HERE / "program.py"], env=env, capture_output=True, text=True
    )
    assert done.stdout == "all is well\n", done.stderr
