"""Random graphs in every format and layout, and damaged files of every format.

``GRAPHOPS_FUZZ_ROUNDS`` sets how many damaged copies of each are read.
"""

import os
import random
import resource
import time
from contextlib import suppress

import networkx as nx
import pandas as pd
import pytest

from graphops import InputError
from tests.readers.support import edges_of, random_graph, read
from tests.readers.writers import FORMATS


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_graph_with_no_warning(tmp_path, name):
    write, weighted, first = FORMATS[name]
    for seed in range(3):
        graph = random_graph(random.Random(f"{name} {seed}"))
        write(graph, tmp_path / name)
        found = read(tmp_path / name)
        assert found.edges == edges_of(nx.relabel_nodes(graph, lambda v: v - 1 + first), weighted)
        assert (len(found.vertices), found.warnings) == (len(graph), [])


def _rising(rng, count, low, high):
    return sorted(rng.randrange(low, high) for _ in range(count))


MISLEADING = {
    "n": lambda rng, count: range(count),
    "row": lambda rng, count: sorted(rng.sample(range(3 * count), count)),
    "ref": lambda rng, count: [f"r{row}" for row in range(count)],
    "seconds": lambda rng, count: _rising(rng, count, 20_000, 900_000),
    "when": lambda rng, count: [rng.randrange(15 * 10**8, 16 * 10**8) for _ in range(count)],
    "start": lambda rng, count: [f"2020-01-{rng.randint(10, 28)}" for _ in range(count)],
    "padj": lambda rng, count: [10 ** -rng.uniform(2, 12) for _ in range(count)],
    "hit": lambda rng, count: [10 ** -rng.uniform(5, 90) for _ in range(count)],
    "rel": lambda rng, count: [rng.choice(["likes", "knows"]) for _ in range(count)],
    "layer": lambda rng, count: _rising(rng, count, 1, 4),
}
LAYOUTS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False) or path,
    "bare": lambda frame, path: frame.to_csv(path, sep=" ", index=False, header=False) or path,
    "parquet": lambda frame, path: frame.to_parquet(path) or path,
    "dataframe": lambda frame, path: frame,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("extra", MISLEADING)
def test_a_misleading_column_is_left_out_or_draws_a_word(tmp_path, layout, extra):
    for seed in range(6):
        rng = random.Random(f"{layout} {extra} {seed}")
        graph, weighted = random_graph(rng, named=rng.random() < 0.5), rng.random() < 0.5
        header = [*rng.choice([("source", "target"), ("lender", "borrower")]), "weight"]
        frame = pd.DataFrame(list(graph.edges(data="weight")), columns=header)
        frame = frame if weighted else frame.iloc[:, :2]
        # With no header, 1, 2 and 3 after the ends may as well be weights.
        at = 0 if (layout, extra) == ("bare", "layer") else rng.choice([0, frame.shape[1]])
        frame.insert(at, extra, MISLEADING[extra](rng, len(frame)))
        with suppress(InputError):
            found = read(LAYOUTS[layout](frame, tmp_path / "edges"))
            assert found.warnings or found.edges == edges_of(graph, weighted), frame


_PIECES = [b"0", b"-1", b"999999999", b"9" * 30, b"1e999", b"nan", b"\xff", b"\0", "²é".encode()]
_PIECES += [bytes([mark]) for mark in b"\n\r\t ,;:=#%*!\"'\\()[]{}<>&"] + [b"null", b"[]", b"{}"]


def damaged(rng, content):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(min(len(content), rng.choice([40, 300, 10**6])) + 1)
        stop = at + rng.choice([0, 1, 1, 2, 5, 30, 10**6])
        start = rng.randrange(len(content) + 1)
        piece = rng.choice([b"", rng.choice(_PIECES), rng.randbytes(1), content[start:][:30]])
        content = content[:at] + piece + content[stop:]
    return content


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_gives_a_graph_or_an_input_error(tmp_path, name):
    rng, path = random.Random(name), tmp_path / name
    FORMATS[name][0](random_graph(rng), path)
    whole, outcomes = path.read_bytes(), set()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for _ in range(int(os.environ.get("GRAPHOPS_FUZZ_ROUNDS", 12))):
        path.write_bytes(damaged(rng, whole))
        options = rng.choice([{}, {}, {"directed": True}, {"bipartite": True, "negative": "abs"}])
        began = time.process_time()
        try:
            outcomes.add(len(read(path, **options).rows))
        except InputError as error:
            outcomes.add(str(error))
            assert name in str(error)
        assert time.process_time() - began < 30
    assert len(outcomes) > 1 or name.endswith("npz")
    assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak < 1 << 20  # KiB
