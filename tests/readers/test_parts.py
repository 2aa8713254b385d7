"""Parquet as pandas, Spark and Delta Lake leave it, and files that claim or unpack to too much."""

import gzip
import json
import uuid
import zipfile
from decimal import Decimal

import fsspec
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from graphops import InputError
from graphops.readers import limits
from graphops.readers.ids import match_ids
from tests.readers.support import pairs, read

FRAME = pd.DataFrame({"source": list("aab"), "target": list("bcc"), "weight": [2, 3, 2]})
EDGES = pairs("a-b:2 a-c:3 b-c:2")


@pytest.mark.parametrize("index", [["user", "item"], ["user"]])
def test_the_index_that_pandas_saved_comes_first(tmp_path, index):
    FRAME.set_axis(["user", "item", "n"], axis=1).set_index(index).to_parquet(tmp_path / "e")
    assert read(tmp_path / "e").edges == EDGES


@pytest.mark.parametrize("keys", [["source"], ["weight"], ["year", "target"]])
def test_hive_folders_are_columns(tmp_path, keys):
    FRAME.assign(year=2020).to_parquet(tmp_path / "run=1", partition_cols=keys)
    for source in (tmp_path / "run=1", f"{tmp_path}/run=1/**/*.parquet"):
        assert (read(source).edges, read(source).warnings) == (EDGES, [])


def test_a_folder_that_may_hold_an_end_is_doubted(tmp_path):
    FRAME.set_axis(["user", "item", "n"], axis=1).to_parquet(tmp_path, partition_cols=["user"])
    assert "folders hold 'user'" in read(tmp_path).said
    assert read(tmp_path, source="user", target="item").edges == EDGES


@pytest.fixture
def delta(tmp_path):
    (log := tmp_path / "_delta_log").mkdir()
    for row, name in enumerate(["old", "kept one", "new"]):
        FRAME[row : row + 1].to_parquet(tmp_path / f"{name}.parquet")

    def commit(version, *actions):
        (log / f"{version:020}.json").write_text("\n".join(map(json.dumps, actions)))

    commit(0, {"add": {"path": "old.parquet"}}, {"add": {"path": "kept%20one.parquet"}})
    commit(1, {"remove": {"path": "old.parquet"}}, {"add": {"path": "new.parquet"}})
    return commit


def test_a_delta_table_is_its_live_files(tmp_path, delta):
    assert read(tmp_path).edges == read(f"{tmp_path}/*.parquet").edges == pairs("a-c:3 b-c:2")
    fsspec.filesystem("memory").put(str(tmp_path), f"/{tmp_path.name}", recursive=True)
    assert read(f"memory://{tmp_path.name}").edges == pairs("a-c:3 b-c:2")
    (tmp_path / "_delta_log" / f"{0:020}.json").unlink()
    with pytest.raises(InputError, match="lacks version 0"):
        read(tmp_path)
    state = pa.table({"add": [{"path": "old.parquet"}, {"path": "kept%20one.parquet"}]})
    pq.write_table(state, tmp_path / "_delta_log" / f"{0:020}.checkpoint.parquet")
    assert read(tmp_path).edges == pairs("a-c:3 b-c:2")
    half = tmp_path / "_delta_log" / f"{1:020}.checkpoint.{1:010}.{2:010}.parquet"
    pq.write_table(state[1:], half)
    assert read(tmp_path).edges == pairs("a-c:3 b-c:2")


@pytest.mark.parametrize(
    ("action", "says"),
    [
        ({"add": {"path": "new.parquet", "deletionVector": {"cardinality": 1}}}, "deletion"),
        ({"add": {"path": "lost.parquet"}}, "lost.parquet"),
        ({"add": 3}, "damaged"),
    ],
)
def test_a_delta_table_that_cannot_be_read_rightly(tmp_path, delta, action, says):
    delta(2, action)
    with pytest.raises(InputError, match=says):
        read(tmp_path)


def test_types_that_databases_give(tmp_path):
    columns = {
        "source": pa.array([Decimal(0), Decimal(2)], pa.decimal128(38, 10)),
        "target": [2, 3],
        "until": pa.array([3_000_000] * 2, pa.date32()),
        "audit": pa.StructArray.from_arrays([pa.array([10**15] * 2, pa.timestamp("ms"))], ["at"]),
    }
    pq.write_table(pa.table(columns), tmp_path / "e")
    assert read(tmp_path / "e").edges == pairs("0-2 2-3")
    one, other = uuid.UUID(int=2**127 + 1), uuid.UUID(int=2**127 + 2)
    table = pa.table({"source": [one.bytes], "target": [other.bytes]})
    assert read(table).vertices == {str(one), str(other)}


def test_ids_too_many_for_plain_strings_still_match(monkeypatch):
    monkeypatch.setattr("graphops.readers.ids._LARGEST_STRINGS", 1)
    assert match_ids([7, 8, 9], pa.array(["9", "x", "7"], pa.large_string())).tolist() == [2, -1, 0]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("%%MatrixMarket matrix coordinate pattern general\n999999999 999999999 1\n1 2\n", "g"),
        ("999999999 1\n2\n1\n", "g.graph"),
        ("*Vertices 999999999\n*Edges\n1 2\n", "g"),
        ("p edge 999999999 1\ne 1 2\n", "g"),
        ("dl n=999999999 format=edgelist1\ndata:\n1 2\n", "g"),
    ],
)
def test_a_huge_declared_size_is_refused(saved, content, name):
    with pytest.raises(InputError, match="999,999,999 vertices are declared"):
        read(saved(content, name))


def test_what_unpacks_to_too_much_is_refused(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1 << 20)
    monkeypatch.setattr(limits, "JSON_VALUES", 1000)
    content = b'{"links": [' + b"[1,2]," * 500_000 + b"[1,2]]}"
    with zipfile.ZipFile(tmp_path / "g.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("g.json", content)
    pq.write_table(pa.table({"a": [1] * 500_000, "b": [2] * 500_000}), tmp_path / "g.parquet")
    for path in (saved(gzip.compress(content)), tmp_path / "g.zip", tmp_path / "g.parquet"):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(path)
    with pytest.raises(InputError, match="up to 1,000 values"):
        read(saved(content[:10_000]))
