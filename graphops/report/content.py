"""The report's sentences and small tables."""

import posixpath
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.result import files, vertices
from graphops.result.summary import DUPLICATE_RULES, counted, graph_size, objective
from graphops.result.text import clip, number, percent, plain, words
from graphops.storage.folder import Folder

_LARGEST = 20
_CHANGES_EACH = 10
_CHANGE_SUBJECTS = {
    "merged": ("community", "size"),
    "split": ("previous", "previous_size"),
    "born": ("community", "size"),
    "ended": ("previous", "previous_size"),
}
_INPUT_COUNTS = {
    "rows": "Rows read",
    "self_loops": "Self-loops dropped",
    "zero_weights": "Rows of weight 0 dropped",
    "negative_weights": "Negative weights dropped",
    "below_min_weight": "Rows under --min-weight dropped",
    "no_evidence": "Rows with a p-value of 1 or more dropped",
    "duplicates": "Repeated pairs merged",
    "edges": "Edges kept",
    "total_weight": "Total weight",
    "vertices": "Vertices",
    "source_vertices": "On the source side",
    "target_vertices": "On the target side",
    "isolated": "Vertices with no edge",
    "max_degree": "Most edges at one vertex",
    "attributes": "Distinct attributes",
    "vertices_without_attributes": "Vertices with no attribute",
    "vertices_only_in_attributes": "Vertices only in the attributes",
}


def found(run: dict[str, Any], sizes: np.ndarray) -> str:
    """What the run found, for a reader who has never met community detection."""
    metrics, said = run["metrics"], f"The graph has {graph_size(run['graph'], ' and ')}."
    if len(sizes) < 2:
        return said
    least, most = sizes.min(), counted(sizes.max(), "member")
    span = f"{least:,} to {most}" if least < sizes.max() else f"{most} each"
    said += f" Its communities have {span}"
    if not run["graph"].get("signed"):  # Negative edges ought to lie outside.
        said += f", and {percent(metrics['coverage'])} of the edges lie inside one"
    said += f" ({objective(run)} {metrics['modularity']:z.3f})."
    if metrics["overlap_rate"]:
        said += f" {percent(metrics['overlap_rate'])} of the vertices are in more than one."
    return said


def largest(communities: pa.Table, folder: Folder) -> list[tuple[int, str, int]]:
    """The number, center and size of a few communities, for a viewer that runs no script."""
    order = np.argsort(-to_numpy(communities["size"]), kind="stable")[:_LARGEST]
    rows = communities.take(to_arrow(order))
    centers = vertices.display_names(rows, folder, "center", "center_side")
    return list(zip(rows["community"].to_pylist(), centers, rows["size"].to_pylist(), strict=True))


class Change(NamedTuple):
    kind: str
    before: list[tuple[int, int]]
    """Each earlier community, with its size."""
    after: list[tuple[int, int]]


def changes(folder: Folder) -> list[Change]:
    """The largest few changes of each kind."""
    if not files.has(folder, files.CHANGES):
        return []
    table, found = files.read_table(folder, files.CHANGES), []
    for kind, (subject, size) in _CHANGE_SUBJECTS.items():
        rows = table.filter(pc.equal(table["change"], kind))
        subjects, first = np.unique(to_numpy(rows[subject]), return_index=True)
        largest = np.argsort(-to_numpy(rows[size])[first], kind="stable")[:_CHANGES_EACH]
        for one in subjects[largest].tolist():
            links = rows.filter(pc.equal(rows[subject], one))[:_CHANGES_EACH].to_pylist()
            before = {
                row["previous"]: row["previous_size"] for row in links if row["previous"] >= 0
            }
            after = {row["community"]: row["size"] for row in links if row["community"] >= 0}
            found.append(Change(kind, list(before.items()), list(after.items())))
    return found


def warnings(record: dict[str, Any]) -> list[str]:
    """What a reader should know before trusting the scores."""
    graph, metrics = record["graph"], record["metrics"]
    found = [clip(warning, 1000) for warning in record.get("warnings", [])]
    if not graph["edges"]:
        return [*found, "The graph has no edges, so no vertex could be placed in a community."]
    if not record["converged"]:
        found.append("The run stopped at max_iter before it settled, so the result may be rough.")
    if metrics["unplaced"] > graph["isolated"]:
        found.append(f"The method left {counted(metrics['unplaced'], 'vertex')} in no community.")
    if metrics["communities"] == 1 and record.get("structure") != "none":
        found.append("With one community there is no division for the scores to judge.")
    return found


def size_note(sizes: np.ndarray, vertices: int) -> str:
    if len(sizes) < 2:
        return ""
    return (
        f"The largest holds {percent(sizes.max() / vertices)} of the vertices. "
        f"The median size is {number(float(np.median(sizes)))}."
    )


def input_name(described: dict[str, Any]) -> str | None:
    """The file's name. Only the description of a file starts with its path."""
    if "files" not in described:
        return None
    return clip(posixpath.basename(described["description"].partition(": ")[0].replace("\\", "/")))


def input_rows(graph: dict[str, Any]) -> list[tuple[str, str]]:
    labels = {name: label for name, label in _INPUT_COUNTS.items() if name in graph}
    if not graph["weighted"]:
        del labels["total_weight"], labels["zero_weights"]
    if not graph.get("bipartite"):
        labels = {name: label for name, label in labels.items() if " side" not in label}
    if graph["duplicates"]:
        labels["duplicates"] += f" ({DUPLICATE_RULES[graph['duplicates_rule']]})"
    counts = [(label, plain(graph[name])) for name, label in labels.items()]
    return [*counts, ("Vertex ids", graph["ids"])]


def setting_rows(record: dict[str, Any]) -> list[tuple[str, str]]:
    settings = {
        "method": record["method"],
        **record["parameters"],
        "seed": str(record["seed"]),
        "engine": record["engine"],
        "partitions": record["graph"]["partitions"],
        "resumed after iteration": record["resumed_from"],
    }
    return [(name, plain(value)) for name, value in settings.items() if value is not None]


def chosen_rows(record: dict[str, Any]) -> list[tuple[str, str]]:
    return [(words(name), plain(value)) for name, value in record["chosen"].items()]
