"""The labelled graphs, and the score by which tools are compared on them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import entropy
from sklearn.metrics import adjusted_mutual_info_score, mutual_info_score

_EXACT_VERTICES, _SHUFFLES = 400, 3


@dataclass(frozen=True)
class Labelled:
    """Undirected, with positive weights only, and ids from 0."""

    edges: pd.DataFrame
    vertices: int
    truths: list[pd.DataFrame]
    """The finer first."""

    @classmethod
    def read(cls, folder: Path) -> "Labelled":
        text = dict.fromkeys(("source", "target", "vertex", "community"), str)
        edges, *truths = (
            pd.read_csv(path, dtype=text, na_filter=False)
            for path in [
                folder / "edges.csv.gz",
                *sorted(folder.glob("truth*"), key=lambda p: len(p.name)),
            ]
        )
        edges = edges.query("weight > 0") if "weight" in edges else edges
        ids = pd.Index(pd.unique(np.append(edges["source"], edges["target"])))
        ends = ids.get_indexer(edges["source"]), ids.get_indexer(edges["target"])
        edges = edges.assign(source=np.minimum(*ends), target=np.maximum(*ends))
        pairs = edges.groupby(["source", "target"], as_index=False).sum()
        truths = [one.assign(vertex=ids.get_indexer(one["vertex"])) for one in truths]
        return cls(pairs, len(ids), [one.query("vertex >= 0") for one in truths])

    @property
    def k(self) -> int | None:
        """The number of true groups, if they are disjoint."""
        truth = self.truths[0]
        return truth["community"].nunique() if truth["vertex"].is_unique else None

    def score(
        self, labels: np.ndarray, members: pd.DataFrame | None = None, truths: int = 2
    ) -> float:
        """The better of the truths. A vertex with the label -1 is a community of its own."""
        labels = np.where(labels < 0, -1 - np.arange(self.vertices), labels)
        if members is None:
            members = pd.DataFrame({"vertex": range(self.vertices), "community": labels})
        return max(
            _ami(labels[truth["vertex"]], truth["community"].factorize()[0])
            if truth["vertex"].is_unique
            else _f1(members[["vertex", "community"]], truth)
            for truth in self.truths[:truths]
        )


def _ami(found: np.ndarray, true: np.ndarray) -> float:
    """The exact chance term takes minutes on a large graph, so there it is that of shuffles."""
    if len(true) < _EXACT_VERTICES:
        return adjusted_mutual_info_score(true, found)
    random = np.random.default_rng(0)
    chance = np.mean([mutual_info_score(true, random.permutation(found)) for _ in range(_SHUFFLES)])
    most = np.mean([entropy(np.unique(one, return_counts=True)[1]) for one in (found, true)])
    return float((mutual_info_score(true, found) - chance) / (most - chance))


def _f1(found: pd.DataFrame, truth: pd.DataFrame) -> float:
    """The mean of the best matches of the true groups, and of the found ones by their sizes."""
    found = found[found["vertex"].isin(truth["vertex"])]
    ours, theirs = found["community"].value_counts(), truth["community"].value_counts()
    both = found.merge(truth, on="vertex").value_counts(["community_x", "community_y"])
    sizes = [
        side[both.index.get_level_values(at)].to_numpy() for at, side in enumerate((ours, theirs))
    ]
    match = 2 * both / sum(sizes)
    of_found = (match.groupby(level=0).max() * ours).sum() / ours.sum()
    return float(of_found + match.groupby(level=1).max().sum() / len(theirs)) / 2
