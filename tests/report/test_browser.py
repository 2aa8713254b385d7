"""The page in headless Chromium, on graphs of 100 and of 100,000 vertices with hostile ids."""

import csv
import shutil
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pytest

from graphops.pipeline import survey
from graphops.report import blocks, data, write_report
from graphops.result.level import Level
from graphops.storage.folder import Folder
from tests.nested import cluster_nested, nested_edges, vertex_id

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKS = "#map .marks a"


class Report:
    """An open report. Each step waits until the page has drawn the new place."""

    def __init__(self, page):
        self.page = page

    def step(self, action, *arguments):
        heading = self.page.query_selector("#panel h2")
        action(*arguments)
        self.page.wait_for_function("heading => !heading.isConnected", arg=heading)

    def click(self, selector):
        self.step(self.page.locator(selector).first.click)

    def find(self, text):
        self.page.fill("#search", text)
        self.step(self.page.keyboard.press, "Enter")

    def text(self, selector):
        return self.page.inner_text(selector)

    def count(self, selector):
        return self.page.locator(selector).count()

    def column(self, section, number):
        return self.page.locator(f"#{section} td:nth-child({number})").all_inner_texts()

    def saved(self, section):
        with self.page.expect_download() as download:
            self.page.click(f"#{section} .save")
        with open(download.value.path(), newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("the browser tests need chromium on PATH")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def opened(browser):
    """Open a result's report, which must log nothing and fetch nothing but itself."""
    page = browser.new_page(reduced_motion="reduce")
    page.set_default_timeout(60_000)
    logged, requested, addresses = [], set(), set()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: logged.append(str(message)))
    page.on("request", lambda request: requested.add(request.url.partition("#")[0]))

    def open_report(result, place=""):
        addresses.add(address := Path(result.path, "report.html").as_uri())
        page.goto(address + place)
        page.wait_for_selector("#panel h2")
        return Report(page)

    yield open_report
    markup = page.locator("img, bdi *, #panel script").count()
    page.close()
    assert (logged, requested, markup) == ([], addresses, 0)


@pytest.fixture(scope="module")
def small(client):
    teams = ["<i>red</i>" if n < 25 else f"team {n % 7}" for n in range(100)]
    attributes = pa.table({"vertex": list(map(vertex_id, range(100))), "team": teams})
    return cluster_nested(client, attributes=attributes)


@pytest.fixture(scope="module")
def large(client):
    return cluster_nested(client, 100_000, (20_000, 1000, 50))


@pytest.mark.parametrize("size", ["small", "large"])
def test_drill_down_go_back_sort_download_and_search(request, opened, size):
    result = request.getfixturevalue(size)
    finest = result.at_level(2)
    assert Path(result.path, "report.html").stat().st_size < 10**7
    report = opened(result)
    assert report.count(MARKS) == result.metrics["communities"]

    report.click(MARKS)
    assert report.count(MARKS) == (finest.communities["parent"] == 0).sum()
    report.click(MARKS)
    members = finest.members(0)
    assert report.count(MARKS) == len(members)
    assert report.count(f"{MARKS} path") == 2  # The two members that are shared are pies.
    assert report.count("#trail > *") == 3

    rows = report.saved("members")
    guarded = ["'" * vertex.startswith("=") + vertex for vertex in members["vertex"]]
    assert [row["vertex"] for row in rows] == guarded
    assert [float(row["weight"]) for row in rows] == pytest.approx(list(members["weight"]))
    report.page.click("#members th >> text=Share")
    report.page.click("#members th >> text=Share")
    assert report.column("members", 2)[:4] == ["40%", "60%", "90%", "100%"]
    assert report.saved("members")[0]["weight"] == "0.4"

    report.step(report.page.go_back)
    assert report.count("#trail > *") == 2
    report.click("#trail a")
    assert report.count(MARKS) == result.metrics["communities"]
    report.click("#level-choice a")
    assert report.count(MARKS) == result.at_level(0).metrics["communities"]
    report.click("#level-choice a >> nth=1")

    bridge = report.page.get_attribute("#bridges a", "title")
    last = vertex_id(result.run["graph"]["vertices"] - 2)
    for vertex in (*map(vertex_id, range(5)), bridge, last):
        report.find(vertex)
        assert vertex[:100] in report.text("#panel h2")
        assert report.count("#map .chosen") == 1
        explained = result.explain(vertex)
        for number, name in ((3, "edges"), (4, "expected")):
            shown = list(map(float, report.column("memberships", number)))
            assert shown == pytest.approx(list(explained[name]), rel=0.006)


def test_an_address_opens_the_same_view(opened, small):
    report = opened(small)
    report.find(vertex_id(3))
    before = report.text("#explorer"), report.page.inner_html("#map .all")
    report.page.reload()
    report.page.wait_for_selector("#why")
    assert (report.text("#explorer"), report.page.inner_html("#map .all")) == before
    report.step(report.page.evaluate, "location.hash = 'level=9&community=x&vertex=%zz'")
    assert "does not hold" in report.text("#panel .warning")


def test_neighbours_and_links_match_the_graph(opened, small):
    graph = nx.from_pandas_edgelist(nested_edges(100, (50, 25, 5)).to_pandas(), edge_attr="weight")
    report = opened(small, "#vertex=v60")
    weights = sorted((edge["weight"] for edge in graph["v60"].values()), reverse=True)
    assert list(map(float, report.column("strongest", 3))) == weights[:8]
    report.find("community 2")
    groups = small.labels.groupby(small.labels).groups
    cuts = [nx.cut_size(graph, groups[2], groups[other], "weight") for other in (0, 1, 3)]
    shown = list(map(float, report.column("neighbours", 2)))
    assert shown == sorted(filter(None, cuts), reverse=True)

    report.find("<i>RED")
    assert report.text("#panel h2").startswith("Community with team=<i>red</i>")
    assert report.column("attributes", 3) == ["25%"]
    report.find("zoe")
    assert "Zoë" in report.text("#panel h2")
    report.find("alone")
    assert "no edges" in report.text("#why")
    report.page.fill("#search", "nobody")
    assert "Nothing matches" in report.text("#found")


def test_the_keyboard_and_the_mouse_move_the_map(opened, small):
    report = opened(small)
    page, box = report.page, report.page.locator(MARKS).first.bounding_box
    start = box()
    page.mouse.move(x := start["x"] + start["width"] / 2, y := start["y"] + start["height"] / 2)
    page.mouse.down()
    page.mouse.move(x + 40, y)
    page.mouse.up()
    assert box()["x"] == pytest.approx(start["x"] + 40, abs=3) and "#" not in page.url
    page.focus("#map")
    page.keyboard.press("+")
    assert box()["width"] == pytest.approx(1.5 * start["width"], rel=0.06)
    page.keyboard.press("Tab")
    report.step(page.keyboard.press, "Enter")
    assert page.url.endswith("#community=0")
    report.step(page.keyboard.press, "Escape")
    assert report.text("#trail") == "Whole graph"
    page.keyboard.type("/v7")
    page.keyboard.press("ArrowDown")
    report.step(page.keyboard.press, "Enter")
    assert report.text("#panel h2")[:-1] == "Vertex v7"


def test_it_fits_a_narrow_screen_and_has_a_dark_theme(opened, small):
    report = opened(small)
    page = report.page
    for vertex, width in ((4, 340), (1, 720), (4, 1000)):
        page.set_viewport_size({"width": width, "height": 800})
        report.find(vertex_id(vertex))
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.eval_on_selector("#panel", "panel => panel.scrollWidth <= panel.clientWidth")
    colours = "['color', 'backgroundColor'].map(name => getComputedStyle(document.body)[name])"
    for scheme, is_dark in (("light", False), ("dark", True)):
        page.emulate_media(color_scheme=scheme)
        ink, paper = (int(colour[4:].split(",")[0]) for colour in page.evaluate(colours))
        assert (ink - paper) * (1 if is_dark else -1) > 180


def test_a_graph_too_large_for_the_page_says_so(opened, client, monkeypatch):
    for name, value in {
        "SKETCHED_VERTICES": 99,
        "_CENTRAL_CHOSEN": 20,
        "_CENTRAL_OTHER": 4,
    }.items():
        monkeypatch.setattr(survey, name, value)
    result = cluster_nested(client, 600, (300, 60, 4))
    report = opened(result, "#community=3")
    assert "graphops show" in report.text("#partial")
    assert "--community 3" in report.text("#members")
    assert report.column("members", 1)[:2] == list(result.members(3)["vertex"][:2])
    report.page.fill("#search", "nobody")
    assert "graphops show" in report.text("#found")


def test_short_of_room_every_vertex_stays_and_the_edges_are_thinned(opened, client, monkeypatch):
    result = cluster_nested(client, 600, (300, 60, 4))
    whole = blocks.size(data.explorer_data(Level.open(Folder.at(result.path))))
    monkeypatch.setattr(data, "ROOM", int(0.75 * whole))
    write_report(result)
    report = opened(result, "#level=2&vertex=v300")
    assert report.count("#partial") == 0
    assert "strongest edges" in report.text("#caption")
    graph = nx.from_pandas_edgelist(nested_edges(600, (300, 60, 4)).to_pandas(), edge_attr="weight")
    shown = dict(zip(report.column("strongest", 1), report.column("strongest", 3), strict=True))
    assert all(graph["v300"][other]["weight"] == float(weight) for other, weight in shown.items())
    assert max(map(float, shown.values())) == max(e["weight"] for e in graph["v300"].values())


def test_history_and_results_with_little_in_them(opened, cluster):
    before = cluster(nx.ring_of_cliques(4, 6), method="leiden")
    graph = nx.ring_of_cliques(4, 6)
    graph.add_edges_from(nx.complete_graph(12).edges)
    after = cluster(graph, method="leiden", previous=before.path, no_report=False)
    report = opened(after)
    report.click("#changes a")
    assert "merger of the earlier communities 0 (6 of its 6 members), 1" in report.text("#history")

    report = opened(cluster(nx.empty_graph(3), method="leiden", no_report=False))
    assert (report.text("#panel h2"), report.count(MARKS)) == ("No communities", 3)
    report = opened(cluster(nx.path_graph(2), method="leiden", no_report=False))
    report.click(MARKS)
    assert report.count(MARKS) == 2


def test_names_and_sides_are_shown_found_and_saved(opened, cluster):
    edges = pa.table({"source": [0, 0, 1, 1, 2, 2], "target": [1, 2, 1, 2, 0, 3]})
    names = pa.table({"vertex": [0, 0], "side": ["source", "target"], "name": ["Ann", "@Alien"]})
    result = cluster(edges, method="leiden", bipartite=True, names=names, no_report=False)
    report = opened(result, "#vertex=source:0")
    assert "(3 source, 4 target)" in report.text("header") and report.text("#panel h2") == "Ann"
    report.find("target:0")
    assert report.text("#panel h2") == "@Alien"
    assert (report.count(f"{MARKS} circle"), report.count(f"{MARKS} rect")) == (1, 2)
    report.find("ANN")
    report.find("alien")
    report.click("#memberships a")
    saved = [(row["vertex"], row["side"], row["name"]) for row in report.saved("members")]
    assert saved == [("2", "source", ""), ("0", "target", "'@Alien"), ("3", "target", "")]
