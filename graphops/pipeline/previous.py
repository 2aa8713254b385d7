"""An earlier result: a warm start for the method, and the ids that the communities keep."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.engine.cover import UNPLACED
from graphops.engine.graph import Graph
from graphops.engine.table import Table
from graphops.errors import InputError
from graphops.graph import joining
from graphops.graph.joining import Dealt, Matched, Rows
from graphops.graph.lookup import Lookup
from graphops.graph.partition import Partition, offsets_of, row_sums
from graphops.methods.base import Trust, WarmStart
from graphops.metrics import changes
from graphops.metrics.overlaps import Overlaps, Tally, counts, sets_of
from graphops.metrics.partials import Arrays, one_by_one
from graphops.pipeline.outcome import Outcome
from graphops.readers.arrays import to_mask
from graphops.readers.files import stored_files
from graphops.readers.ids import ON_BOTH_SIDES
from graphops.readers.shares import Share
from graphops.result import files
from graphops.storage.folder import Folder
from graphops.storage.names import redact

_ROW, _PRIMARY, _MEMBER, _STRENGTH, _LEVELS = range(5)
"""The columns of the joined memberships. From the last on, there is one for each level."""
_COMPARED_VERTICES = 100_000
"""About this many are enough to tell which of the earlier levels a level resembles."""


@dataclass(frozen=True)
class _Level:
    ids: np.ndarray
    """The published id of each earlier community, the largest first."""
    size: np.ndarray
    next_community: int
    trust: Trust | None


@dataclass(frozen=True)
class Previous:
    summary: dict[str, Any]
    levels: list[_Level]
    chosen: int
    decided: dict[str, Any]
    """What the earlier run chose for itself, if it used the same method."""
    graph: Graph
    rows: Rows
    """The earlier memberships. A community goes by its place in its level's ``ids``."""
    known: list[int]
    """How many of each partition's vertices the earlier result has."""
    is_alike: bool
    """Whether it has its vertices' strengths, and ended the same search as this run's."""

    @property
    def warm_start(self) -> WarmStart:
        graph, count = self.graph, 1 + len(self.levels)
        tables = graph.compute(*graph.map_partitions(_start, self.rows).split(count))
        churn = graph.vector(tables[0]) if self.is_alike else None
        labels = tuple(map(graph.vector, tables[1:]))
        trust = tuple(level.trust for level in self.levels if level.trust)
        return WarmStart(labels[self.chosen], self.decided, labels, trust, churn)

    def carry_over(self, levels: list[Outcome], chosen: int) -> None:
        """Renumber each level. The primary answer continues the earlier one, whatever its scale.

        Any other level continues an earlier level that it is like, since levels come and go.
        """
        alike, known = pair_levels(self._likeness(levels)), sum(self.known)
        for number, outcome in enumerate(levels):
            earlier = self.chosen if number == chosen else alike[number]
            level = self.levels[earlier]
            primaries, *members = self._overlaps(outcome, earlier, number == chosen)
            links = changes.link(primaries)
            if members:
                links = changes.link_the_rest(links, *members)
            events = _renumber(outcome, level, links)
            table = primaries.table
            kept = table.data[level.ids[table.row] == outcome.numbers[table.col]].sum()
            placed_in_either = primaries.found.sum() + primaries.true.sum() - table.data.sum()
            outcome.previous = self.summary | {
                "level": earlier,
                "communities": len(level.ids),
                "vertices_in_both": known,
                "vertices_kept_community": float((kept + known - placed_in_either) / known),
                **events,
            }

    def _overlaps(self, outcome: Outcome, earlier: int, with_members: bool) -> list[Overlaps]:
        """Of the primary communities and then, if asked, of all the members."""
        shape = len(self.levels[earlier].ids), len(outcome.numbers)
        tallies = [Tally(*shape) for _ in range(1 + with_members)]
        given = self.rows, earlier, outcome.structure.members, shape, with_members
        for part in one_by_one(self.graph, _count_overlaps, *given):
            for tally, own in zip(tallies, part, strict=True):
                tally.add(own)
        return [tally.overlaps() for tally in tallies]

    def _likeness(self, levels: list[Outcome]) -> np.ndarray:
        step, before = 1 + sum(self.known) // _COMPARED_VERTICES, offsets_of(np.array(self.known))
        members: list[Table] = [outcome.structure.members for outcome in levels]
        parts = self.graph.collect(_sample, self.rows, before, step, *members)
        earlier, now = (np.concatenate(own).T for own in zip(*parts, strict=True))
        return np.array([[changes.likeness(one, other) for one in earlier] for other in now])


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


def load_previous(folder: Folder, graph: Graph, search: dict[str, Any]) -> Previous:
    """``search`` has this run's method, parameters and objective, as its record will."""
    run, where = files.read_run(folder), redact(folder.url)
    # A result of the first release has one level, and so has a level's own folder.
    has_levels = files.has(folder, files.LEVELS)
    count, chosen = (len(run["levels"]), run["level"]) if has_levels else (1, 0)
    homes = (files.live(folder) / files.level_folder(n) for n in range(count))
    levels = [_read_level(folder if n == chosen else home) for n, home in enumerate(homes)]
    try:
        rows = _join(folder, graph, levels, chosen, f"the previous result {where}")
    except InputError as error:
        if ON_BOTH_SIDES not in str(error):
            raise
        raise InputError(
            f"the previous result {where} has one side, and this graph has two that share ids; "
            "drop --previous for this run"
        ) from None
    files.same_run(folder, run)
    known, primaries = zip(*graph.collect(_count_known, rows), strict=True)
    if sum(known) < sum(primaries):
        raise InputError(
            f"the previous result {where} has two sides that share ids, and this graph has one; "
            "pass --bipartite, or drop --previous"
        )
    summary = {"path": where, "id": run["id"], "started": run["started"]}
    decided = run["chosen"] if run["method"] == search["method"] else {}
    is_alike = files.has(folder, files.STRENGTHS) and run["converged"]
    is_alike = is_alike and all(run.get(name) == value for name, value in search.items())
    return Previous(summary, levels, chosen, decided, graph, rows, list(known), is_alike)


def _join(folder: Folder, graph: Graph, levels: list[_Level], chosen: int, what: str) -> Rows:
    """A part of the memberships has the same vertices as that part of the other two tables."""
    names = [files.MEMBERSHIPS, *[files.LEVELS] * (len(levels) > 1)]
    names += [files.STRENGTHS] * files.has(folder, files.STRENGTHS)
    shares = [
        Share(partial(_read_parts, dict(zip(names, urls, strict=True))), stored_files(urls[0]))
        for urls in zip(*(files.part_urls(folder, name) for name in names), strict=True)
    ]
    layout, executor = graph.stored, joining.executor_for(shares, graph.executor)
    home, lookup, ids = joining.state_folder(layout), layout.lookup(), [own.ids for own in levels]
    task = partial(_deal, layout.bounds, home, lookup, ids, chosen, what)
    batches = joining.each_batch(executor, "previous", task, shares)
    joining.require_match([matched for matched, _ in batches], lookup, what)
    return Rows(home, [dealt for _, dealt in batches])


def _read_parts(urls: dict[str, str]) -> Iterator[pa.Table]:
    """The rows that are primary or members, with their vertices' strengths and communities."""
    rows = files.read_part(urls[files.MEMBERSHIPS]).drop_columns("weight")
    rows = rows.filter(to_arrow(to_mask(rows["primary"]) | to_mask(rows["member"])))
    vertex, strength = np.cumsum(to_mask(rows["primary"])) - 1, np.zeros(len(rows))
    if files.LEVELS in urls:
        table = files.read_part(urls[files.LEVELS])
        for name in table.column_names:
            if name.startswith("level_"):
                rows = rows.append_column(name, table[name].take(to_arrow(vertex)))
    if files.STRENGTHS in urls:
        table = files.read_part(urls[files.STRENGTHS])
        for name in table.column_names:
            strength += to_numpy(table[name])[vertex] * (-1 if name.startswith("negative") else 1)
    yield rows.append_column("strength", to_arrow(_high_bits(strength)))


def _high_bits(values: np.ndarray) -> np.ndarray:
    """Floats as int32, which is what is dealt: their whole range, to six digits."""
    return (values.view(np.int64) >> 32).astype(np.int32)


def _deal(
    bounds: tuple[int, ...],
    folder: Folder,
    lookup: Lookup,
    ids: list[np.ndarray],
    chosen: int,
    what: str,
    rows: pa.Table,
) -> tuple[Matched, Dealt]:
    vertex, flags = lookup.find(rows, what), (to_mask(rows[name]) for name in ("primary", "member"))
    places = (
        _places(own, to_numpy(rows["community" if level == chosen else f"level_{level}"]))
        for level, own in enumerate(ids)
    )
    dealt = joining.deal(bounds, folder, vertex, *flags, to_numpy(rows["strength"]), *places)
    return Matched.of(rows["vertex"], vertex), dealt


def _count_known(partition: Partition, rows: Rows) -> tuple[int, int]:
    own = rows.of(partition.index)
    return int(np.count_nonzero(np.bincount(own[:, _ROW]))), int(own[:, _PRIMARY].sum())


def _primaries(rows: np.ndarray) -> np.ndarray:
    """A row for each known vertex, in their order."""
    rows = rows[rows[:, _PRIMARY] == 1]
    return rows[np.argsort(rows[:, _ROW], kind="stable")]


def _start(partition: Partition, rows: Rows) -> Arrays:
    """The churn, and each level's labels.

    As edges come and go at random, the square of the change in a degree grows by one for each.
    """
    own, before = _primaries(rows.of(partition.index)), np.zeros(partition.size)
    before[own[:, _ROW]] = (own[:, _STRENGTH].astype(np.int64) << 32).view(np.float64)
    scale = np.maximum(partition.strength, np.abs(before)).clip(1e-300)
    change = (row_sums(partition.offsets, partition.weights) - before) / scale
    labels = np.full((own.shape[1] - _LEVELS, partition.size), UNPLACED, np.int32)
    labels[:, own[:, _ROW]] = own[:, _LEVELS:].T
    return (change**2 * np.diff(partition.offsets)).astype(np.float32), *labels


def _sample(
    partition: Partition, rows: Rows, before: np.ndarray, step: int, *members: np.ndarray
) -> Arrays:
    """Of every so many known vertices of the graph, the earlier labels and those of now."""
    own = _primaries(rows.of(partition.index))[-before[partition.index] % step :: step]
    return own[:, _LEVELS:].copy(), np.column_stack([now[own[:, _ROW], 0] for now in members])


def _count_overlaps(
    partition: Partition,
    rows: Rows,
    level: int,
    members: np.ndarray,
    shape: tuple[int, int],
    with_members: bool,
) -> Arrays:
    own, found = rows.of(partition.index), []
    known, earlier = own[own[:, _PRIMARY] == 1, _ROW], own[:, _LEVELS + level]
    for flag, now in [(_PRIMARY, members[known, :1]), (_MEMBER, members[known])][
        : 1 + with_members
    ]:
        kept, (row, slot) = (own[:, flag] == 1) & (earlier >= 0), np.nonzero(now >= 0)
        before = sets_of(own[kept, _ROW], earlier[kept], (partition.size, shape[0]))
        after = sets_of(known[row], now[row, slot], (partition.size, shape[1]))
        found.append(counts(before, after))
    return tuple(found)


def _read_level(home: Folder) -> _Level:
    run = files.read_run(home)
    columns = ["community", "size", *["stability"] * bool(run.get("structure"))]
    ids, size, *judged = map(to_numpy, files.read_table(home, files.COMMUNITIES, columns).columns)
    order = np.argsort(-size, kind="stable")
    trust = None
    if judged and "resolution" in run["chosen"]:
        trust = Trust(run["chosen"]["resolution"], judged[0][order], run["structure"])
    return _Level(ids[order], size[order], run["next_community"], trust)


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


def _places(ids: np.ndarray, published: np.ndarray) -> np.ndarray:
    place = np.full(ids.max(initial=0) + 2, UNPLACED, np.int32)
    place[ids] = np.arange(len(ids))
    return place[published]
