"""How much memory a run will take, and the refusal of one that cannot fit.

The constants are fitted to the peaks that ``python -m benchmarks.scale --only memory`` measures.
"""

from dataclasses import dataclass

from graphops.engine.graph import Graph
from graphops.errors import InputError
from graphops.graph import cache
from graphops.job import Job
from graphops.methods import get_method
from graphops.methods.base import Size
from graphops.readers.source import BATCH_ROWS
from graphops.runtime.cluster import Hardware

_PROCESS_BYTES, _WORKER_BYTES = 320e6, 230e6
"""A process with a task's working room, which a refusal allows for; and an idle worker."""
_BATCH_BYTES_A_ROW, _ATTRIBUTE_BYTES_A_ROW = 16, 55
_ID_BYTES = {"integer": 36, "text": 160}
_DRIVER_BYTES, _TRUTH_BYTES = 40, 100
"""Like the ids, these are for each vertex."""


@dataclass(frozen=True)
class Estimate:
    peak: float
    """Resident bytes over all processes."""
    shortage: str | None
    """What cannot hold its share, even with the edges streamed."""

    @property
    def fits(self) -> bool:
        return self.shortage is None


def estimate(graph: Graph, job: Job, hardware: Hardware) -> Estimate:
    layout, vertices = graph.stored, graph.vertex_count
    counts, threads = layout.counts, sum(hardware.threads)
    rows, share = counts.get("attribute_rows", 0), min(1, max(hardware.threads) / graph.partitions)
    busy = 1.0 if hardware.separate else share
    size = Size(vertices, graph.edge_count, job.k or 0, layout.attributes, rows, busy)
    state, joined = get_method(job.method).memory(size, job.parameters)
    scoring = _TRUTH_BYTES * vertices if job.truth is not None else 0
    edges = graph.edge_count * (24 if layout.weighted else 8) + 16 * vertices
    kept = min(edges, sum(map(cache.budget, hardware.memory)))
    # The allocator keeps what reading took, and later stages reuse little of it.
    batches = _BATCH_BYTES_A_ROW * min(counts["rows"], BATCH_ROWS * threads)
    reading = _ID_BYTES[counts["ids"]] * vertices + _ATTRIBUTE_BYTES_A_ROW * rows

    if not hardware.separate:
        peak = _PROCESS_BYTES + batches + max(reading, kept + state + scoring)
        return Estimate(peak, _shortage(_PROCESS_BYTES + state, hardware.memory[0], "this machine"))
    workers = len(hardware.threads)
    each = joined + share * (state - joined)
    driver = _WORKER_BYTES + _DRIVER_BYTES * vertices + scoring
    working = kept + min(workers, graph.partitions) * each
    peak = driver + workers * _WORKER_BYTES + batches + max(reading, working)
    return Estimate(peak, _shortage(_PROCESS_BYTES + each, min(hardware.memory), "a worker"))


def require_room(graph: Graph, job: Job, hardware: Hardware) -> Estimate:
    needed = estimate(graph, job, hardware)
    if needed.fits or job.no_memory_check:
        return needed
    advice = ["more memory (--memory-limit, or a larger machine)"]
    if job.k is not None and job.method != "auto":
        advice = ["a smaller --k", "--method auto, whose memory does not grow with k", *advice]
    elif job.method == "semi":
        advice = ["a smaller max_clusters or max_size", *advice]
    what = job.method if job.k is None else f"{job.method} with k = {job.k:,}"
    raise InputError(
        f"{what} on {graph.vertex_count:,} vertices {needed.shortage}. Use {'; or '.join(advice)}. "
        "--no-memory-check tries all the same"
    )


def about(size: float) -> str:
    return f"about {_bytes(size)}"


def _shortage(needed: float, available: float, holder: str) -> str | None:
    if needed <= available:
        return None
    return f"needs {about(needed)} of memory on {holder}, which has {_bytes(available)}"


def _bytes(size: float) -> str:
    return f"{size / 1e6:.0f} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"
