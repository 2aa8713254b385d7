import shutil
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pytest

import graphops

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = ["<script>", "</title></svg><b>", '"><img src=x>', "&amp; {{ 7 * 7 }}", "x" * 300]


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


@pytest.fixture(scope="module")
def address(client, tmp_path_factory):
    """The report of 20 cliques, the first of which has markup for ids and for its attribute."""
    folder = tmp_path_factory.mktemp("report")
    names = [*MARKUP, *(f"v{vertex}" for vertex in range(5, 100))]
    graph = nx.relabel_nodes(nx.ring_of_cliques(20, 5), dict(enumerate(names)))
    teams = ["<i>red</i>"] * 5 + [f"team {vertex // 5}" for vertex in range(5, 100)]
    attributes = pa.table({"vertex": names, "team": teams})
    result = graphops.cluster(
        graph, method="leiden", attributes=attributes, out=folder / "out", client=client, quiet=True
    )
    return Path(result.path, "report.html").as_uri()


@pytest.fixture
def page(browser, address):
    """The open report, which must log nothing and fetch nothing but itself."""
    page = browser.new_page()
    page.set_default_timeout(120_000)
    logged, requested = [], []
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", logged.append)
    page.on("request", lambda request: requested.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert logged == []
    assert requested == [address]


def visible_rows(page):
    return page.locator("#communities tbody tr:visible")


def test_ids_and_attributes_show_as_text(page):
    page.fill("input", "<script>")
    (row,) = visible_rows(page).all_inner_texts()
    for text in (*MARKUP[:4], "<i>red</i>"):
        assert text in row
    visible_rows(page).click()
    assert "<script>" in page.inner_text("aside")
    assert page.locator("script").count() == 1
    assert page.locator("img, svg b, bdi *").count() == 0


def test_search_and_selection(page):
    assert visible_rows(page).count() == 12
    page.fill("input", "V97")
    (row,) = visible_rows(page).all_inner_texts()
    assert "team 19" in row
    assert page.locator(".found").get_attribute("data-name") == "v97"
    page.fill("input", "nobody")
    assert "Nothing in this report matches" in page.inner_text("#communities")
    page.fill("input", "")

    page.click(".map g[data-c='17']")
    assert page.locator(".graph g:not(.dim)").count() == 5
    assert page.locator("tr.chosen:visible").get_attribute("data-c") == "17"
    page.keyboard.press("Escape")
    assert page.locator(".dim").count() == 0
    page.click("text=Show all")
    assert visible_rows(page).count() == 20


@pytest.mark.parametrize("width", [340, 720, 1200])
def test_nothing_sticks_out_of_the_window(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
