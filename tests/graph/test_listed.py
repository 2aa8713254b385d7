"""Listed vertices and names are read and joined in parts, with the outcome of one pandas table."""

import numpy as np
import pandas as pd
import pytest

import graphops
from graphops import InputError, InputWarning
from graphops.graph import listed
from graphops.readers.vertices import name_shares, vertex_shares

RING = pd.DataFrame({"source": range(100), "target": [*range(1, 100), 0]})
QUICK = {"method": "leiden", "partitions": 3, "quiet": True, "no_report": True}
pytestmark = pytest.mark.usefixtures("small_shares")


def named_rows(word, low, high, last):
    """With repeats, blanks, and one odd id at the very end."""
    vertex = [*np.random.default_rng(low).integers(low, high, 300).astype(str), last]
    name = ["" if row % 7 == 3 else f"{word} é{row}" for row in range(len(vertex))]
    return pd.DataFrame({"id": vertex, "name": name})


@pytest.mark.parametrize("last", ["500", "x"])
@pytest.mark.parametrize("workers", ["client", "process_client"])
def test_each_vertex_gets_its_first_name(request, tmp_path, monkeypatch, workers, last):
    vertices, names = named_rows("Listed", 60, 160, last), named_rows("Given", 30, 400, "y")
    files = {"vertices": tmp_path / "vertices.csv", "names": tmp_path / "names.csv"}
    vertices.to_csv(files["vertices"], index=False)
    names.to_csv(files["names"], index=False)
    assert min(len(vertex_shares(files["vertices"])), len(name_shares(files["names"]))) > 3
    saved_here, save = [], listed.save_names
    monkeypatch.setattr(listed, "save_names", lambda *given: saved_here.append(1) or save(*given))

    client = request.getfixturevalue(workers)
    result = graphops.cluster(RING, client=client, out=tmp_path / "out", **files, **QUICK)
    ids = {*RING["source"].astype(str), *vertices["id"]}
    assert set(result.labels.index.astype(str)) == ids
    both = pd.concat([names, vertices]).query("name != '' and id in @ids").drop_duplicates("id")
    stored = pd.read_parquet(tmp_path / "out/names.parquet")
    assert sorted(stored.astype(str).values.tolist()) == sorted(both.values.tolist())
    assert stored["vertex"].is_monotonic_increasing
    assert bool(saved_here) == (workers == "client")


def test_an_id_in_a_late_share_is_beyond_doubt(cluster, tmp_path):
    edges, path = RING.astype(str).replace("7", "NULL"), tmp_path / "vertices.txt"
    with pytest.warns(InputWarning, match="NULL looks like a missing"):
        cluster(edges)
    path.write_text("\n".join([*map(str, range(8, 400)), "NULL"]))
    assert cluster(edges, vertices=path).run["warnings"] == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"{n},N{n}" for n in range(300)] + [",N"], "line 302: the vertex id is missing"),
        ([f"v{n},N{n}" for n in range(300)], "like 'v0', 'v1', 'v2', 'v3', 'v4', .* 0, 1, 2"),
        ([f"{n}," for n in range(300)], "no id in .*names.csv matches"),
    ],
)
def test_refusals_are_of_the_whole_file(cluster, tmp_path, rows, message):
    (tmp_path / "names.csv").write_text("\n".join(["id,name", *rows]))
    with pytest.raises(InputError, match=message):
        cluster(RING, names=tmp_path / "names.csv", partitions=3)
