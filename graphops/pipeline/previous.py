"""An earlier result: a warm start for the method, and the ids that the communities keep."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from graphops.buffers import to_numpy
from graphops.engine.cover import UNPLACED
from graphops.engine.graph import Graph
from graphops.methods.base import WarmStart
from graphops.metrics import changes
from graphops.pipeline.outcome import Outcome
from graphops.readers.ids import require_match
from graphops.result import files
from graphops.storage.folder import Folder
from graphops.storage.names import redact


@dataclass
class Previous:
    summary: dict[str, Any]
    """For ``run.json``; ``carry_over`` adds what changed."""
    warm_start: WarmStart
    ids: np.ndarray
    """The published id of each earlier community, the largest first."""
    size: np.ndarray
    sets: changes.Sets
    known: np.ndarray
    """Which of this graph's vertices the earlier result has."""
    next_community: int

    def carry_over(self, outcome: Outcome) -> None:
        """Renumber the outcome. An id that was ever used in the chain is not given out again."""
        members, count = outcome.structure.members.to_numpy(), len(outcome.numbers)
        vertex, slot = np.nonzero((members >= 0) & self.known[:, None])
        now = _sets(vertex, members[vertex, slot], slot == 0, (len(members), count))
        links = changes.link(self.sets, now)
        heirs = changes.heirs(links)

        numbers = np.full(count, UNPLACED, np.int64)
        numbers[heirs.new] = self.ids[heirs.old]
        fresh = np.flatnonzero((numbers < 0) & (outcome.numbers >= 0))
        numbers[fresh[np.argsort(outcome.numbers[fresh])]] = self.next_community + np.arange(
            len(fresh)
        )
        outcome.numbers = numbers
        rows = changes.change_rows(links, self.ids, self.size, numbers, outcome.structure.size)
        outcome.tables[files.CHANGES] = rows

        before = np.append(self.ids, UNPLACED)[self.warm_start.labels[self.known]]
        kept = before == np.append(numbers, UNPLACED)[members[self.known, 0]]
        parents, children = np.bincount(links.new), np.bincount(links.old)
        self.summary |= {
            "vertices_in_both": len(kept),
            "vertices_kept_community": float(kept.mean()),
            "continued": len(heirs.new),
            "born": len(fresh) + len(heirs.new) - int(np.count_nonzero(parents)),
            "ended": len(self.ids) - int(np.count_nonzero(children)),
            "merged": int(np.count_nonzero(parents > 1)),
            "split": int(np.count_nonzero(children > 1)),
        }


def load_previous(folder: Folder, graph: Graph, method: str) -> Previous:
    run, where = files.read_run(folder), redact(folder.url)
    rows = files.read_table(folder, files.MEMBERSHIPS, ["vertex", "community", "member", "primary"])
    vertex = require_match(rows["vertex"], graph.stored.ids(), f"the previous result {where}")
    member, primary = (to_numpy(rows[name].cast("uint8")) > 0 for name in ("member", "primary"))
    known = np.zeros(graph.vertex_count, bool)
    known[vertex[vertex >= 0]] = True

    published = to_numpy(rows["community"])[member]
    ids, community, size = np.unique(published, return_inverse=True, return_counts=True)
    order = np.argsort(-size, kind="stable")
    present = vertex[member] >= 0
    vertex, primary = vertex[member][present], primary[member][present]
    community = np.argsort(order)[community[present]]
    labels = np.full(graph.vertex_count, UNPLACED, np.int32)
    labels[vertex[primary]] = community[primary]
    summary = {"path": where, "id": run["id"], "started": run["started"]}
    return Previous(
        summary | {"communities": len(ids)},
        WarmStart(labels, run["chosen"] if run["method"] == method else {}),
        ids[order],
        size[order],
        _sets(vertex, community, primary, (graph.vertex_count, len(ids))),
        known,
        run["next_community"],
    )


def _sets(
    vertex: np.ndarray, community: np.ndarray, primary: np.ndarray, shape: tuple[int, int]
) -> changes.Sets:
    ones = np.ones(len(vertex), np.int32)
    return changes.Sets(
        sparse.csr_array((ones[primary], (vertex[primary], community[primary])), shape),
        sparse.csr_array((ones, (vertex, community)), shape),
    )
