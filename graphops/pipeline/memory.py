"""How much memory a run will take, and the refusal of one that cannot fit."""

from dataclasses import dataclass

from dask.utils import format_bytes

from graphops.engine.graph import Graph
from graphops.errors import InputError
from graphops.job import Job
from graphops.methods import get_method
from graphops.methods.base import Size
from graphops.progress import Progress


@dataclass(frozen=True)
class Estimate:
    total: float
    """Peak bytes over all processes."""

    def __str__(self) -> str:
        return f"about {format_bytes(int(self.total))}"


def estimate(graph: Graph, job: Job) -> Estimate:
    size = Size(graph.vertex_count, graph.edge_count, job.k or 0)
    state, _ = get_method(job.method).memory(size, job.parameters)
    return Estimate(3e8 + 8 * graph.edge_count + state)


def require_room(graph: Graph, job: Job, progress: Progress) -> None:
    from distributed.system import MEMORY_LIMIT

    needed = estimate(graph, job)
    progress.say(f"Memory: {needed}")
    if needed.total > MEMORY_LIMIT:
        raise InputError(f"{job.method} needs {needed}")
