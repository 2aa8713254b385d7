import itertools
import math
import re
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from graphops.result.picture.community_map import map_scene
from graphops.result.picture.scene import Ranking


def picture(result):
    """The drawing that a notebook shows."""
    return ElementTree.fromstring(re.search("<svg.*</svg>", result._repr_html_())[0])


def name_of(group):
    return group.find("title").text.partition(":")[0]


def circles(scene):
    return {
        name_of(group): [float(group.find("circle").get(name)) for name in ("cx", "cy", "r")]
        for group in scene.findall("g")
    }


def assert_apart_and_on_the_page(discs):
    for x, y, r in discs:
        assert r <= x <= 720 - r and r <= y <= 540 - r
    for first, second in itertools.combinations(discs, 2):
        assert math.dist(first[:2], second[:2]) >= first[2] + second[2]


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(2), nx.star_graph(80), nx.complete_graph(30), nx.caveman_graph(40, 3)],
    ids=["pair", "star", "clique", "pieces"],
)
def test_every_vertex_and_edge_is_drawn_and_none_is_hidden(cluster, graph):
    scene = picture(cluster(graph, method="leiden"))
    discs = circles(scene)
    assert_apart_and_on_the_page(discs.values())
    at = {(x, y): int(name) for name, (x, y, _) in discs.items()}
    paths = "".join(path.get("d") for path in scene.findall("path"))
    ends = np.array(re.findall(r"[\d.]+", paths), float).reshape(-1, 2, 2)
    assert sorted(sorted(at[tuple(end)] for end in line) for line in ends) == sorted(
        map(sorted, graph.edges)
    )


def test_a_vertex_lies_nearest_to_its_own_community(cluster):
    result = cluster(nx.planted_partition_graph(6, 25, 0.4, 0.02, seed=1), method="leiden")
    discs = circles(picture(result))
    xy = np.array([discs[str(vertex)][:2] for vertex in result.labels.index])
    labels = result.labels.to_numpy()
    centres = np.array([xy[labels == community].mean(axis=0) for community in range(6)])
    nearest = np.linalg.norm(xy[:, None] - centres, axis=2).argmin(axis=1)
    assert (nearest == labels).mean() > 0.95


def test_a_vertex_in_two_communities_is_a_pie_of_its_weights(cluster, karate):
    result = cluster(karate, method="pgfc", k=4, fuzziness=2.5)
    members = result.memberships.query("member")
    assert members["vertex"].duplicated().any()
    for group in picture(result).findall("g"):
        own = members[members["vertex"] == int(name_of(group))]
        assert re.findall(r"(\d+) \(", group.find("title").text) == list(map(str, own["community"]))
        assert len(group.findall("path")) == len(own) - 1
        for wedge in group.findall("path"):
            x, y, start_x, start_y = map(float, re.findall(r"[\d.]+", wedge.get("d"))[:4])
            turn = math.atan2(start_x - x, y - start_y) / math.tau % 1
            assert turn == pytest.approx(own["weight"].max() / own["weight"].sum(), abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 3, 20, 1_000_000])
def test_the_map_has_the_largest_communities_apart(count):
    rng = np.random.default_rng(count)
    sizes = (10 * rng.pareto(0.8, count)).astype(np.int64) + 1
    mapped = min(count, 60)
    links = np.triu(rng.integers(0, 9, (mapped, mapped)), 1).astype(float)
    scene = map_scene(Ranking(np.arange(count), sizes), links + links.T)
    shown = [int(disc.name.split()[1]) for disc in scene.discs]
    assert sizes[shown].tolist() == np.sort(sizes)[::-1][:60].tolist()
    assert_apart_and_on_the_page([disc[:3] for disc in scene.discs])
