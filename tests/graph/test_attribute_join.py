"""Attributes are read and joined in parts. What is stored is what pandas finds in one table."""

import numpy as np
import pandas as pd
import pytest

import graphops
from graphops import InputError
from graphops.graph.attributes import Attributes
from graphops.readers import bins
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
    assert len(attribute_shares(path, None, None)) > 3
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


def stored_pairs(edges, **options):
    with graphops.open_graph(edges, partitions=3, **options) as graph:
        attributes, vertices = Attributes(graph.stored), graph.vertices.compute()
        keys = vertices["vertex"].astype(str)
        keys = list(vertices["side"].astype(str) + ":" + keys if "side" in vertices else keys)
        names = attributes.names().to_pylist()
        return {
            (keys[at], names[code]) for at, code in zip(*attributes.matrix().nonzero(), strict=True)
        }


def wide_rows():
    """The last row alone shows that ``late`` is no flag, and that ``zone`` holds no numbers."""
    random, size = np.random.default_rng(0), 600
    columns = {
        "id": range(size),
        "paid": random.choice(["yes", "no", ""], size),
        "late": [*random.integers(0, 2, size - 1), 2],
        "zone": [*map(str, range(100, 99 + size)), "007"],
        "income": np.sort(random.permutation(5000)[:size]) + 0.5,
    }
    rows = pd.DataFrame(columns)
    expected = {(str(at), "paid") for at in rows.query("paid == 'yes'")["id"]}
    fifths = rows["income"].groupby(pd.qcut(rows["income"], 5, labels=False))
    ranges = fifths.transform("min").astype(str) + ".." + fifths.transform("max").astype(str)
    for name, values in {"late": rows["late"], "zone": rows["zone"], "income": ranges}.items():
        expected |= {(str(at), f"{name}={value}") for at, value in enumerate(values)}
    return rows, expected


@pytest.mark.parametrize("form", ["wide.csv", "wide.parquet", "melted.csv"])
def test_a_wide_table_in_shares_has_the_bins_that_pandas_finds(client, tmp_path, monkeypatch, form):
    monkeypatch.setattr(bins, "_STEPS", 4)
    (rows, expected), path = wide_rows(), tmp_path / form
    if form == "wide.parquet":
        rows.to_parquet(path, row_group_size=50)
    else:
        is_melted = form == "melted.csv"
        (rows.melt("id", var_name="attribute") if is_melted else rows).to_csv(path, index=False)
    assert stored_pairs(RING, attributes=path, client=client) == expected


@pytest.mark.parametrize(("last", "attribute"), [(1599, "tea=1"), (0, "1")])
def test_one_id_that_repeats_at_the_end_makes_a_table_long(
    process_client, tmp_path, last, attribute
):
    path = tmp_path / "attributes.csv"
    rows = pd.DataFrame({"id": [*range(1599), last], "tea": np.arange(1600) % 3})
    rows.to_csv(path, index=False)
    assert ("1", attribute) in stored_pairs(RING, attributes=path, client=process_client)


def test_a_two_mode_table_in_shares_finds_each_rows_side(process_client, tmp_path):
    """The first shares have only new ids, and learn their side from the last."""
    films, path = (
        [f"f{at}" for at in range(297)] + ["source:x", "target:y", "z"],
        tmp_path / "a.csv",
    )
    edges = pd.DataFrame({"source": [f"u{at % 70}" for at in range(100)], "target": films[200:]})
    ids = [*films[:-1], "target:z", "target:new"]
    pd.DataFrame({"vertex": ids, "attribute": "drama"}).to_csv(path, index=False)
    found = stored_pairs(edges, attributes=path, bipartite=True, client=process_client)
    assert found == {(f"target:{film}", "drama") for film in [*films, "new"]}
