"""Choosing the ends and the weight from the names and the values together."""

import random

import dask.dataframe as dd
import pandas as pd
import pytest

from graphops import InputError
from graphops.readers.edges import open_edges
from graphops.readers.source import ReadOptions
from tests.readers.support import edges_of, random_graph, read

GRAPH = random_graph(random.Random(1))
NAMED = random_graph(random.Random(2), named=True)


def text(template, header="", graph=GRAPH):
    return header + "".join(
        template.format(a=a, b=b, w=w, n=n, t=30_000 + n // 3, k=n % 3, p=0.1 ** (n + 3)) + "\n"
        for n, (a, b, w) in enumerate(graph.edges(data="weight"))
    )


@pytest.mark.parametrize(
    ("template", "header", "weighted"),
    [
        ("{n}7 {a} {b} {w}", "from to weight\n", True),
        ("x{n}\t{a}\t{b}\t{w}", "#link_id\tpayer\tpayee\tweight\n", True),
        ("{a} {b} {w}", "# edges with weight\n", True),
        ("{a},{b},{p}", "gene_a,gene_b,adj.P.Val\n", False),
        ("{a},{b},{k}", "head,tail,predicate\n", False),
        ("{a},{b},{w}", "a,b,neg_log10_pvalue\n", True),
        ("{a},{b},2020-01-0{w},2021-01-0{w}", "tutor,student,from,to\n", False),
        ("{a},{b},199{w},201{w}", "tutor,student,start,end\n", False),
        ("{a} {b} {w}", f"{len(GRAPH)} {GRAPH.size()}\n", True),
        ("{a} {b} {w}", "# gene distance table\n", True),
        ("{a} <-> {b} {w}", "", True),
        ("{a} {b} {w} 15000{t}", "", True),
        ("{a},{b}", "employee_id,manager_id\n", False),
        ("{a},{b}", "lender_id,borrower_id\n", False),
    ],
)
def test_clear_evidence_needs_no_warning(saved, template, header, weighted):
    found = read(saved(text(template, header)))
    assert (found.edges, found.warnings) == (edges_of(GRAPH, weighted), [])


def test_a_header_of_a_gene_and_its_target(saved):
    found = read(saved(text("{a}\t{b}", "miRNA\tTarget\n", NAMED)))
    assert found.edges == edges_of(NAMED, False)


@pytest.mark.parametrize(
    ("template", "header", "weighted", "says", "settled"),
    [
        ("{n},{a},{b}", "", False, "counts the rows", {"source": "2", "target": "3"}),
        ("{t} {a} {b}", "", False, "clock", {"source": "2", "target": "3"}),
        ("{t} {a} {b} c{w} c{k}", "", False, "clock", {"source": "2", "target": "3"}),
        ("{k} {a} {b} {w}", "", True, "few values", {"source": "2", "target": "3"}),
        ("{a} {b} {w} {k}", "", True, "--weight 3", {"weight": "3"}),
        ("{a} {b} {p}", "", False, "--weights pvalue", {"unweighted": True}),
        ("{a},{b},{p}", "query,hit,E-value\n", False, "--weight 3", {"unweighted": True}),
        ("{a},{b},-", "from,to,score\n", False, "missing", {"unweighted": True}),
        ("{a},{b}", "customerId,productId\n", False, "--bipartite", {"bipartite": True}),
    ],
)
def test_a_guess_is_said_and_an_option_settles_it(saved, template, header, weighted, says, settled):
    path = saved(text(template, header))
    found = read(path)
    assert found.edges == edges_of(GRAPH, weighted)
    assert len(found.warnings) == 1 and says in found.said
    assert read(path, **settled).warnings == []


def test_a_clock_over_pairs_that_return_is_no_weight(saved):
    pairs = list(GRAPH.edges) * 2
    found = read(saved("".join(f"{a} {b} {7 * n + n % 3}\n" for n, (a, b) in enumerate(pairs))))
    assert found.edges == edges_of(GRAPH, False) and "--unweighted" in found.said


def test_a_null_mark_is_no_shared_id(saved):
    number = {name: at if at % 5 else "\\N" for at, name in enumerate(NAMED)}
    found = read(
        saved("".join(f"LH,\\N,{a},{number[a]},{b},{number[b]}\n" for a, b in NAMED.edges))
    )
    assert found.edges == edges_of(NAMED, False) and "--source 3 --target 5" in found.said


def test_a_sorted_start_does_not_hide_the_ids(saved):
    rng = random.Random(0)
    pairs = sorted((rng.randrange(3000), rng.randrange(3000)) for _ in range(9000))
    assert read(saved("".join(f"{a} {b} {rng.randint(1, 400)}\n" for a, b in pairs))).warnings == []
    found = read(saved("".join(f"{n} {a} {b}\n" for n, (a, b) in enumerate(pairs))))
    assert found.rows == sorted((str(a), str(b), 1) for a, b in pairs)


def test_rows_of_neighbours_name_their_format(saved):
    rows = [[(v + step) % 12 for step in (0, 1, 2, 5)] for v in range(12)]
    path = saved("id,n1,n2,n3\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    assert "--format adjacency" in read(path).said
    expected = sorted((str(row[0]), str(other), 1) for row in rows for other in row[1:])
    assert read(path, format="adjacency").rows == expected


@pytest.mark.parametrize("row", ['a,"b;c"', "a\tb,c", "a,\"['b', 'c']\"", "a,b|c", "a: b c"])
def test_a_list_in_a_cell_is_split_on_request(saved, row):
    assert read(saved(row + "\n"), format="adjacency").rows == [("a", "b", 1), ("a", "c", 1)]


@pytest.mark.parametrize("header", ["Id,Label,Group\n", "node,name,team\n"])
def test_a_table_of_vertices_is_not_edges(saved, header):
    rows = "".join(f"{at},{name},{at % 3}\n" for at, name in enumerate(NAMED))
    assert "--vertices" in read(saved(header + rows)).said


@pytest.mark.parametrize(("column", "kind"), [("km", "distance"), ("FDR", "pvalue")])
def test_a_small_is_strong_column_is_the_weight_only_on_request(saved, column, kind):
    path = saved(text("{a},{b},{n},{w}", f"from,to,lanes,{column}\n"))
    assert read(path).edges == edges_of(GRAPH, False)
    assert list(read(path).hints) == [f"--weights {kind}"]
    assert read(path, weights=kind).edges == edges_of(GRAPH)
    with pytest.raises(InputError, match="name the column with --weight"):
        read(saved(text("{a},{b},{n},{w}", "from,to,x,z\n")), weights=kind)


@pytest.mark.parametrize("content", ["a,b,1\nb,c,-2\n", "a\tb-1\nb\tc--2,a-0\n", "*Arcs\n1 2 -2\n"])
def test_a_negative_weight_needs_a_meaning(saved, content):
    with pytest.raises(InputError, match=r"line 2: .*-2 is negative.* repel .* drop .* abs "):
        read(saved(content))
    assert min(row[2] for row in read(saved(content), negative="drop").rows) == -2


def test_a_dask_frame_shares_the_chooser(tmp_path):
    frame = pd.DataFrame([(n, *edge) for n, edge in enumerate(GRAPH.edges)], columns=list("pqr"))
    opened = open_edges(dd.from_pandas(frame, npartitions=1), ReadOptions(), tmp_path)
    assert (opened.details["source"], opened.details["target"]) == ("q", "r")


def test_signs_that_are_not_read_draw_a_warning(saved):
    path = saved("source,target,sign\na,b,+\nb,c,-\n")
    assert "--negative has no effect" in read(path, negative="repel").said
