"""Levels, from a method of the test's own that reads them off the vertices' ids."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphops
from graphops import methods
from graphops.engine.cover import Cover
from graphops.methods.base import Method, Params, Step
from graphops.pipeline.previous import pair_levels

ALONE = 999
warm_starts = []


class Widths(Params):
    widths: tuple[int, ...] = (32, 16, 4)
    chosen: int = 16


def blocks(problem, state):
    warm_starts.append(problem.previous)
    graph, params = problem.graph, problem.params
    ids = graph.stored.ids().to_numpy()

    def cover(width, **extras):
        block = np.unique(ids // width, return_inverse=True)[1]
        count = int(block.max()) + 1
        shuffled = np.random.default_rng([problem.seed, width]).permutation(count)
        labels = graph.table(np.where(ids == ALONE, -1, shuffled[block]))
        columns = {"stability": np.full(count, 1 / width)}
        return Cover.from_labels(labels, count, columns=columns, persistence=1 / width, **extras)

    return cover(
        params.chosen,
        verdict="weak",
        coarser=tuple(cover(width) for width in params.widths if width > params.chosen),
        finer=tuple(cover(width) for width in params.widths if width < params.chosen),
    )


BLOCKS = Method(
    "", "", Widths, lambda _: {}, lambda _, state: Step(state, {}, True), blocks, lambda *_: (0, 0)
)


@pytest.fixture
def run(cluster, monkeypatch):
    monkeypatch.setattr(methods.base, "BLOCKS", BLOCKS, raising=False)
    monkeypatch.setitem(methods.REGISTRY, "blocks", "base:BLOCKS")

    def on_path(vertices, **options):
        graph = nx.path_graph(vertices)
        graph.add_node(ALONE)
        return cluster(graph, method="blocks", partitions=3, **options)

    return on_path


def levels_of(folder):
    return pd.read_parquet(folder / "levels.parquet").set_index("vertex")


def test_each_level_is_stored_whole_with_its_parents_and_scores(run, tmp_path):
    out, truth = tmp_path / "out", {vertex: vertex // 4 for vertex in range(64)}
    result = run(range(64), out=out, truth=truth)
    levels = levels_of(out)
    assert list(levels) == ["level_0", "level_1", "level_2"] and (levels.loc[ALONE] == -1).all()
    assert result.run["structure"] == "weak"
    for level, (width, row) in enumerate(zip((32, 16, 4), result.run["levels"], strict=True)):
        own = graphops.load(out if width == 16 else out / f"level-{level}")
        groups = [range(first, first + width) for first in range(0, 64, width)]
        assert row == {
            "level": level,
            "communities": len(groups),
            "modularity": pytest.approx(nx.community.modularity(nx.path_graph(64), groups)),
            "persistence": 1 / width,
            "chosen": width == 16,
        }
        assert (own.run["level"], own.run["id"]) == (level, result.run["id"])
        assert own.labels.to_dict() == levels[f"level_{level}"].to_dict()
        assert own.evaluate(truth).items() <= own.metrics.items()
        assert (own.metrics["ari"] == 1) == (width == 4)
        table = own.communities.set_index("community")
        assert (table["stability"] == 1 / width).all()
        above = levels[f"level_{max(level - 1, 0)}"]
        assert own.labels.map(table["parent"]).fillna(-1).to_dict() == above.to_dict()

    run(range(64), out=out, widths=(16,))
    assert not list(out.glob("level-*")) and list(levels_of(out)) == ["level_0"]


def test_a_method_with_no_hierarchy_has_one_level(cluster, edges, tmp_path):
    result = cluster(edges, method="bfs", out=tmp_path / "out")
    assert levels_of(tmp_path / "out")["level_0"].to_dict() == result.labels.to_dict()
    assert [row["chosen"] for row in result.run["levels"]] == [True]
    assert result.run["structure"] is None and "parent" not in result.communities


def test_ids_last_at_every_level_as_levels_come_and_go(run, tmp_path):
    run(range(64), out=tmp_path / "a")
    run(range(32, 96), out=tmp_path / "b", previous=tmp_path / "a", seed=1, widths=(32, 16, 8, 4))
    before, after = levels_of(tmp_path / "a"), levels_of(tmp_path / "b")
    for old, new, count in ((0, 0, 2), (1, 1, 4), (2, 3, 16)):
        old, new = before[f"level_{old}"], after[f"level_{new}"]
        assert new.loc[32:63].equals(old.loc[32:63])
        assert set(new.loc[64:95]) == set(range(count, count + count // 2))
    warm = warm_starts[-1]
    assert [len(set(labels[:32])) for labels in warm.levels] == [1, 2, 8]
    assert warm.levels[1] is warm.labels and all((own[32:] == -1).all() for own in warm.levels)
    finest = json.loads((tmp_path / "b/level-3/run.json").read_text())
    assert (finest["previous"]["born"], finest["previous"]["ended"]) == (8, 8)

    run(range(64), out=tmp_path / "c", previous=tmp_path / "b", seed=2)
    assert levels_of(tmp_path / "c")["level_2"].loc[0:31].min() == finest["next_community"] == 24


def test_a_level_s_folder_can_be_the_previous_result(run, tmp_path):
    run(range(64), out=tmp_path / "a")
    result = run(range(64), previous=tmp_path / "a/level-2", seed=1, chosen=4)
    assert result.labels.to_dict() == levels_of(tmp_path / "a")["level_2"].to_dict()


def test_a_previous_result_may_have_no_community(cluster, edges, tmp_path):
    cluster(nx.empty_graph(240), out=tmp_path / "a")
    result = cluster(edges, method="leiden", previous=tmp_path / "a", out=tmp_path / "b")
    assert set(result.changes["change"]) == {"born"}
    assert set(cluster(nx.empty_graph(240), previous=tmp_path / "b").changes["change"]) == {"ended"}


@pytest.mark.parametrize(
    ("likeness", "earlier"),
    [
        ([[1, 0.4, 0.4], [0.4, 1, 0.9], [0.4, 0.95, 0.94]], [0, 1, 2]),
        ([[0.4, 1], [0.39, 0.9]], [1, 1]),
        ([[0.5, 0.2], [1, 0.4], [0.4, 1]], [0, 0, 1]),
    ],
    ids=["the finest is like two", "all are finer", "a new coarsest"],
)
def test_levels_are_paired_in_their_order(likeness, earlier):
    assert pair_levels(np.array(likeness)) == earlier
