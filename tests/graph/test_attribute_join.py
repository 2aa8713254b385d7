"""Attributes are read and joined in parts. What is stored is what pandas finds in one table."""

import numpy as np
import pandas as pd
import pytest

import graphops
from graphops import InputError
from graphops.graph.attributes import Attributes
from graphops.readers.attributes import attribute_shares

RING = pd.DataFrame({"source": range(100), "target": [*range(1, 100), 0]})
pytestmark = pytest.mark.usefixtures("small_shares")


def long_rows(last):
    """With repeats, blanks, vertices that no edge has, and one odd id at the very end."""
    random = np.random.default_rng(0)
    vertex = [*random.integers(20, 110, 400).astype(str), last]
    words = random.choice(["", "7", "007", "é", *(f"w{at}" for at in range(150))], len(vertex))
    return pd.DataFrame({"vertex": vertex, "attribute": words})


@pytest.mark.parametrize("last", ["500", "x"])
@pytest.mark.parametrize("workers", ["client", "process_client"])
def test_a_long_table_is_stored_as_pandas_reads_it(request, tmp_path, workers, last):
    rows, path = long_rows(last), tmp_path / "attributes.csv"
    rows.to_csv(path, index=False)
    assert len(attribute_shares(path)) > 3
    client = request.getfixturevalue(workers)
    with graphops.open_graph(RING, attributes=path, client=client, partitions=3) as graph:
        layout, attributes = graph.stored, Attributes(graph.stored)
        ids, names = layout.ids().to_pylist(), attributes.names().to_pylist()
        pairs = np.column_stack(attributes.matrix().nonzero())
    expected = rows[rows["attribute"] != ""].drop_duplicates()
    found = [(str(ids[vertex]), names[code]) for vertex, code in pairs]
    assert sorted(found) == sorted(expected.itertuples(index=False, name=None))
    assert names == sorted(set(expected["attribute"]))
    extra = set(rows["vertex"]) - set(RING["source"].astype(str))
    assert layout.counts["vertices_only_in_attributes"] == len(extra) == len(ids) - 100
    assert layout.counts["vertices_without_attributes"] == len(ids) - expected["vertex"].nunique()


def test_a_missing_id_in_a_late_share_names_its_line(client, tmp_path):
    path = tmp_path / "attributes.csv"
    long_rows("").to_csv(path, index=False)
    with pytest.raises(InputError, match=r"attributes.csv, line 402: the vertex id is missing"):
        graphops.cluster(RING, attributes=path, client=client, quiet=True)


def test_attributes_that_are_all_blank_leave_none(client):
    blank = pd.DataFrame({"vertex": [1, 1, 2], "attribute": ["", "", ""]})
    with graphops.open_graph(RING, attributes=blank, client=client) as graph:
        assert graph.stored.attributes == 0
        assert graph.stored.counts["vertices_without_attributes"] == 100
