"""The quick parse of plain integers takes just what it can read exactly."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphops
from graphops import InputError
from graphops.readers.text import chunks, table
from graphops.readers.text.integers import plain_integers

NUMBER = st.integers(0, 19).flatmap(lambda digits: st.integers(-(10**digits), 10**digits)).map(str)
ODD = st.sampled_from(
    [
        "",
        "007",
        "00",
        "-",
        "-0",
        "-01",
        "--1",
        "1-",
        "+1",
        "1.5",
        "1e3",
        "1 ",
        "1\r",
        "1/",
        ":",
        "é",
        "#",
    ]
)
ROW = st.tuples(NUMBER, NUMBER).map(",".join)
ODD_ROW = st.lists(NUMBER | ODD, max_size=3).map(",".join)


@settings(max_examples=300)
@given(st.lists(ROW, max_size=5), ODD_ROW | ROW, st.integers(0, 5), st.sampled_from(["\n", "\r\n"]))
def test_it_agrees_with_python_or_declines(rows, odd, at, end):
    text = "".join(row + end for row in [*rows[:at], odd, *rows[at:]])
    found = plain_integers(text.encode(), ord(","), 2)
    if (
        re.fullmatch(r"(N,N\r?\n|\n)*".replace("N", "(0|-?[1-9][0-9]{0,17})"), text)
        and text.strip()
    ):
        assert found.T.tolist() == [list(map(int, row.split(","))) for row in text.split()]
    else:
        assert found is None or not text.strip()


@pytest.fixture
def large(tmp_path, monkeypatch):
    """A weighted path of 3,000 edges in many chunks, with one more line in the middle."""
    monkeypatch.setattr(table, "_KERNEL_BYTES", 0)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 4096)

    def write(line):
        rows = [f"{vertex}\t{vertex + 1}\t{vertex % 7 + 1}" for vertex in range(3000)]
        text = "\n".join(["source\ttarget\tweight", *rows[:2000], line, *rows[2000:]])
        (tmp_path / "edges.tsv").write_text(text)
        return tmp_path / "edges.tsv"

    return write


@pytest.mark.parametrize(("line", "more"), [("# note", 0), ("007\t7\t0.5", 1)])
def test_other_chunks_are_read_as_ever(large, client, line, more):
    with graphops.open_graph(large(line), client=client) as graph:
        assert (graph.vertex_count, graph.edge_count) == (3001 + more, 3000 + more)
        assert graph.volume == 2 * sum(vertex % 7 + 1 for vertex in range(3000)) + more


def test_a_bad_line_is_still_named(large, client):
    refusal = pytest.raises(InputError, match="line 2002: expected 3")
    with refusal, graphops.open_graph(large("5\t6"), client=client):
        pass
