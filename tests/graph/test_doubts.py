"""Doubts about an ingested graph, and what ``inspect`` makes of them."""

import warnings

import networkx as nx
import pytest

import graphops
from graphops.pipeline.inspection import inspect_graph, inspection_rows

PAIRS = list(nx.karate_club_graph().edges)


def lines(template):
    return "".join(template.format(a=a, b=b, k=(a + b) % 3) + "\n" for a, b in PAIRS)


@pytest.fixture
def doubts(client, tmp_path):
    def find(content, **options):
        (tmp_path / "e.csv").write_text(content, "utf-8")
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            with graphops.open_graph(tmp_path / "e.csv", client=client, **options):
                return [str(w.message) for w in heard if w.category is graphops.InputWarning]

    return find


@pytest.mark.parametrize(
    ("content", "says", "settled"),
    [
        (lines("{a},{b}") + "3,NA\n", "NA looks like a missing", {"vertices": ["NA"]}),
        (lines("v{a},v{b}") + "v3,\\N\n", "\\N looks like a missing", {"vertices": ["\\N"]}),
        (lines("{a},{b}") + lines("{b},-1"), "-1 looks like a missing", {"vertices": [-1]}),
        (lines("{a},{b},{k}"), "weight 0", {"unweighted": True}),
        ("34 78\n" + lines("{a} {b}"), "numbers of vertices and edges", {"header": True}),
        (
            "Giver,Taker\n"
            + lines("Ann{a}x,Ann{b}x").translate(str.maketrans("0123456789", "abcdefghij")),
            "like a header",
            {"header": False},
        ),
        (lines("v{a},v{b}") + "V1,v2\n", "only in case", {"vertices": ["v1", "V1"]}),
        (lines("é{a},é{b}") + "e\u03011,é2\n", "Unicode form", None),
        (lines("v {a},v {b}") + "v\xa01,v 2\n", "blanks", None),
        (lines("a{a}_{b},b{a}_{b}"), "no two edges share", None),
        (lines("<[{a},{b}]>"), "brackets", None),
        (lines('v{a},"v{b};v{k}"'), "--format adjacency", {"format": "adjacency"}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubt_is_one_warning(doubts, content, says, settled):
    (warning,) = doubts(content)
    assert says in warning
    assert settled is None or doubts(content, **settled) == []


@pytest.mark.parametrize(
    "content",
    [
        lines("C{a},C{b}").replace("C11", "NA"),
        lines('"Lee, Ann {a}","Lee, Ann {b}"'),
        lines("sp|P{a}|G{a} (human)\tsp|P{b}|G{b} (human)"),
    ],
    ids=["Namibia", "surnames", "accessions"],
)
def test_odd_but_real_ids_draw_none(doubts, content):
    assert doubts(content) == []


@pytest.mark.filterwarnings("ignore::graphops.InputWarning")
@pytest.mark.parametrize(
    ("content", "options"),
    [
        (lines("{a},{b}"), []),
        (lines("{a},{b}") + lines("{b},{a}"), []),
        (lines("{a},{b}") + "1,0\n", ["--directed"]),
        (lines("u{a},i{b}"), ["--bipartite"]),
        ("userId,movieId\n" + lines("{a},{b}") + "1,0\n", ["--bipartite"]),
        (lines("{a},{b},-1{k}"), ["--negative repel|drop|abs"]),
    ],
    ids=["plain", "mirrored", "directed", "two-mode", "equal ids", "signed"],
)
def test_inspect_names_the_options_that_a_file_needs(tmp_path, content, options):
    (tmp_path / "e.csv").write_text(content)
    found = inspect_graph(tmp_path / "e.csv")
    assert list(found["suggested"]) == options
    assert all(option in str(inspection_rows(found)) for option in options)
