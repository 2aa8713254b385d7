"""A finished run in a few lines, from its ``run.json``."""

from html import escape
from typing import Any

from graphops.progress import describe, show
from graphops.storage.names import redact

DUPLICATE_RULES = {"once": "counted once", "sum": "weights summed", "max": "largest weight kept"}
TRUTH_SCORES = ("nmi", "ari", "overlapping_nmi", "average_f1")
STRUCTURE_SCORES = ("modularity", "conductance", "partition_coefficient", "overlap_rate")

VERDICTS = {
    "clear": "The structure is clear: these communities stand well above chance.",
    "weak": "The structure is weak: it is more than chance, but another run may divide the graph "
    "differently, so rely only on communities of high stability.",
    "none": "The graph looks random: no division of it stands above chance, so do not read meaning "
    "into its communities.",
}

_SET_ASIDE: tuple[str, ...] = ("self_loops", "duplicates", "zero_weights")
_SET_ASIDE += ("negative_weights", "below_min_weight", "no_evidence")
_UNMATCHED = ("vertices_without_attributes", "vertices_only_in_attributes")
_PLURALS = {"vertex": "vertices", "community": "communities"}


def summary_rows(run: dict[str, Any]) -> list[tuple[str, str]]:
    graph, metrics = run["graph"], run["metrics"]
    unplaced = f", {counted(metrics['unplaced'], 'vertex')} unplaced" if metrics["unplaced"] else ""
    rows = {
        "Graph": graph_size(graph),
        "Dropped or merged": describe(
            {name: graph[name] for name in _SET_ASIDE if graph.get(name)}
        ),
        "Attributes": describe(
            {name: graph[name] for name in ("attributes", *_UNMATCHED) if graph.get(name)}
        ),
        "Method": f"{run['method']}, {ending(run)}",
        "Chose": describe(run["chosen"]),
        "Communities": f"{metrics['communities']:,}{unplaced}",
        "Structure": VERDICTS.get(run.get("structure") or "", ""),
        **_level_rows(run),
        "Scores": describe(
            {objective(run) if n == "modularity" else n: metrics[n] for n in STRUCTURE_SCORES}
        ),
        "Against truth": describe(
            {name: metrics[name] for name in TRUTH_SCORES if name in metrics}
        ),
        "Since previous": _since(run["previous"]) if run["previous"] else "",
        "Time": f"{sum(run['seconds'].values()):.1f} s",
    }
    return [(name, text) for name, text in rows.items() if text]


def full_summary(run: dict[str, Any]) -> list[tuple[str, str]]:
    """With the warnings, for a reader who did not see the run give them."""
    return [*summary_rows(run), *(("Warning", text) for text in run.get("warnings", []))]


def closing_summary(run: dict[str, Any], path: str) -> str:
    return aligned([*summary_rows(run), ("Result", redact(path))])


def levels_of(run: dict[str, Any]) -> list[dict[str, Any]]:
    """The levels, the coarsest first. A result that lists none has one."""
    only = {name: run["metrics"][name] for name in ("communities", "modularity")}
    return run.get("levels") or [{"level": 0, **only, "persistence": None, "chosen": True}]


def chosen_level(run: dict[str, Any]) -> int:
    return next(level["level"] for level in levels_of(run) if level["chosen"])


def objective(run: dict[str, Any]) -> str:
    """The name of the modularity that the run reports."""
    name = (run.get("objective") or "modularity").replace("_", " ")
    return name if "modularity" in name else f"{name} modularity"


def _level_rows(run: dict[str, Any]) -> dict[str, str]:
    levels, rows = levels_of(run), {}
    if len(levels) == 1:
        return {}
    for level in levels:
        scores = {n: level[n] for n in ("modularity", "persistence") if level[n] is not None}
        is_this = level["level"] == run.get("level")
        mark = " (chosen)" if level["chosen"] else " (this one)" * is_this
        count = counted(level["communities"], "community")
        rows[f"Level {level['level']}"] = f"{count}, {describe(scores)}{mark}"
    rows["Other levels"] = (
        "take one with no rerun: `graphops export DIR FILE --level N`, or `result.at_level(N)`"
    )
    return rows


def _since(previous: dict[str, Any]) -> str:
    events = describe({name: previous[name] for name in ("born", "ended", "merged", "split")})
    return f"{previous['vertices_kept_community']:.1%} of vertices kept their community; {events}"


def graph_size(graph: dict[str, Any], between: str = ", ") -> str:
    kinds = [kind for kind in ("directed", "signed", "weighted") if graph.get(kind)]
    size = counted(graph["vertices"], "vertex")
    if graph.get("bipartite"):
        size += f" ({graph['source_vertices']:,} source, {graph['target_vertices']:,} target)"
    return f"{size}{between}{counted(graph['edges'], ' '.join([*kinds, 'edge']))}"


def ending(run: dict[str, Any]) -> str:
    how = "converged" if run["converged"] else "stopped at max_iter"
    return f"{counted(run['iterations'], 'iteration')}, {how}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else _PLURALS.get(noun, f'{noun}s')}"


def aligned(rows: list[tuple[str, str]]) -> str:
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {text}" for name, text in rows)


def columns(rows: list[dict[str, Any]]) -> str:
    """A plain table; the first column is set to the left, and the others to the right."""
    cells = [list(rows[0]), *([show(value) for value in row.values()] for row in rows)]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in cells
    )


def as_html(rows: list[tuple[str, str]]) -> str:
    """A bare table, which takes on the notebook's own theme."""
    left = 'style="text-align: left"'
    cells = (f"<th {left}>{escape(name)}</th><td {left}>{escape(text)}</td>" for name, text in rows)
    return f"<table>{''.join(f'<tr>{pair}</tr>' for pair in cells)}</table>"
