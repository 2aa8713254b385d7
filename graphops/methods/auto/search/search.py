"""Leiden as steps: local moving and merging by turns, with the resolution fixed or fitted."""

import math
from dataclasses import replace

import numpy as np

from graphops.engine.checkpoint import State
from graphops.engine.graph import Graph
from graphops.graph.partition import ONE_TASK_EDGES
from graphops.methods.auto.search import nuclei
from graphops.methods.auto.search.levels import (
    Aim,
    communities_of,
    cycle,
    merge,
    on_coarse,
    on_graph,
    optimise,
)
from graphops.methods.auto.search.phases import Level, Quality, compact
from graphops.methods.base import Step, WarmStart

_STEADY = 0.05
"""A fitted resolution that moves by less than this share is left as it is."""
_MOST_FITS = 12
_MOSTLY = 0.5
_MOST_STARTS = 8
_THOROUGH = 0.02
"""On a small graph cycles cost little, so they go on to this share of the tolerance."""


def begin(graph: Graph, resolution: float | None, previous: WarmStart | None) -> State:
    """With no resolution, one is fitted."""
    labels = np.arange(graph.vertex_count, dtype=np.int32)
    first = 1.0
    if previous is not None:
        labels = compact(np.where(previous.labels < 0, labels + len(labels), previous.labels))
        first = previous.chosen.get("resolution", first)
    return {
        "labels": labels,
        "resolution": first if resolution is None else resolution,
        "fits_left": _MOST_FITS if resolution is None else 0,
        "steady": resolution is not None,
        "warm": previous is not None,
        "steps": 0,
        "before": None,
    }


def step(graph: Graph, state: State, tolerance: float, seed: int) -> Step:
    level = Level(graph, np.random.default_rng([seed, state["steps"]]))
    aim, labels = Aim(state["resolution"], tolerance), state["labels"]
    small = graph.edge_count <= ONE_TASK_EDGES
    if small and state["steady"]:
        aim = replace(aim, tolerance=tolerance * _THOROUGH)
    floor = 0.5 / graph.edge_count if state["fits_left"] else None
    cold = state["steps"] == 0 and not state["warm"]

    if small and graph.partitions == 1:
        if cold:
            labels = on_graph(graph, seed, nuclei.start, aim)
        afresh = state["steady"] and not state["warm"]
        starts = afresh * min(_MOST_STARTS, ONE_TASK_EDGES // graph.edge_count)
        phase, labels = "cycles", on_graph(graph, level.draw_seed(), _best_of, labels, aim, starts)
    elif cold:
        phase, labels = "move", nuclei.first_groups(level, aim)
    elif state["steps"] % 2 == 0:
        phase, labels = "move", level.move(labels, aim.resolution, aim.sweep_gain)
    elif state["steps"] == 1 and not small:
        # Local moving has just found these groups, and cutting them up again would cost as much
        # as all the rest. Whether that was wise shows in what the next local moving gains.
        pieces = level.halves(labels) if state["warm"] else labels
        start = communities_of(pieces, labels) if state["warm"] else None
        found, aim = on_coarse(level, pieces, optimise_and_fit, start, aim, floor)
        phase, labels = "merge", found[pieces]
    else:
        phase, labels = "refine", merge(level, labels, aim)

    quality = level.quality(labels)
    record: State = {
        "phase": phase,
        "communities": int(np.count_nonzero(np.bincount(labels, level.strength))),
        "modularity": quality.modularity(aim.resolution),
        "resolution": aim.resolution,
    }
    after = state | {"labels": labels, "resolution": aim.resolution, "steps": state["steps"] + 1}
    if phase == "refine" or (phase == "move" and state["steps"] == 0 and not small):
        return Step(after, record, False)
    gain = math.inf if state["before"] is None else record["modularity"] - state["before"]
    if floor is not None and phase != "merge" and (phase == "cycles" or state["steps"] > 0):
        resolution = fitted(quality, aim.resolution, floor)
        if resolution != aim.resolution:
            after |= {"resolution": resolution, "fits_left": state["fits_left"] - 1}
        after["steady"] = resolution == aim.resolution or not after["fits_left"]
        if resolution != aim.resolution or (small and not state["steady"]):
            gain = math.inf
    after["before"] = quality.modularity(after["resolution"])
    converged = phase != "merge" and gain <= aim.tolerance
    if converged and record["modularity"] <= 1 - aim.resolution + 1e-9:
        # No better than undivided, as in a complete bipartite graph, where many divisions tie.
        after["labels"] = level.connected(np.zeros_like(labels))
    return Step(after, record, converged)


def final_labels(graph: Graph, state: State) -> tuple[np.ndarray, int]:
    """Connected communities numbered from 0, with -1 for isolated vertices; and their count."""
    level = Level(graph, np.random.default_rng(0))
    labels = level.connected(state["labels"])
    linked = level.strength > 0
    if not linked.all():
        labels[linked], labels[~linked] = compact(labels[linked]), -1
    return labels, int(labels.max()) + 1


def fitted(quality: Quality, resolution: float, floor: float) -> float:
    """The resolution at which modularity is the likelihood of these communities (Newman 2016)."""
    inside, outside = quality.rates(floor)
    if inside <= outside:
        return resolution
    estimate = (inside - outside) / math.log(inside / outside)
    return resolution if abs(estimate - resolution) < _STEADY * resolution else estimate


def optimise_and_fit(
    level: Level, start: np.ndarray | None, aim: Aim, floor: float | None
) -> tuple[np.ndarray, Aim]:
    labels = level.singletons()
    if start is not None:  # Each is named after a member, so that the others' ids are free labels.
        labels = communities_of(start, labels)[start]
    if floor is not None and start is None and level.costly:
        # Groups that hold most of their edges are nearly the communities. Merging them at a low
        # resolution, only to part them as it rises, would take most of the run.
        quality = level.quality(labels)
        if quality.cut < _MOSTLY:
            aim = replace(aim, resolution=fitted(quality, aim.resolution, floor))
    for _ in range(_MOST_FITS if floor is not None else 0):
        labels = optimise(level, labels, aim, cycles=1)
        assert floor is not None
        resolution = fitted(level.quality(labels), aim.resolution, floor)
        if resolution == aim.resolution:
            break
        aim = replace(aim, resolution=resolution)
    if level.costly:  # The next local moving shows if more is needed.
        return labels if floor is not None else cycle(level, labels, aim), aim
    return optimise(level, labels, aim), aim


def _best_of(level: Level, labels: np.ndarray, aim: Aim, starts: int) -> np.ndarray:
    """Improve the labels, or beat them from fresh starts and from what all the starts agree on."""
    found = [optimise(level, labels, aim)]
    found += [optimise(level, level.singletons(), aim, cycles=2) for _ in range(starts)]
    if starts:
        agreed = np.unique(np.column_stack(found), axis=0, return_inverse=True)[1]
        cores = level.connected(agreed.astype(np.int32).ravel())
        merged, _ = on_coarse(level, cores, optimise_and_fit, None, aim, None)
        found.append(optimise(level, merged[cores], aim))
    scores = np.array([level.quality(one).modularity(aim.resolution) for one in found])
    return found[int(np.argmax(scores >= scores.max() - 1e-12))]
