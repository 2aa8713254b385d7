"""Attribute, vertex and truth files."""

import pandas as pd
import pytest

from graphops import InputError
from graphops.readers.truth import read_truth
from graphops.storage.names import redact
from tests.readers.support import read_attributes, read_vertex_table


def pairs(table):
    return {tuple(row.values()) for row in table.drop_null().to_pylist()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("vertex,attribute\n1,café\n1,tea\n2,tea\n", "side.csv"),
        ("1\tcafé\r\n1\ttea\r\n2\ttea\r\n", "side.txt"),
        ("id;café;tea\n1;1;1\n2;0;1\n", "side.csv"),
        ("id,café,tea\n1,1.00,1e0\n2,0.00,1e0\n", "side.csv"),
        ('{"1": ["café", "tea"], "2": ["tea"]}', "side.json"),
    ],
)
def test_each_form_of_attributes_says_the_same(saved, text, name, encoding):
    assert pairs(read_attributes(saved(text, name, encoding))) == {
        (1, "café"),
        (1, "tea"),
        (2, "tea"),
    }


def test_a_wide_table_has_categories_bins_and_gaps():
    frame = pd.DataFrame({"id": range(100), "age": range(100), "town": ["Ayr", None] * 50})
    found = read_attributes(frame).to_pandas()
    ages = found[found["attribute"].str.startswith("age")]
    assert len(ages) == 100
    assert 2 < ages["attribute"].nunique() <= 10
    assert (
        ages.groupby("attribute")["vertex"].apply(lambda v: v.max() - v.min() + 1 == len(v)).all()
    )
    assert list(found.query("attribute == 'town=Ayr'")["vertex"]) == list(range(0, 100, 2))


def test_ids_match_however_each_file_types_them(cluster, saved):
    edges = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1]})
    result = cluster(edges, attributes=saved("vertex,attribute\n1,a\n2,a\nx,b\n"))
    assert sorted(result.labels.index) == ["1", "2", "3", "x"]
    counts = result.run["graph"]
    assert (counts["vertices_without_attributes"], counts["vertices_only_in_attributes"]) == (1, 1)
    with pytest.raises(InputError, match=r"no id in .*side.csv.*'p1'.* 1, 2, 3"):
        cluster(edges, attributes=saved("vertex,attribute\np1,a\np2,a\n", "side.csv"))


def test_truth_is_labels_or_sets(saved):
    labels = read_truth(saved("node,group\na,x\nb,x\nc,y\n"))
    sets = read_truth(saved("a b d\nc\n", "sets.txt"))
    assert sorted(labels.to_pandas().groupby("label")["vertex"].sum()) == ["ab", "c"]
    assert sorted(sets.to_pandas().groupby("label")["vertex"].sum()) == ["abd", "c"]
    assert len(read_truth(saved("1 2\n3 4\n", "two.txt"), "sets")) == 4


def test_a_vertex_file_keeps_leading_zeros(saved):
    assert read_vertex_table(saved("id\n007\n7\n"))["vertex"].to_pylist() == ["007", "7"]


@pytest.mark.parametrize(
    "url", ["https://ann:s3cret@example.org/e.csv", "https://example.org/e.csv?token=s3cret"]
)
def test_a_credential_is_cut_from_a_url(url):
    assert redact(f"cannot read {url}: gone") == "cannot read https://example.org/e.csv: gone"


def test_a_named_code_page_applies_to_side_files(cluster, saved):
    edges = saved("from,to\nЛиля,Юлия\nЮлия,Фёдя\n", "edges.csv", "cp1251")
    truth = saved("vertex,label\nЛиля,1\nЮлия,1\nФёдя,1\n", encoding="cp1251")
    assert cluster(edges, truth=truth, encoding="cp1251").metrics["truth_vertices"] == 3
