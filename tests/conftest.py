import os
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

import graphops
from graphops.engine.cluster import connect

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
