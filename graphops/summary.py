"""A finished run in a few lines, from its ``run.json``."""

from typing import Any

from graphops.progress import describe

_STRUCTURE = ("modularity", "conductance", "partition_coefficient", "overlap_rate")
_TRUTH = ("nmi", "ari", "overlapping_nmi", "average_f1")
_SET_ASIDE = ("self_loops", "duplicates", "zero_weights")
_UNMATCHED = ("vertices_without_attributes", "vertices_only_in_attributes")


def summary_rows(run: dict[str, Any]) -> list[tuple[str, str]]:
    graph, metrics = run["graph"], run["metrics"]
    kind = "weighted edges" if graph["weighted"] else "edges"
    ending = "converged" if run["converged"] else "stopped at max_iter"
    unplaced = f", {metrics['unplaced']:,} vertices unplaced" if metrics["unplaced"] else ""
    rows = {
        "Graph": f"{graph['vertices']:,} vertices, {graph['edges']:,} {kind}",
        "Dropped or merged": describe({name: graph[name] for name in _SET_ASIDE if graph[name]}),
        "Attributes": describe(
            {name: graph[name] for name in ("attributes", *_UNMATCHED) if graph.get(name)}
        ),
        "Method": f"{run['method']}, {run['iterations']} iterations, {ending}",
        "Chose": describe(run["chosen"]),
        "Communities": f"{metrics['communities']:,}{unplaced}",
        "Scores": describe({name: metrics[name] for name in _STRUCTURE}),
        "Against truth": describe({name: metrics[name] for name in _TRUTH if name in metrics}),
        "Time": f"{sum(run['seconds'].values()):.1f} s",
    }
    return [(name, text) for name, text in rows.items() if text]


def aligned(rows: list[tuple[str, str]]) -> str:
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {text}" for name, text in rows)
