"""What an input holds, found by ingesting it just as a run would."""

from typing import Any

import numpy as np

from graphops.job import Job, make_job
from graphops.methods import REGISTRY, get_method
from graphops.pipeline import memory
from graphops.pipeline.session import open_session
from graphops.progress import Progress, describe
from graphops.result.summary import DUPLICATE_RULES

_EXAMPLE_K = 10


def inspect_graph(edges: Any, method: str | None = None, **options: Any) -> dict[str, Any]:
    jobs = [make_job(edges, method=method, **options)] if method else _each_method(edges, options)
    with open_session(jobs[0], progress=Progress()) as session:
        session.ingest()
        session.degrees()
        degree = session.graph.degree.to_numpy()
        median, high = np.percentile(degree, (50, 99))
        estimates = [(job, memory.estimate(session.graph, job, session.hardware)) for job in jobs]
        return {
            "input": session.intake.input_summary(),
            "graph": session.intake.graph_summary(),
            "degree": {
                "min": int(degree.min()),
                "median": float(median),
                "mean": float(degree.mean()),
                "99th_percentile": float(high),
                "max": int(degree.max()),
            },
            "memory": {
                job.method: {"k": job.k, "bytes": int(needed.peak), "fits": needed.fits}
                for job, needed in estimates
            },
        }


def inspection_rows(found: dict[str, Any]) -> list[tuple[str, str]]:
    graph = found["graph"]
    weights = f"yes, {graph['total_weight']:,.6g} in all" if graph["weighted"] else "no"
    rule = DUPLICATE_RULES[graph["duplicates_rule"]]
    rows = [
        ("Input", found["input"]["description"]),
        ("Ids", graph["ids"]),
        ("Rows", f"{graph['rows']:,}"),
        ("Self-loops", f"{graph['self_loops']:,} dropped"),
        ("Zero weights", f"{graph['zero_weights']:,} dropped"),
        ("Repeated pairs", f"{graph['duplicates']:,} merged ({rule})"),
        ("Vertices", f"{graph['vertices']:,} ({graph['isolated']:,} isolated)"),
        ("Edges", f"{graph['edges']:,}"),
        ("Weighted", weights),
        ("Degree", describe(found["degree"])),
        ("Attributes", describe({name: graph[name] for name in graph if "attributes" in name})),
        ("Partitions", f"{graph['partitions']:,}"),
    ]
    for place, (method, needed) in enumerate(found["memory"].items()):
        name = method if needed["k"] is None else f"{method} --k {needed['k']}"
        warning = "" if needed["fits"] else "; it does not fit"
        rows.append(
            ("" if place else "Memory", f"{name}: {memory.about(needed['bytes'])}{warning}")
        )
    return [row for row in rows if row[1]]


def _each_method(edges: Any, options: dict[str, Any]) -> list[Job]:
    jobs, k = [], options.pop("k", None)
    for name in REGISTRY:
        method = get_method(name)
        if method.attributes != "required" or options.get("attributes") is not None:
            count = {"unused": None, "optional": k, "required": k or _EXAMPLE_K}[method.k]
            jobs.append(make_job(edges, method=name, k=count, **options))
    return jobs
