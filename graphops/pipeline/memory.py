"""How much memory a run will take, and the refusal of one that cannot fit.

The constants are fitted to the peaks that ``python -m benchmarks.scale --only memory`` measures.
"""

from dataclasses import dataclass, replace

from distributed.system import MEMORY_LIMIT

from graphops.engine import placement
from graphops.errors import InputError
from graphops.graph import cache
from graphops.graph.ingest import Extent
from graphops.graph.layout import Layout
from graphops.graph.partition import default_partitions
from graphops.job import Job
from graphops.methods import get_method
from graphops.methods.base import Size
from graphops.methods.leiden import SizeParams
from graphops.readers.source import BATCH_ROWS
from graphops.runtime.cluster import Hardware

_PROCESS_BYTES, _WORKER_BYTES = 320e6, 230e6
"""A process with a task's working room, which a refusal allows for; and an idle worker."""
_BATCH_BYTES_A_ROW, _ATTRIBUTE_BYTES_A_ROW = 16, 55
_ID_BYTES = {"integer": 36, "text": 160}
_RANKED_AT_ONCE = 2_000_000
_DRIVER_BYTES, _TRUTH_BYTES, _PREVIOUS_BYTES = 65, 8, 40
"""Like the ids, these are for each vertex."""
_TASK_BYTES_AN_EDGE = 48
"""Where no table is whole: both ends of a task's edges, and the lists of the rows they name."""
_DIVIDED_BYTES_AN_EDGE = 24
"""To divide the communities that are too large takes a weighted copy of their edges."""


@dataclass(frozen=True)
class Shape:
    """What an estimate needs to know of a graph."""

    vertices: int
    partitions: int
    rows: int
    ids: str = "integer"
    edges: int = 0
    edge_bytes: int = 0
    attributes: int = 0
    attribute_rows: int = 0
    weight_bytes: int = 0
    """The part of ``edge_bytes`` of which ``auto`` keeps a damped copy."""

    @classmethod
    def of(cls, layout: Layout) -> "Shape":
        counts, columns = layout.counts, layout.weighted + (layout.directed or layout.bipartite)
        return cls(
            layout.bounds[-1],
            len(layout.bounds) - 1,
            counts["rows"],
            counts["ids"],
            layout.edges,
            layout.edges * (8 + 16 * columns),
            layout.attributes,
            counts.get("attribute_rows", 0),
            layout.edges * 16 * columns * layout.weighted,
        )

    @classmethod
    def at_least(cls, extent: Extent, partitions: int | None) -> "Shape":
        """During ingest, when any number of the rows may yet prove to be repeats."""
        vertices, rows = extent.vertices, extent.rows
        partitions = partitions or default_partitions(vertices, rows)
        return cls(vertices, partitions, rows, attributes=extent.attributes)


@dataclass(frozen=True)
class Estimate:
    peak: float
    """Resident bytes over all processes."""
    shortage: str | None
    """What cannot hold its share, even with the edges streamed."""
    stored: float = 0.0
    """Bytes of state that are in the work folder, and not in memory."""

    @property
    def fits(self) -> bool:
        return self.shortage is None


def estimate(shape: Shape, job: Job, hardware: Hardware) -> Estimate:
    vertices, threads = shape.vertices, sum(hardware.threads)
    share = min(1, max(hardware.threads) / shape.partitions)
    busy = 1.0 if hardware.separate else share
    size = Size(vertices, shape.edges, job.k or 0, shape.attributes, shape.attribute_rows, busy)
    memory_of = get_method(job.method).memory
    state, joined = memory_of(size, job.parameters)
    matching = _TRUTH_BYTES * (job.truth is not None) + _PREVIOUS_BYTES * (job.previous is not None)
    matching *= vertices
    edge_bytes = shape.edge_bytes + shape.weight_bytes * (job.method == "auto")
    if divides(job):
        edge_bytes += _DIVIDED_BYTES_AN_EDGE * shape.edges
    kept = min(edge_bytes + 16 * vertices, sum(map(cache.budget, hardware.memory)))
    # The allocator keeps what reading took, and later stages reuse little of it.
    batches = _BATCH_BYTES_A_ROW * min(shape.rows, BATCH_ROWS * threads)
    reading = _ID_BYTES[shape.ids] * min(vertices, _RANKED_AT_ONCE * threads)
    reading += _ATTRIBUTE_BYTES_A_ROW * min(shape.attribute_rows, BATCH_ROWS * threads)

    workers, least = len(hardware.threads), min(hardware.memory)
    may_spread = job.engine == "compiled" and get_method(job.method).spreads
    is_spread = may_spread and placement.is_spread(vertices, not hardware.separate)
    if is_spread:
        each = share * (state + matching + _TASK_BYTES_AN_EDGE * shape.edges)
        joined, driver = min(joined, placement.joined_bytes(least)), _WORKER_BYTES
    elif hardware.separate:
        each, driver = share * (state + matching - joined), _WORKER_BYTES + _DRIVER_BYTES * vertices
    else:
        each, joined = state + matching, 0
    at_rest = memory_of(replace(size, busy=0.0), job.parameters)[0]  # With no task's working room.
    stored = (at_rest + matching) * (is_spread or hardware.separate)
    if not hardware.separate:
        peak = _PROCESS_BYTES + batches + max(reading, kept + each + joined)
        shortage = _shortage(_PROCESS_BYTES + each + joined, least, "this machine")
        return Estimate(peak, shortage, stored)
    working = kept + min(workers, shape.partitions) * (each + joined)
    peak = driver + workers * _WORKER_BYTES + max(batches + reading, working)
    shortage = _shortage(_PROCESS_BYTES + each + joined, least, "a worker")
    return Estimate(peak, shortage or _shortage(driver, MEMORY_LIMIT, "this machine"), stored)


def divides(job: Job) -> bool:
    """Whether communities that are too large will be clustered again, each by itself."""
    limited = isinstance(job.parameters, SizeParams) and job.parameters.max_size is not None
    return limited and job.k is None


def require_room(shape: Shape, job: Job, hardware: Hardware) -> Estimate:
    needed = estimate(shape, job, hardware)
    if needed.fits or job.no_memory_check:
        return needed
    advice = ["more memory (--memory-limit, or a larger machine)"]
    if job.k is not None and job.method != "auto":
        advice = ["a smaller --k", "--method auto, whose memory does not grow with k", *advice]
    elif job.method == "semi":
        advice = ["a smaller max_clusters or max_size", *advice]
    what = job.method if job.k is None else f"{job.method} with k = {job.k:,}"
    raise InputError(
        f"{what} on {shape.vertices:,} vertices {needed.shortage}. Use {'; or '.join(advice)}. "
        "--no-memory-check tries all the same"
    )


def about(size: float) -> str:
    return f"about {in_units(size)}"


def in_units(size: float) -> str:
    return f"{size / 1e6:.0f} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"


def _shortage(needed: float, available: float, holder: str) -> str | None:
    if needed <= available:
        return None
    return f"needs {about(needed)} of memory on {holder}, which has {in_units(available)}"
