"""What each score is called, and what it tells a reader who has not met it."""

from typing import NamedTuple

from graphops.result.summary import TRUTH_SCORES
from graphops.result.text import percent, plain, words

_MEANINGS = {
    "modularity": (
        "Modularity",
        "Edge weight inside communities, beyond chance. 0 is none; higher is better, up to 1.",
    ),
    "conductance": (
        "Conductance",
        "How much of an average community's edge weight leads out of it. Lower is better.",
    ),
    "coverage": ("Coverage", "The share of all edges that join two vertices of one community."),
    "overlap_rate": ("Overlap", "The share of vertices that are members of several communities."),
    "partition_coefficient": (
        "Partition coefficient",
        "How clear-cut the memberships are: 1 when every vertex is wholly in one community.",
    ),
    "nmi": ("NMI", "Agreement with the known labels: 0 is none, and 1 is exact."),
    "ari": (
        "Adjusted Rand index",
        "Agreement with the known labels on which pairs belong together: 0 is chance, 1 is exact.",
    ),
    "overlapping_nmi": (
        "Overlapping NMI",
        "Agreement with the known communities, overlaps included: 0 is none, and 1 is exact.",
    ),
    "average_f1": (
        "Average F1",
        "How well each found and each known community matches its closest partner; 1 is exact.",
    ),
}
_SHARES = ("coverage", "overlap_rate")


class Score(NamedTuple):
    name: str
    value: str
    meaning: str


def headlines(metrics: dict[str, float], objective: str) -> tuple[list[Score], list[Score]]:
    """The main scores of the structure, and those against the truth."""
    names = [name for name in _MEANINGS if name in metrics]
    if metrics["partition_coefficient"] == 1:  # As it is for every method with hard labels.
        names.remove("partition_coefficient")
    scores = {name: _score(name, metrics[name]) for name in names}
    scores["modularity"] = scores["modularity"]._replace(name=objective[0].upper() + objective[1:])
    truth = [scores.pop(name) for name in TRUTH_SCORES if name in scores]
    return list(scores.values()), truth


def all_scores(metrics: dict[str, float]) -> list[tuple[str, str]]:
    return [(words(name), plain(value)) for name, value in metrics.items()]


def _score(name: str, value: float) -> Score:
    title, meaning = _MEANINGS[name]
    return Score(title, percent(value) if name in _SHARES else f"{value:z.3f}", meaning)
