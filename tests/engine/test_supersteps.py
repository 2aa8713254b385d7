import gc
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from distributed import get_worker

import graphops
from graphops.engine import checkpoint
from graphops.engine.coarsen import coarsened
from graphops.runtime import exchange
from graphops.storage.folder import Folder
from tests.support import ROOT, code_blocks, until


def random_graph():
    graph = nx.gnm_random_graph(60, 150, seed=1)
    graph.add_nodes_from([60, 61])
    for (one, other), weight in zip(graph.edges, np.linspace(0.5, 3, 150), strict=True):
        graph[one][other]["weight"] = weight
    return graph


def by_hand(graph, rows, weight, how):
    carried = {
        None: lambda row, w: row,
        "multiply": lambda row, w: row * w,
        "add": lambda row, w: row + w,
        "add_inverse": lambda row, w: row + 1 / w,
    }[weight]
    out = np.full(rows.shape, {"min": np.inf, "max": -np.inf}.get(how, 0.0))
    for vertex in (vertex for vertex in graph if graph.degree[vertex]):
        got = np.array([carried(rows[u], edge["weight"]) for u, edge in graph[vertex].items()])
        count = graph.degree(vertex, "weight" if weight == "multiply" else None)
        out[vertex] = got.sum(axis=0) / count if how == "mean" else getattr(got, how)(axis=0)
    return out


@pytest.mark.parametrize("engine", ["compiled", "dataframe"])
def test_every_reduction_equals_a_plain_loop(client, engine):
    graph, rows = random_graph(), np.random.default_rng(0).normal(size=(62, 3))
    with graphops.open_graph(graph, client=client, partitions=3, engine=engine) as opened:
        for weight in (None, "multiply", "add", "add_inverse"):
            for how in ("sum", "mean", "min", "max"):
                grouped = opened.join(opened.table(rows), weight).groupby("dst")
                found = getattr(grouped, how)().to_numpy()
                np.testing.assert_allclose(found, by_hand(graph, rows, weight, how), atol=1e-9)


def test_the_fixed_width_kernel_equals_scipy(client):
    from scipy import sparse

    matrix = sparse.random_array((3000, 3000), density=0.02, rng=0)
    matrix = sparse.triu(matrix, 1) + sparse.triu(matrix, 1).T
    rows = np.random.default_rng(0).random((3000, 7), np.float32)
    with graphops.open_graph(matrix, client=client) as graph:
        found = graph.join(graph.table(rows), "multiply").groupby("dst").sum().to_numpy()
    np.testing.assert_allclose(found, matrix @ rows, rtol=1e-5)


def test_a_two_mode_table_names_each_vertexs_side(client):
    with graphops.open_graph([(1, 1), (1, 2)], bipartite=True, client=client) as graph:
        degrees, rows = graph.degree.to_pandas().to_dict(), graph.vertices.compute()
    assert rows.set_index(["vertex", "side"])["degree"].to_dict() == degrees
    assert degrees == {(1, "source"): 2, (1, "target"): 1, (2, "target"): 1}


def test_the_dataframes_hold_the_graph(process_client):
    graph = nx.relabel_nodes(random_graph(), lambda vertex: f"v{vertex}")
    with graphops.open_graph(graph, client=process_client, partitions=3) as opened:
        edges, vertices = opened.edges.compute(), opened.vertices.compute()
    name = vertices.set_index("index")["vertex"]
    found = set(zip(name[edges["src"]], name[edges["dst"]], edges["weight"], strict=True))
    assert found == set(graph.to_directed().edges(data="weight"))
    assert dict(zip(vertices["vertex"], vertices["degree"], strict=True)) == dict(graph.degree)


@pytest.mark.parametrize("partitions", [1, 3])
def test_coarsening_sums_the_edges_between_groups(client, partitions):
    graph, labels = random_graph(), (np.arange(62) % 7).astype(np.int32)
    member = np.eye(7)[labels]
    expected = member.T @ nx.to_numpy_array(graph) @ member
    with (
        graphops.open_graph(graph, client=client, partitions=partitions) as fine,
        coarsened(fine, labels, 7) as coarse,
    ):
        found = coarse.join(coarse.table(np.eye(7)), "multiply").groupby("dst").sum().to_numpy()
        np.testing.assert_allclose(coarse.strength.to_numpy(), expected.sum(axis=1))
    np.testing.assert_allclose(found, expected - np.diag(expected.diagonal()))


@pytest.mark.parametrize("room", [0, 500, 10**6])
def test_a_coarse_graph_made_in_memory_is_the_one_that_processes_make(
    client, process_client, monkeypatch, room
):
    monkeypatch.setattr("graphops.engine.placement.held_bytes", lambda: room)
    labels, found = (np.arange(62) % 23).astype(np.int32), []
    for own in (client, process_client):
        with (
            graphops.open_graph(random_graph(), client=own, partitions=3) as fine,
            coarsened(fine, labels, 23) as coarse,
        ):
            assert coarse.is_at_hand == (own is client)
            whole = coarse.layout.partition(0)
            found.append([column.tolist() for column in (*whole.csr, whole.strength)])
    assert found[0] == found[1]


def test_many_groups_with_few_edges_are_still_cut_into_partitions(client, monkeypatch):
    monkeypatch.setattr("graphops.engine.coarsen.ONE_TASK_VERTICES", 20)
    graph = random_graph()
    with (
        graphops.open_graph(graph, client=client, partitions=4) as fine,
        coarsened(fine, np.arange(62, dtype=np.int32), 62) as coarse,
    ):
        assert coarse.partitions == 4
        found = coarse.join(coarse.table(np.eye(62)), "multiply").groupby("dst").sum().to_numpy()
    np.testing.assert_allclose(found, nx.to_numpy_array(graph))


def test_a_spent_level_gives_up_its_files_and_the_next_keeps_only_edges_within(client, monkeypatch):
    monkeypatch.setattr("graphops.engine.coarsen.ONE_TASK_ENTRIES", 50)
    graph, (first, second) = random_graph(), (np.arange(n, dtype=np.int32) // 2 for n in (62, 31))
    member, side = np.eye(16)[second[first]], np.arange(16, dtype=np.int32) % 2
    expected = member.T @ nx.to_numpy_array(graph) @ member * (side[:, None] == side)
    with (
        graphops.open_graph(graph, client=client, partitions=3) as fine,
        coarsened(fine, first, 31, spent=True) as middle,
        coarsened(middle, second, 16, side, spent=True) as coarse,
    ):
        found = coarse.join(coarse.table(np.eye(16)), "multiply").groupby("dst").sum().to_numpy()
        kept = [level.stored.folder.exists("sources-0.npy") for level in (fine, middle, coarse)]
    assert kept == [True, False, True]
    np.testing.assert_allclose(found, expected - np.diag(expected.diagonal()))


def test_a_spent_level_in_memory_is_freed_while_the_next_is_in_use(client):
    graph, (first, second) = random_graph(), (np.arange(n, dtype=np.int32) // 2 for n in (62, 31))
    member = np.eye(16)[second[first]]
    expected = member.T @ nx.to_numpy_array(graph) @ member
    with (
        graphops.open_graph(graph, client=client, partitions=3) as fine,
        coarsened(fine, first, 31) as middle,
    ):
        edges = weakref.ref(middle.layout.partition(0).sources)
        with coarsened(middle, second, 16, spent=True) as coarse:
            assert edges() is None
            found = coarse.join(coarse.table(np.eye(16)), "multiply").groupby("dst").sum()
            np.testing.assert_allclose(found.to_numpy(), expected - np.diag(expected.diagonal()))
            edges = weakref.ref(coarse.layout.partition(0).sources)
        assert edges() is None  # Though its name is still in use.


@pytest.mark.parametrize("weight", [1, 255, 256, 65_536, 2**32, 1e30, 0.5, -3])
def test_packed_weights_come_back_as_they_were(client, monkeypatch, weight):
    monkeypatch.setattr("graphops.engine.coarsen.ONE_TASK_ENTRIES", 50)
    monkeypatch.setattr("graphops.engine.placement.is_packed", lambda _: True)
    graph, options = nx.cycle_graph(60), {"client": client, "partitions": 3, "negative": "repel"}
    nx.set_edge_attributes(graph, 1.0, "weight")
    graph[0][1]["weight"] = float(weight)
    with (
        graphops.open_graph(graph, **options) as fine,
        coarsened(fine, np.arange(60, dtype=np.int32), 60) as coarse,
    ):
        found = coarse.join(coarse.table(np.eye(60)), "multiply").groupby("dst").sum().to_numpy()
        assert coarse.stored.folder.load("weights-1").dtype == np.uint8
    np.testing.assert_array_equal(found, nx.to_numpy_array(graph))


def test_brief_calls_share_tasks_and_keep_their_order(process_client, monkeypatch):
    monkeypatch.setattr("graphops.runtime.pace._TASK_SECONDS", 600)
    with graphops.open_graph(random_graph(), client=process_client, partitions=13) as graph:
        parts = graph.index.persist().aggregate(
            lambda rows: (rows.tolist(), get_worker().get_current_task())
        )
    assert [row for rows, _ in parts for row in rows] == list(range(62))
    assert len({task for _, task in parts}) == sum(process_client.nthreads().values()) < 13


def test_a_checkpoint_gives_back_every_kind_of_value(process_client, tmp_path):
    rows, folder = np.arange(124.0).reshape(62, 2), Folder.at(tmp_path)
    with graphops.open_graph(random_graph(), client=process_client, partitions=2) as graph:
        state = {"table": graph.table(rows), "inner": {"array": rows, "list": [np.inf, None, "a"]}}
        for _ in range(2):
            checkpoint.save(graph, checkpoint.Position(state, [{"iteration": 1}]), folder)
        loaded = checkpoint.load(graph, folder)
        np.testing.assert_array_equal(loaded.state["table"].to_numpy(), rows)
    np.testing.assert_array_equal(loaded.state["inner"]["array"], rows)
    assert loaded.state["inner"]["list"] == [np.inf, None, "a"]
    assert loaded.history == [{"iteration": 1}]
    assert len(folder.names()) == 2
    assert {path.suffix for path in tmp_path.rglob("*") if path.is_file()} == {".npy", ".json"}


def test_supersteps_leave_nothing_behind(client):
    gc.collect()
    before, tasks = len(exchange._arrays), len(client.cluster.scheduler.tasks)
    with graphops.open_graph(random_graph(), client=client, partitions=2) as graph:
        state = graph.table(np.zeros(62))
        state = graph.iterate(
            lambda t: graph.join(t).groupby("dst").mean().map(np.add, 1), state, max_iter=40
        )
        assert state.max() == 40
        assert len(exchange._arrays) - before < 5
        until(lambda: len(client.cluster.scheduler.tasks) <= tasks, 10)


@pytest.fixture(scope="module")
def manual():
    """The functions of docs/supersteps.md."""
    names = {"__name__": "__main__"}
    exec("\n".join(code_blocks(ROOT / "docs/supersteps.md", "python")), names)
    return names


def expected(path):
    return pd.read_csv(path, sep=" ", header=None, index_col=0, dtype={1: float})[1].sort_index()


@pytest.mark.parametrize(
    ("example", "engine"), [(False, "compiled"), (True, "compiled"), (True, "dataframe")]
)
@pytest.mark.parametrize("name", ["bfs", "sssp", "wcc", "pr", "cdlp"])
def test_the_manuals_algorithms_give_the_graphalytics_outputs(
    manual, client, data, name, example, engine
):
    folder = data / "graphalytics"
    stem = folder / "example/example-undirected" if example else folder / name / "undir-input"
    output = f"{stem}-{name.upper()}" if example else folder / name / "undir-output"
    inputs = {"edges": f"{stem}.e", "vertices": f"{stem}.v"}
    if not example and name != "sssp":
        inputs = {"edges": stem, "format": "adjacency"}
    with graphops.open_graph(**inputs, client=client, partitions=2, engine=engine) as graph:
        if name == "pr":
            found = manual["pagerank"](graph, 2 if example else 26).to_pandas()
        elif name in ("wcc", "cdlp"):
            rounds = 2 if example else 5
            found = manual["wcc"](graph) if name == "wcc" else manual["propagate"](graph, rounds)
            found = found.to_pandas()
            found[:] = found.index[found.to_numpy()].to_numpy(found.dtype)
        else:
            found = manual[name](graph, 2 if example else 1).to_pandas()
    np.testing.assert_allclose(found, expected(output).replace(2.0**63, np.inf), rtol=1e-4)


def test_the_manuals_algorithms_agree_with_networkx(manual, process_client):
    graph = random_graph()
    with graphops.open_graph(graph, client=process_client, partitions=2) as opened:
        distance = manual["sssp"](opened, 0).to_pandas()
        rank = manual["pagerank"](opened, 40).to_pandas()
    reached = distance[distance < np.inf].to_dict()
    assert reached == pytest.approx(nx.single_source_dijkstra_path_length(graph, 0))
    assert rank.to_dict() == pytest.approx(nx.pagerank(graph, weight=None, tol=1e-10), rel=1e-4)
