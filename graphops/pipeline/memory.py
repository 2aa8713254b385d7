"""How much memory a run will take, and the refusal of one that cannot fit.

The constants are fitted to the peaks that ``python -m benchmarks.scale --only memory`` measures.
"""

from dataclasses import dataclass

from graphops.engine.cluster import Hardware
from graphops.engine.graph import Graph
from graphops.errors import InputError
from graphops.graph import cache
from graphops.job import Job
from graphops.methods import get_method
from graphops.methods.base import Size

_PROCESS_BYTES = 280e6
_READ_BYTES_A_ROW, _MOST_READ_ROWS = 60, 2_500_000
_ID_BYTES = {"integer": 24, "text": 160}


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
    layout = graph.stored
    counts, vertices = layout.counts, graph.vertex_count
    rows = counts.get("attribute_rows", 0)
    size = Size(vertices, graph.edge_count, job.k or 0, layout.attributes, rows)
    state, joined = get_method(job.method).memory(size, job.parameters)
    edges = graph.edge_count * (24 if layout.weighted else 8) + 16 * vertices
    threads = sum(hardware.threads)
    reading = _READ_BYTES_A_ROW * min(counts["rows"], _MOST_READ_ROWS * threads)
    reading += _ID_BYTES[counts["ids"]] * vertices

    if not hardware.separate:
        kept = min(edges, cache.budget(hardware.memory[0]))
        peak = _PROCESS_BYTES + max(reading, kept + state)
        return Estimate(peak, _shortage(_PROCESS_BYTES + state, hardware.memory[0], "this machine"))
    workers = len(hardware.threads)
    share = min(1.0, max(hardware.threads) / graph.partitions)
    each = joined + share * (state - joined)
    kept = min(edges, sum(map(cache.budget, hardware.memory)))
    driver = _PROCESS_BYTES + 40 * vertices
    peak = (
        driver
        + workers * _PROCESS_BYTES
        + max(reading, kept + min(workers, graph.partitions) * each)
    )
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
