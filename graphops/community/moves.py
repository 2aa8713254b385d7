"""Local moving and refinement: vertices choose, in turn, the label where the objective gains."""

import math
from collections.abc import Iterator

import numpy as np

from graphops.community.labels import compact, of_groups, singletons
from graphops.community.network import Network
from graphops.engine.choice import Turn, admit
from graphops.engine.links import NO_LABELS
from graphops.jit import frozen

_MOST_SWEEPS = 60
_TURNS, _MOST_TURNS = 3, 24
"""With one turn, labels that come a sweep late cost 2% of modularity at 16 partitions."""
_FEW = 0.01
"""When no more than this share of the vertices move, they are seldom neighbours."""


def move(network: Network, labels: np.ndarray) -> np.ndarray:
    """Move vertices to neighbouring communities, until a sweep gains next to nothing."""
    labels = named_by_a_member(labels)
    for _ in sweeps(network, labels):
        pass
    return compact(labels)


def refine(network: Network, within: np.ndarray) -> np.ndarray:
    """Cut each community into parts, by letting each vertex that is still alone join the best."""
    parts, totals = singletons(network.size), network.objective.volumes.copy()
    turns = _TURNS if network.graph.partitions > 1 else 1
    _sweep(network, parts, totals, _everyone(network), turns, within)
    return compact(parts)


def named_by_a_member(labels: np.ndarray) -> np.ndarray:
    """Every other member's id is then a free label, under which it can stand alone."""
    return of_groups(labels, singletons(len(labels)))[labels]


def sweeps(network: Network, labels: np.ndarray) -> Iterator[float]:
    """Change ``labels`` sweep by sweep, waking those whose neighbours moved. Yields each gain."""
    totals, awake = network.objective.totals(labels, network.size), _everyone(network)
    apart = network.graph.partitions > 1
    turns = most = _TURNS if apart else 1
    before, reached = math.inf, None
    for _ in range(_MOST_SWEEPS):
        awake, claimed, moves = _sweep(network, labels, totals, awake, turns)
        gained = claimed
        # Neighbours in two partitions that move at once both claim a gain that neither gets. So
        # gains that have stopped changing are measured, and if they are false, fewer move at once.
        steady = apart and before / 1.5 < claimed < before * 1.5
        reached, earlier = network.value(labels) if steady else None, reached
        if reached is not None and earlier is not None and reached - earlier < claimed / 2:
            gained = reached - earlier if most == _MOST_TURNS else claimed
            most = min(2 * most, _MOST_TURNS)
        if gained <= network.tolerance / 4:  # The gains still to come add up to a few times this.
            return
        yield gained
        turns, before = most if steady or moves > _FEW * network.size else 1, claimed


def _everyone(network: Network) -> np.ndarray:
    return np.full(-(-network.size // 8), 255, np.uint8)


def _sweep(
    network: Network,
    labels: np.ndarray,
    totals: np.ndarray,
    awake: np.ndarray,
    turns: int,
    within: np.ndarray = NO_LABELS,
) -> tuple[np.ndarray, float, int]:
    """Changes ``labels`` and their ``totals``. Returns the bits to wake, the gain and the moves."""
    objective, seed = network.objective, network.draw_seed()
    volumes, chance = frozen(objective.volumes), frozen(objective.chance)
    woken, gained, moves = np.zeros_like(awake), 0.0, 0
    for number in range(turns):
        turn, links = Turn(seed, number, turns), network.links(labels)
        for made in links.choose_in_turn(
            turn, awake | woken, network.own_volumes, totals, chance, within
        ):
            gain, count = admit(made, labels, totals, volumes, chance, within.size > 0)
            woken |= made.wake
            gained, moves = gained + gain, moves + count
    return woken, 2 * gained / objective.scale, moves
