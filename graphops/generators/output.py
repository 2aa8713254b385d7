"""Draw a plan's blocks on Dask's threads and write the graph's files."""

import os
import shutil
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import dask
import numpy as np
import pyarrow as pa
import pyarrow.csv
from dask.system import CPU_COUNT

from graphops.buffers import table_of, to_arrow, to_numpy
from graphops.errors import InputError
from graphops.generators import plan
from graphops.generators.folder import MANIFEST, draft, write_manifest
from graphops.generators.plan import Block, Pairs, Plan, memberships
from graphops.generators.shuffle import collect, cut, spill
from graphops.jit import LOOKAHEAD, kernel, prefetch

Result = TypeVar("Result")

THREADS = min(CPU_COUNT, 4)
"""Each thread holds a block, so more of them would need more memory."""


@dataclass(frozen=True)
class Generated:
    """The files of a generated graph, and the realised counts that ``manifest`` records."""

    edges: Path
    truth: Path
    attributes: Path | None
    manifest: Path
    counts: dict[str, float]


def write(
    out: str | os.PathLike[str],
    model: Callable[[np.random.Generator], Plan],
    format: str,
    about: dict[str, Any],
) -> Generated:
    if "://" in str(out):
        raise InputError("Graphs are generated into a local folder: --out cannot be a URL.")
    out = Path(out).expanduser()
    edges = "edges.txt" if format == "text" else "edges.parquet"
    layout_rng, edge_rng, attribute_rng = np.random.default_rng(about["seed"]).spawn(3)
    with draft(out) as folder:
        graph = model(layout_rng)
        counts = _write_truth(graph.groups, folder / "truth.csv")
        counts |= _write_edges(graph, folder / edges, edge_rng)
        if counts["edges"] < graph.least_edges:
            raise InputError(
                f"These communities allow a mean degree of only {counts['mean_degree']:.3g}. "
                "They are too small for the inside edges (raise min_community or lower degree), "
                "or too few for the outside edges (lower max_community or mixing)."
            )
        if graph.attributes:
            counts |= _write_attributes(graph.attributes, folder / "attributes.csv", attribute_rng)
        write_manifest(folder, {**about, "counts": counts})
    attributes = out / "attributes.csv" if graph.attributes else None
    return Generated(out / edges, out / "truth.csv", attributes, out / MANIFEST, counts)


def _compute(tasks: Iterable[Callable[[], Result]]) -> tuple[Result, ...]:
    delayed = [dask.delayed(task, pure=False)() for task in tasks]
    return dask.compute(*delayed, scheduler="threads", num_workers=THREADS)


def _in_order(tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    """The tasks' results, of which only a few are in memory at once."""
    for first in range(0, len(tasks), THREADS):
        yield from _compute(tasks[first : first + THREADS])


def _text(pairs: Pairs, delimiter: str) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    options = pa.csv.WriteOptions(include_header=False, delimiter=delimiter, batch_size=16384)
    pa.csv.write_csv(table_of(left=pairs[0], right=pairs[1]), sink, options)
    return sink.getvalue()


def _write_truth(groups: np.ndarray, path: Path) -> dict[str, float]:
    def rows(first: int) -> pa.Buffer:
        vertex, label = memberships(groups[first : first + plan.BLOCK_ROWS])
        return _text((vertex + first, label), ",")

    with path.open("wb") as file:
        file.write(b"vertex,label\n")
        firsts = range(0, len(groups), plan.BLOCK_ROWS)
        file.writelines(_in_order([partial(rows, first) for first in firsts]))
    return {
        "vertices": len(groups),
        "communities": int(groups.max()) + 1,
        "overlapping_vertices": int((groups != groups[:, :1]).any(axis=1).sum()),
    }


def _write_edges(graph: Plan, path: Path, rng: np.random.Generator) -> dict[str, float]:
    scratch = path.with_name("blocks")
    scratch.mkdir()
    spills = [scratch / str(number) for number in range(len(graph.edges))]
    jobs = zip(graph.edges, rng.spawn(len(spills)), spills, strict=True)
    parts = sum(_compute(partial(spill, *job) for job in jobs)) // plan.BLOCK_ROWS + 1
    cuts = np.array(_compute(partial(cut, own, parts) for own in spills))
    degrees, counting = np.zeros(len(graph.groups), np.int32), threading.Lock()

    def finish(part: int) -> tuple[int, pa.Buffer | None]:
        ends = collect(spills, cuts[:, part], cuts[:, part + 1])
        with counting:
            inside = _count(*ends, graph.groups, degrees)
        if path.suffix == ".txt":
            return inside, _text(ends, " ")
        _write_parquet(ends, path / f"part-{part:05}.parquet")
        return inside, None

    tasks, inside_edges = [partial(finish, part) for part in range(parts)], 0
    for inside, text in _in_order(tasks) if path.suffix == ".txt" else _compute(tasks):
        inside_edges += inside
        if text is not None:
            with path.open("ab") as file:
                file.write(text)
    shutil.rmtree(scratch)
    edges = int(degrees.sum()) // 2
    return {
        "edges": edges,
        "isolated_vertices": int((degrees == 0).sum()),
        "mean_degree": float(degrees.mean()),
        "max_degree": int(degrees.max()),
        "mixing": (edges - inside_edges) / max(edges, 1),
    }


@kernel
def _count(source: np.ndarray, target: np.ndarray, groups: np.ndarray, degrees: np.ndarray) -> int:
    """Add the edges to the degrees, and return how many of them lie inside a community."""
    inside = 0
    for edge in range(len(source)):
        ahead = min(edge + LOOKAHEAD // 4, len(source) - 1)
        for end in (source[ahead], target[ahead]):
            prefetch(groups, end)
            prefetch(degrees, end)
        one, other, shared = source[edge], target[edge], False
        degrees[one] += 1
        degrees[other] += 1
        for own in range(groups.shape[1]):
            for theirs in range(groups.shape[1]):
                shared |= groups[one, own] == groups[other, theirs]
        inside += shared
    return inside


def _write_parquet(ends: Pairs, path: Path) -> None:
    """Ids in random order do not compress, and their range in a row group says nothing."""
    import pyarrow.parquet as pq

    path.parent.mkdir(exist_ok=True)
    table = table_of(source=ends[0], target=ends[1])
    table = table.cast(pa.schema(field.with_nullable(False) for field in table.schema))
    pq.write_table(table, path, use_dictionary=False, compression="none", write_statistics=False)


def _write_attributes(
    blocks: Sequence[Block], path: Path, rng: np.random.Generator
) -> dict[str, float]:
    jobs = zip(blocks, rng.spawn(len(blocks)), strict=True)
    rows, seen = 0, np.empty(0, np.int64)
    with path.open("wb") as file:
        file.write(b"vertex,attribute\n")
        for vertex, attribute in _in_order([partial(draw, own) for draw, own in jobs]):
            file.write(_text((vertex, attribute), ","))
            rows += len(vertex)
            seen = to_numpy(to_arrow(np.concatenate([seen, attribute])).unique())
    return {"attributes": len(seen), "attribute_rows": rows}
