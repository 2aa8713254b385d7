"""Delimited text as people save it."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from itertools import pairwise

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphops import InputError
from graphops.readers import limits, splits
from tests.readers import support
from tests.support import read_graph

TRIANGLE = {frozenset("ab"): 1.5, frozenset("bc"): 2.0, frozenset("ca"): 0.25}
CLEAN = "source,target,weight\na,b,1.5\nb,c,2\nc,a,0.25\n"


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("edges.csv", data)
    return buffer.getvalue()


PACKINGS = {
    "": bytes,
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".zst": lambda data: pa.compress(data, "zstd", asbytes=True),
    ".zip": zipped,
}


@pytest.fixture(scope="module")
def read(client, tmp_path_factory):
    def read(content, name="edges.csv", **options):
        path = tmp_path_factory.mktemp("text") / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(path, client=client, **options)

    return read


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    """The edges that the reader alone finds, which is much quicker than a whole ingest."""

    def parse(content, name):
        (path := tmp_path_factory.mktemp("text") / name).write_bytes(content)
        return support.read(path).edges

    return parse


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "a b 1.5\nb c 2\nc a .25",
        "  a    b  1.5 \n b\tc 2\nc   a 0.25\n\n",
        "FROM;TO;Score\na;b;1,5\nb;c;2\nc;a;0,25\n",
        "weight|dst|src\n1.5|b|a\n2|c|b\n0.25|a|c\n",
        '"node1","node2","combined_score"\n"a","b","1.5"\n"b","c","2"\n"c","a","0.25"\n',
        "# A graph\n# source\ttarget\tweight\na\tb\t1.5\n\nb\tc\t2\n# more\nc\ta\t0.25\n",
        "Friendships in May\n\n" + CLEAN,
        ",source,target,weight\n0,a,b,1.5\n1,b,c,2\n2,c,a,0.25\n",
        ":START_ID,:END_ID,:TYPE,weight:float\na,b,KNOWS,1.5\nb,c,KNOWS,2\nc,a,KNOWS,0.25\n",
        CLEAN.replace("\n", "\r"),
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(read, text):
    assert read(text).edges == TRIANGLE


NAMES = st.text("abcXYZé漢09 ,;'\"-.", min_size=1, max_size=6).map(lambda text: f"n{text}z")


@given(
    rows=st.dictionaries(
        st.frozensets(NAMES, min_size=2, max_size=2), st.integers(1, 99), min_size=1, max_size=12
    ),
    delimiter=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    packing=st.sampled_from(list(PACKINGS)),
)
def test_a_random_graph_survives_each_delimited_form(
    parse, rows, delimiter, ending, encoding, quoting, packing
):
    text, mark = io.StringIO(), "," if delimiter == ";" else "."
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerow(["source", "target", "weight"])
    writer.writerows([*sorted(pair), f"{weight}{mark}5"] for pair, weight in rows.items())
    found = parse(PACKINGS[packing](text.getvalue().encode(encoding)), f"edges.csv{packing}")
    assert found == {pair: weight + 0.5 for pair, weight in rows.items()}


@given(
    pairs=st.sets(st.frozensets(st.integers(-5, 10**12), min_size=2, max_size=2), min_size=1),
    gap=st.sampled_from([" ", "   ", "\t", ",", ", ", ";", "|"]),
    comment=st.sampled_from(["", "# made by a script\n", "% 3 4\n"]),
)
def test_integer_pairs_with_no_header_survive(parse, pairs, gap, comment):
    text = comment + "".join(gap.join(map(str, pair)) + "\n" for pair in pairs)
    assert parse(text.encode(), "edges.txt") == {frozenset(map(str, pair)): 1 for pair in pairs}


def test_ids_reach_the_result_unchanged(cluster, tmp_path):
    ids = [
        "007",
        "7",
        "9" * 19,
        "1" * 25,
        "NA",
        "null",
        "1e5",
        "Zoë",
        "東京",
        "Ann Lee",
        "Lee, Ann",
    ]
    with open(tmp_path / "edges.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("source", "target"), *pairwise(ids)])
    assert sorted(cluster(tmp_path / "edges.csv").labels.index) == sorted(ids)


def test_a_windows_code_page_keeps_its_accents(read):
    assert read("from,to\nZoë,André\nAndré,Renée\n".encode("cp1252")).ids == [
        "André",
        "Renée",
        "Zoë",
    ]


def test_a_text_id_after_a_million_integer_rows_makes_all_text(read):
    text = "".join(f"{row % 999} {row % 1000}\n" for row in range(1_000_000)) + "7 007\n"
    assert {"7", "007", "999"} < set(read(text, "edges.txt").ids)


@pytest.mark.parametrize("third", ["1700000001", "2024-01-31", "friend"])
def test_times_and_text_are_not_weights(read, third):
    assert set(read(f"1 2 {third}\n2 3 {third}\n3 1 {third}\n", "e.txt").edges.values()) == {1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "edges.csv.*empty"),
        ("1,2\n2,3\n4\n5,6\n", "edges.csv, line 3: expected 2"),
        (CLEAN + "a,d,-1\n", "edges.csv, line 5: the weight -1.* is negative"),
        (CLEAN + "a,d,nan\n", "edges.csv, line 5: the weight is NaN"),
        (CLEAN + ",d,1\n", "edges.csv, line 5: .* id is missing"),
        (gzip.compress(CLEAN.encode() * 999)[:-20], "edges.csv: the archive is truncated"),
        (b"\x80\x04\x95abc", "edges.csv is a pickle"),
    ],
    ids=["empty", "ragged", "negative", "nan", "no id", "truncated", "pickle"],
)
def test_bad_input_names_file_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_bad_row_deep_in_a_split_file_has_its_line(read, monkeypatch):
    monkeypatch.setattr(splits, "SPLIT_BYTES", 100_000)
    rows = [f"{row} {row + 1} 1.5\n" for row in range(60_000)]
    assert len(read("".join(rows)).edges) == 60_000
    rows[54_320] = "5 6 heavy\n"
    with pytest.raises(InputError, match=r"edges.csv, line 54321: the weight 'heavy'"):
        read("".join(rows))


def test_an_endless_line_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="longer than the limit"):
        read("1 2\n" + "3" * (8 << 20))


def test_zero_weights_are_dropped_and_an_edgeless_graph_is_unplaced(cluster, tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,weight\na,b,0\nc,c,1\n")
    result = cluster(tmp_path / "edges.csv", no_report=False)
    assert result.labels.to_dict() == {"a": -1, "b": -1, "c": -1}
    assert (result.run["graph"]["zero_weights"], result.run["graph"]["self_loops"]) == (1, 1)


def test_a_folder_of_parts_is_one_table(client, tmp_path):
    header, *rows = CLEAN.splitlines(keepends=True)
    for number, row in enumerate(rows):
        (tmp_path / f"part-{number}.csv").write_text(header + row)
    (tmp_path / "_SUCCESS").touch()
    assert read_graph(tmp_path, client=client).edges == TRIANGLE
