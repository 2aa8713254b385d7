import os
from functools import cache, partial
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import settings

import graphops
from graphops.generators import generate
from graphops.graph import ranking
from graphops.jit.deferral import SWITCH
from graphops.readers import shares
from graphops.readers.text import chunks
from graphops.runtime.cluster import connect

pytest.register_assert_rewrite("tests.support")  # So that its failures say what differs.

from tests.servers import bucket, s3, s3_server, web  # noqa: E402, F401
from tests.support import write_edges  # noqa: E402

os.environ[SWITCH] = "1"  # The graphs here are small, and it is the machine code that is on trial.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real graphs, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GRAPHOPS_DATA", default))
    if not folder.is_dir():
        pytest.skip("the real graphs are absent: set GRAPHOPS_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def client():
    """An in-process Dask cluster, like the embedded one."""
    with connect() as executor:
        yield executor.client


@pytest.fixture(scope="session")
def process_client():
    """Two worker processes."""
    with connect(workers=2) as executor:
        yield executor.client


@pytest.fixture
def cluster(client):
    """``graphops.cluster``, quiet and with no report, on the shared in-process cluster."""
    return partial(graphops.cluster, client=client, quiet=True, no_report=True)


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    """A generated graph, with ``edges``, ``truth`` and perhaps ``attributes``."""

    @cache
    def make(kind, **settings):
        return generate(kind, tmp_path_factory.mktemp(kind) / "graph", **settings)

    return make


@pytest.fixture(scope="session")
def edges(tmp_path_factory):
    """A file of 240 vertices in six loose groups, which no method settles in one step."""
    graph = nx.planted_partition_graph(6, 40, 0.25, 0.02, seed=0)
    return write_edges(graph, tmp_path_factory.mktemp("edges") / "edges.txt")


@pytest.fixture(scope="session")
def real(data):
    """The edges and truth of a real graph, as keywords of ``cluster``."""
    files = {
        "karate": ("karate.edges", "karate.clusters"),
        "football": ("football.gml", "labels.csv"),
        "polbooks": ("polbooks.gml", None),
        "email-eu-core": ("email-Eu-core.txt", "email-Eu-core-department-labels.txt"),
        "cora": ("cora.cites", "labels.csv"),
        "ego-facebook": ("facebook_combined.txt", "circles.txt"),
        "yeast": ("krogan2006_core.txt", "CYC2008.txt"),
        "com-dblp": ("dblp.csv.gz", "communities.txt.gz"),
    }
    return lambda name: {
        key: file and data / name / file
        for key, file in zip(("edges", "truth"), files[name], strict=True)
    }


@pytest.fixture
def small_shares(monkeypatch):
    """A table of a few hundred rows is then read and ranked in many parts."""
    monkeypatch.setattr(shares, "SHARE_BYTES", 600)
    monkeypatch.setattr(shares, "BATCH_ROWS", 40)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 100)
    monkeypatch.setattr(ranking, "_RANGE_INTEGERS", 100)
    monkeypatch.setattr(ranking, "_RANGE_TEXTS", 100)
