"""What an input holds, found by ingesting it just as a run would."""

from typing import Any

import numpy as np

from graphops.errors import InputError
from graphops.job import Job, make_job
from graphops.methods import REGISTRY, get_method
from graphops.pipeline import memory
from graphops.pipeline.session import open_session
from graphops.progress import Progress, describe
from graphops.readers.files import is_pipe
from graphops.readers.hints import row_hints
from graphops.readers.weights import NEGATIVE_CHOICES
from graphops.result.summary import DUPLICATE_RULES

_EXAMPLE_K = 10


def inspect_graph(edges: Any, method: str | None = None, **options: Any) -> dict[str, Any]:
    """Negative weights, which would stop a run, are counted as ``--negative abs`` would."""
    try:
        return _inspect(edges, method, options)
    except InputError as error:
        if NEGATIVE_CHOICES not in str(error) or is_pipe(edges):
            raise
    found = _inspect(edges, method, options | {"negative": "abs"})
    reason = "some weights are negative, so a run needs one of these (abs is counted above)"
    found["suggested"] = {"--negative repel|drop|abs": reason, **found["suggested"]}
    return found


def _inspect(edges: Any, method: str | None, options: dict[str, Any]) -> dict[str, Any]:
    jobs = [make_job(edges, method=method, **options)] if method else _each_method(edges, options)
    with open_session(jobs[0], progress=Progress()) as session:
        session.ingest()
        source = session.intake.source
        seen = row_hints(source, jobs[0].read_options)  # Scratch is gone after the next stage.
        session.degrees()
        graph = session.intake.graph_summary()
        # The mirrors may lie beyond the rows that were looked at, or be two sides' equal ids.
        is_mirrored = (
            graph["rows"] - graph["self_loops"] - graph["zero_weights"] == 2 * graph["edges"]
        )
        if is_mirrored or "--bipartite" in source.hints:
            seen.pop("--directed", None)
        degree = session.graph.degree.to_numpy()
        median, high = np.percentile(degree, (50, 99))
        shape = memory.Shape.of(session.graph.stored)
        estimates = [(job, memory.estimate(shape, job, session.hardware)) for job in jobs]
        return {
            "input": session.intake.input_summary(),
            "graph": graph,
            "warnings": session.intake.warnings,
            "suggested": seen | source.hints,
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
    advice = [f"{option}: {reason}" for option, reason in found["suggested"].items()]
    for title, lines in (("Warnings", found["warnings"]), ("May need", advice)):
        rows += [("" if place else title, line) for place, line in enumerate(lines)]
    return [row for row in rows if row[1]]


def _each_method(edges: Any, options: dict[str, Any]) -> list[Job]:
    options = dict(options)
    jobs, k = [], options.pop("k", None)
    for name in REGISTRY:
        method = get_method(name)
        if options.get("negative") == "repel" and not method.kinds:
            continue
        if method.attributes != "required" or options.get("attributes") is not None:
            count = {"unused": None, "optional": k, "required": k or _EXAMPLE_K}[method.k]
            jobs.append(make_job(edges, method=name, k=count, **options))
    return jobs
