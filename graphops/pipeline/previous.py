"""An earlier result: a warm start for the method, and the ids that the communities keep."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from graphops.buffers import to_arrow, to_numpy
from graphops.engine.cover import UNPLACED
from graphops.engine.graph import Graph
from graphops.errors import InputError
from graphops.methods.base import Trust, WarmStart
from graphops.metrics import changes
from graphops.pipeline.outcome import Outcome
from graphops.readers.arrays import to_mask
from graphops.readers.ids import ON_BOTH_SIDES
from graphops.result import files
from graphops.storage.folder import Folder
from graphops.storage.names import redact

_COMPARED_VERTICES = 100_000
"""About this many are enough to tell which of the earlier levels a level resembles."""


@dataclass(frozen=True)
class _Level:
    ids: np.ndarray
    """The published id of each earlier community, the largest first."""
    size: np.ndarray
    labels: np.ndarray
    """For each of this graph's vertices, the place in ``ids`` of its primary community, or -1."""
    next_community: int
    trust: Trust | None


@dataclass(frozen=True)
class Previous:
    summary: dict[str, Any]
    levels: list[_Level]
    chosen: int
    decided: dict[str, Any]
    """What the earlier run chose for itself, if it used the same method."""
    members: sparse.csr_array
    """The chosen level's members, as a vertex-by-community matrix."""
    known: np.ndarray
    """Which of this graph's vertices the earlier result has."""

    @property
    def warm_start(self) -> WarmStart:
        labels = tuple(level.labels for level in self.levels)
        trust = tuple(level.trust for level in self.levels if level.trust)
        return WarmStart(labels[self.chosen], self.decided, labels, trust)

    def carry_over(self, levels: list[Outcome], chosen: int) -> None:
        """Renumber each level. The primary answer continues the earlier one, whatever its scale.

        Any other level continues an earlier level that it is like, since levels come and go.
        """
        alike = pair_levels(np.array([self._likeness(outcome) for outcome in levels]))
        for number, outcome in enumerate(levels):
            members = outcome.structure.members.to_numpy()
            now, count = members[self.known, 0], len(outcome.numbers)
            earlier = self.chosen if number == chosen else alike[number]
            level = self.levels[earlier]
            before = level.labels[self.known]
            links = changes.link(before, now)
            if number == chosen:
                vertex, slot = np.nonzero((members >= 0) & self.known[:, None])
                sets = _sets(vertex, members[vertex, slot], (len(members), count))
                links = changes.link_the_rest(links, self.members, sets)
            events = _renumber(outcome, level, links)
            kept = _published(level.ids, before) == _published(outcome.numbers, now)
            outcome.previous = self.summary | {
                "level": earlier,
                "communities": len(level.ids),
                "vertices_in_both": len(kept),
                "vertices_kept_community": float(kept.mean()),
                **events,
            }

    def _likeness(self, outcome: Outcome) -> list[float]:
        known = np.flatnonzero(self.known)
        sample = known[:: 1 + len(known) // _COMPARED_VERTICES]
        now = outcome.structure.members.to_numpy()[sample, 0]
        return [changes.likeness(level.labels[sample], now) for level in self.levels]


def pair_levels(likeness: np.ndarray) -> list[int]:
    """For each level (a row), the earlier one (a column) that it continues.

    The most alike are paired first, one to one and in their order from coarse to fine. A level that
    is left over shares the one that it is most like.
    """
    pairs: dict[int, int] = {}
    for cell in np.argsort(-likeness, axis=None, kind="stable"):
        now, before = divmod(int(cell), likeness.shape[1])
        if all((now - row) * (before - column) > 0 for row, column in pairs.items()):
            pairs[now] = before
    return [pairs.get(now, int(row.argmax())) for now, row in enumerate(likeness)]


def load_previous(folder: Folder, graph: Graph, method: str) -> Previous:
    run, where = files.read_run(folder), redact(folder.url)
    rows = files.read_table(folder, files.MEMBERSHIPS)
    try:
        vertex = graph.stored.locate(rows, f"the previous result {where}")
    except InputError as error:
        if ON_BOTH_SIDES not in str(error):
            raise
        raise InputError(
            f"the previous result {where} has one side, and this graph has two that share ids; "
            "drop --previous for this run"
        ) from None
    primary, member = (to_mask(rows[name]) for name in ("primary", "member"))
    known = np.zeros(graph.vertex_count, bool)
    known[vertex[vertex >= 0]] = True
    if np.count_nonzero(known) < np.count_nonzero(primary & (vertex >= 0)):
        raise InputError(
            f"the previous result {where} has two sides that share ids, and this graph has one; "
            "pass --bipartite, or drop --previous"
        )

    # A result of the first release has one level, and so has a level's own folder.
    has_levels = files.has(folder, files.LEVELS)
    count, chosen = (len(run["levels"]), run["level"]) if has_levels else (1, 0)
    levels, order = [], vertex[primary]
    for number in range(count):
        if number == chosen:
            home, published = folder, rows["community"].filter(to_arrow(primary))
        else:
            home = files.live(folder) / files.level_folder(number)
            published = files.read_table(folder, files.LEVELS, [f"level_{number}"]).column(0)
        levels.append(_read_level(home, order, to_numpy(published), graph.vertex_count))

    member = member & (vertex >= 0)
    community = _places(levels[chosen].ids, to_numpy(rows["community"])[member])
    members = _sets(vertex[member], community, (graph.vertex_count, len(levels[chosen].ids)))
    summary = {"path": where, "id": run["id"], "started": run["started"]}
    decided = run["chosen"] if run["method"] == method else {}
    return Previous(summary, levels, chosen, decided, members, known)


def _read_level(home: Folder, vertex: np.ndarray, published: np.ndarray, vertices: int) -> _Level:
    run = files.read_run(home)
    columns = ["community", "size", *["stability"] * bool(run.get("structure"))]
    ids, size, *judged = map(to_numpy, files.read_table(home, files.COMMUNITIES, columns).columns)
    order = np.argsort(-size, kind="stable")
    labels = np.full(vertices + 1, UNPLACED, np.int32)  # The last takes the vertices that left.
    labels[vertex] = _places(ids[order], published)
    trust = None
    if judged and "resolution" in run["chosen"]:
        trust = Trust(run["chosen"]["resolution"], judged[0][order], run["structure"])
    return _Level(ids[order], size[order], labels[:-1], run["next_community"], trust)


def _renumber(outcome: Outcome, level: _Level, links: changes.Links) -> dict[str, int]:
    """An id that was ever used in the chain is not given out again. Counts what changed."""
    heirs = changes.heirs(links)
    numbers = np.full(len(outcome.numbers), UNPLACED, np.int64)
    numbers[heirs.new] = level.ids[heirs.old]
    fresh = np.flatnonzero((numbers < 0) & (outcome.numbers >= 0))
    fresh = fresh[np.argsort(outcome.numbers[fresh])]
    numbers[fresh] = level.next_community + np.arange(len(fresh))
    outcome.numbers, outcome.used_before = numbers, level.next_community
    rows = changes.change_rows(links, level.ids, level.size, numbers, outcome.structure.size)
    outcome.tables[files.CHANGES] = rows
    parents, children = np.bincount(links.new), np.bincount(links.old)
    return {
        "continued": len(heirs.new),
        "born": len(fresh) + len(heirs.new) - int(np.count_nonzero(parents)),
        "ended": len(level.ids) - int(np.count_nonzero(children)),
        "merged": int(np.count_nonzero(parents > 1)),
        "split": int(np.count_nonzero(children > 1)),
    }


def _published(ids: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.append(ids, UNPLACED)[places]


def _places(ids: np.ndarray, published: np.ndarray) -> np.ndarray:
    place = np.full(ids.max(initial=0) + 2, UNPLACED, np.int32)
    place[ids] = np.arange(len(ids))
    return place[published]


def _sets(vertex: np.ndarray, community: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(vertex), np.int32), (vertex, community)), shape)
