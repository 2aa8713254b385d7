import json

import numpy as np
import pandas as pd
import pytest

from graphops.errors import InputError
from graphops.generators import generate, output, plan
from graphops.generators.folder import draft

DENSE = {"degree": 25, "max_degree": 50, "min_community": 20, "max_community": 100}


class Drawn:
    """A generated graph, measured again from its files."""

    def __init__(self, out, kind, **settings):
        self.files = generate(kind, out, **settings)
        self.edges = np.loadtxt(self.files.edges, dtype=int)
        self.truth = pd.read_csv(self.files.truth)
        self.member = np.zeros(self.truth.max().to_numpy() + 1, bool)
        self.member[self.truth.vertex, self.truth.label] = True
        self.inside = (self.member[self.edges[:, 0]] & self.member[self.edges[:, 1]]).any(axis=1)
        self.degree = np.bincount(self.edges.ravel(), minlength=len(self.member))
        self.leaving = np.bincount(self.edges[~self.inside].ravel(), minlength=len(self.member))
        self.mixing = 1 - self.inside.mean()
        self.sizes, self.seats = self.member.sum(axis=0), self.member.sum(axis=1)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(plan, "BLOCK_ROWS", 5000)


@pytest.mark.parametrize("overlap", [0, 0.2])
@pytest.mark.parametrize("kind", ["planted", "lfr", "attributed"])
def test_graphs_are_simple_shuffled_and_truly_counted(tmp_path, small_blocks, kind, overlap):
    graph = Drawn(tmp_path, kind, vertices=2000, overlap=overlap)
    source, target = graph.edges.T
    assert (source != target).all()
    assert len({frozenset(edge) for edge in graph.edges.tolist()}) == len(graph.edges)
    assert not graph.truth.duplicated().any()
    label = graph.member.argmax(axis=1)
    chance = ((np.bincount(label) / 2000) ** 2).sum()
    assert (label[1:] == label[:-1]).mean() < chance + 0.04
    assert (label[source[1:]] == label[source[:-1]]).mean() < chance + 0.04
    assert (source < target).mean() == pytest.approx(0.5, abs=0.02)
    assert (graph.seats > 1).mean() == pytest.approx(overlap, abs=0.002)
    measured = {
        "vertices": 2000,
        "edges": len(graph.edges),
        "communities": len(graph.sizes),
        "overlapping_vertices": (graph.seats > 1).sum(),
        "isolated_vertices": (graph.degree == 0).sum(),
        "mean_degree": graph.degree.mean(),
        "max_degree": graph.degree.max(),
        "mixing": graph.mixing,
    }
    manifest = json.loads(graph.files.manifest.read_text())
    assert manifest["format_version"] == 1
    assert {name: manifest["counts"][name] for name in measured} == pytest.approx(measured)


@pytest.mark.parametrize("kind", ["planted", "lfr", "attributed"])
def test_only_the_seed_changes_the_files(tmp_path, small_blocks, monkeypatch, kind):
    runs = []
    for threads, seed in [(1, 5), (3, 5), (3, 6)]:
        monkeypatch.setattr(output, "THREADS", threads)
        generate(kind, tmp_path, seed=seed, vertices=2000)
        runs.append(contents(tmp_path))
    assert runs[0] == runs[1]
    assert all(runs[1][name] != runs[2][name] for name in runs[1])


@pytest.mark.parametrize(
    "kind, settings",
    [("lfr", {"vertices": 500}), ("attributed", {}), ("planted", {"inside": 0.1, "outside": 0})],
)
def test_the_manifest_is_enough_to_draw_the_graph_again(tmp_path, kind, settings):
    first = json.loads(generate(kind, tmp_path / "a", seed=3, **settings).manifest.read_text())
    again = generate(first["kind"], tmp_path / "b", seed=first["seed"], **first["settings"])
    assert again.edges.read_bytes() == (tmp_path / "a" / "edges.txt").read_bytes()


def test_parquet_holds_the_same_rows_as_text(tmp_path, small_blocks):
    text = Drawn(tmp_path / "text", "planted", vertices=1000)
    files = generate("planted", tmp_path / "parquet", vertices=1000, format="parquet")
    assert len(list(files.edges.iterdir())) > 1
    assert np.array_equal(pd.read_parquet(files.edges)[["source", "target"]], text.edges)


@pytest.mark.parametrize("mixing", [0.1, 0.3, 0.5])
@pytest.mark.parametrize("vertices", [500, 5000])
def test_lfr_meets_its_settings_in_dense_communities(tmp_path, vertices, mixing):
    graph = Drawn(tmp_path, "lfr", vertices=vertices, mixing=mixing, **DENSE)
    assert graph.degree.mean() == pytest.approx(25, rel=0.01)
    assert 48 <= graph.degree.max() <= 50
    assert graph.mixing == pytest.approx(mixing, abs=0.005)
    assert np.abs(graph.leaving - mixing * graph.degree).max() < 2
    assert graph.sizes.min() >= 20 and graph.sizes.max() <= 100


@pytest.mark.parametrize("degree_exponent, community_exponent", [(2, 1), (3, 2)])
def test_lfr_follows_its_power_laws(tmp_path, degree_exponent, community_exponent):
    def exponent(values, low):
        """From the counts in two octaves, whose ratio is 2 ** (exponent - 1)."""
        first, second = np.histogram(values, np.array([1, 2, 4]) * low - 0.5)[0]
        return 1 + np.log2(first / second)

    laws = {"degree_exponent": degree_exponent, "community_exponent": community_exponent}
    graph = Drawn(tmp_path, "lfr", vertices=15000, degree=10, max_community=200, **laws)
    assert exponent(graph.degree, 15) == pytest.approx(degree_exponent, abs=0.15)
    assert exponent(graph.sizes, 25) == pytest.approx(community_exponent, abs=0.25)


def test_lfr_wires_huge_communities_in_layers(tmp_path, small_blocks):
    graph = Drawn(
        tmp_path, "lfr", vertices=12000, degree=12, max_degree=30, communities=3, mixing=0.2
    )
    assert len(graph.sizes) == 3
    assert graph.degree.mean() == pytest.approx(12, rel=0.005)
    assert graph.mixing == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    "settings", [{"communities": 2}, {"communities": 100}, {"degree": 3}, {"vertices": 101}]
)
def test_lfr_derives_workable_bounds_from_any_one_setting(tmp_path, settings):
    counts = generate("lfr", tmp_path, **{"vertices": 4000, **settings}).counts
    assert counts["mean_degree"] == pytest.approx(settings.get("degree", 20), rel=0.04)
    assert counts["mixing"] == pytest.approx(0.3, abs=0.02)


def test_an_overlapping_lfr_vertex_splits_its_edges_evenly(tmp_path):
    graph = Drawn(tmp_path, "lfr", vertices=3000, overlap=0.1, memberships=3, mixing=0.1, **DENSE)
    links = np.zeros(graph.member.shape)
    for ends in (graph.edges, graph.edges[:, ::-1]):
        np.add.at(links, ends[:, 0], graph.member[ends[:, 1]])
    several = graph.seats == 3
    assert several.sum() >= 298
    shares = (links / graph.degree[:, None])[several][graph.member[several]]
    assert shares.mean() == pytest.approx(0.3, abs=0.02) and shares.min() > 0.2


@pytest.mark.parametrize("communities, overlap", [(40, 0), (40, 0.2), (4, 0.5), (3, 0.9)])
def test_planted_meets_its_degree_and_mixing(tmp_path, communities, overlap):
    graph = Drawn(
        tmp_path, "planted", vertices=4000, degree=24, communities=communities, overlap=overlap
    )
    assert graph.degree.mean() == pytest.approx(24, rel=0.02)
    assert graph.mixing == pytest.approx(0.2, abs=0.01)
    assert np.ptp(graph.sizes) <= overlap * graph.sizes.mean()


def test_certain_probabilities_give_cliques_and_multipartite_graphs(tmp_path):
    cliques = Drawn(tmp_path, "planted", vertices=50, communities=10, inside=1, outside=0)
    assert len(cliques.edges) == 10 * 10 and cliques.inside.all()
    parts = Drawn(tmp_path, "planted", vertices=50, communities=10, inside=0, outside=1)
    assert len(parts.edges) == 50 * 45 / 2 and not parts.inside.any()
    empty = generate("planted", tmp_path, vertices=50, inside=0, outside=1e-300)
    assert empty.edges.read_text() == "" and empty.counts["isolated_vertices"] == 50


def test_attributed_is_syn1k_by_default(tmp_path, small_blocks):
    graph = Drawn(tmp_path, "attributed")
    assert graph.sizes.tolist() == [250] * 4
    assert graph.inside.sum() / (1000 * 249 / 2) == pytest.approx(0.05, rel=0.04)
    assert (~graph.inside).sum() / (1000 * 750 / 2) == pytest.approx(0.01, rel=0.05)
    rows = pd.read_csv(graph.files.attributes)
    assert not rows.duplicated().any()
    rates = np.sort(pd.crosstab(rows.attribute, graph.member.argmax(axis=1)[rows.vertex]) / 250)
    assert rates.shape == (50, 4)
    assert rates[:, 3].mean() == pytest.approx(0.4, abs=0.015)
    assert rates[:, :3].mean() == pytest.approx(0.1, abs=0.005)


def test_many_attributes_stay_sparse(tmp_path):
    files = generate("attributed", tmp_path, attributes=100_000, attributes_per_vertex=10)
    rows = pd.read_csv(files.attributes)
    assert len(rows) == files.counts["attribute_rows"] == pytest.approx(10_000, rel=0.04)
    assert rows.attribute.nunique() == files.counts["attributes"] > 9000


def test_a_folder_that_another_run_is_writing_is_refused(tmp_path):
    with draft(tmp_path / "graph") as folder:
        (folder / "edges.txt").write_text("0 1\n")
        with pytest.raises(InputError, match="another graphops run is writing there"):
            generate("planted", tmp_path / "graph", vertices=200)
    assert [path.name for path in tmp_path.rglob("*")] == ["graph", "edges.txt"]


def test_a_second_run_replaces_the_first(tmp_path):
    generate("attributed", tmp_path, format="parquet")
    (tmp_path / ".graphops-generating-killed").mkdir()
    generate("planted", tmp_path, vertices=200)
    assert sorted(p.name for p in tmp_path.iterdir()) == ["edges.txt", "graph.json", "truth.csv"]


@pytest.mark.parametrize("earlier_run", [False, True])
@pytest.mark.parametrize("name", ["edges.txt", "truth.csv", "graph.json", "edges.parquet/mine"])
def test_the_users_files_are_never_replaced(tmp_path, earlier_run, name):
    if earlier_run:
        generate("planted", tmp_path, vertices=200, format="parquet")
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("[1, 2]\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="new or empty folder"):
        generate("planted", tmp_path, vertices=200)
    assert contents(tmp_path) == before


def test_a_failed_run_keeps_the_earlier_graph(tmp_path):
    files = generate("planted", tmp_path, vertices=200)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="neighbours inside"):
        generate("planted", tmp_path, vertices=200, communities=100)
    with pytest.raises(InputError, match="output folder"):
        generate("planted", files.edges)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "kind, settings, message",
    [
        ("grid", {}, "planted, lfr, attributed"),
        ("lfr", {"inside": 0.1}, "no setting 'inside'.*max_degree"),
        ("lfr", {"mixing": 1.5}, "mixing=1.5"),
        ("lfr", {"degree": float("nan")}, "degree=nan"),
        ("lfr", {"seed": -1}, "seed"),
        ("lfr", {"format": "gml"}, "text or parquet"),
        ("lfr", {"max_degree": 10}, "at most max_degree"),
        ("lfr", {"max_degree": 200, "max_community": 50}, "more inside neighbours"),
        ("lfr", {"min_community": 500, "max_community": 100}, "min_community"),
        ("lfr", {"communities": 7, "max_community": 100}, "cannot hold"),
        ("lfr", {"degree": 2, "max_degree": 500}, "at least"),
        ("lfr", {"vertices": 1000, "min_community": 2, "community_exponent": 3}, "too small"),
        ("planted", {"inside": 0.1}, "both"),
        ("planted", {"inside": 0.1, "outside": 0.01, "degree": 5}, "not both"),
        ("planted", {"communities": 1}, "neighbours outside"),
        ("attributed", {"attributes_per_vertex": 40}, "out of reach"),
    ],
)
def test_impossible_settings_are_refused(tmp_path, kind, settings, message):
    with pytest.raises(InputError, match=message):
        generate(kind, tmp_path / "g", **settings)
    assert not (tmp_path / "g").exists()
