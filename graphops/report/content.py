"""The report's tables, cut to a size that does not grow with the graph."""

import posixpath
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.report.scene import Ranking
from graphops.report.survey import Survey
from graphops.report.text import clip, number, percent, plain, words
from graphops.result import files
from graphops.result.summary import DUPLICATE_RULES, counted

if TYPE_CHECKING:
    from graphops.pipeline.outcome import Outcome

LISTED = 200

_ATTRIBUTES_EACH = 3
_SIGNIFICANT = 0.05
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
    "duplicates": "Repeated pairs merged",
    "edges": "Edges kept",
    "total_weight": "Total weight",
    "vertices": "Vertices",
    "isolated": "Vertices with no edge",
    "max_degree": "Most edges at one vertex",
    "attributes": "Distinct attributes",
    "vertices_without_attributes": "Vertices with no attribute",
    "vertices_only_in_attributes": "Vertices only in the attributes",
}


class Community(NamedTuple):
    number: int
    size: int
    conductance: float
    density: float
    extras: list[float]
    central: list[str]
    attributes: list[dict[str, Any]]


def communities(outcome: "Outcome", ranking: Ranking, found: Survey) -> list[Community]:
    structure, numbers = outcome.structure, ranking.numbers[:LISTED]
    attributes = _attributes(outcome.tables.get(files.COMMUNITY_ATTRIBUTES), numbers)
    return [
        Community(
            community,
            int(structure.size[own]),
            structure.conductance[own],
            structure.density[own],
            [values[own] for values in outcome.cover.columns.values()],
            [name for _, name in central],
            attributes.get(community, []),
        )
        for community, own, central in zip(
            numbers.tolist(), ranking.order[:LISTED], found.central, strict=True
        )
    ]


def _attributes(table: pa.Table | None, numbers: np.ndarray) -> dict[int, list[dict[str, Any]]]:
    """Each community's most significant ones."""
    if table is None:
        return {}
    community = to_numpy(table["community"], np.int64)
    p_value = to_numpy(table["p_value"], np.float64)
    order = np.flatnonzero((p_value < _SIGNIFICANT) & np.isin(community, numbers))
    order = order[np.lexsort((p_value[order], community[order]))]
    place = np.arange(len(order)) - np.searchsorted(community[order], community[order])
    found: dict[int, list[dict[str, Any]]] = {}
    for row in table.take(to_arrow(order[place < _ATTRIBUTES_EACH])).to_pylist():
        found.setdefault(row["community"], []).append(row)
    return found


class Change(NamedTuple):
    kind: str
    before: list[tuple[int, int]]
    """Each earlier community, with its size."""
    after: list[tuple[int, int]]


def changes(table: pa.Table | None) -> list[Change]:
    """The largest few changes of each kind."""
    if table is None:
        return []
    found = []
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
    if not graph["edges"]:
        return ["The graph has no edges, so no vertex could be placed in a community."]
    found = []
    if not record["converged"]:
        found.append("The run stopped at max_iter before it settled, so the result may be rough.")
    if metrics["unplaced"] > graph["isolated"]:
        found.append(f"The method left {counted(metrics['unplaced'], 'vertex')} in no community.")
    if metrics["communities"] == 1:
        found.append("With one community there is no division for the scores to judge.")
    return found


def size_note(ranking: Ranking, vertices: int) -> str:
    sizes = ranking.sizes
    if len(sizes) < 2:
        return ""
    return (
        f"The largest holds {percent(sizes[0] / vertices)} of the vertices. "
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
