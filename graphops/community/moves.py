"""Local moving and refinement: vertices choose, in turn, the label where the objective gains."""

import math
from collections.abc import Iterator

import numpy as np

from graphops.community.labels import compact, count, of_groups
from graphops.community.network import Network
from graphops.engine import Vector, ids_like, take
from graphops.engine.moving import Movement

_MOST_SWEEPS = 60
_TURNS, _MOST_TURNS = 3, 24
"""With one turn, labels that come a sweep late cost 2% of modularity at 16 partitions."""
_BUSY_TURNS = 6
"""While nearly all move, seeing more of each other's choices saves a sweep."""
_FEW = 0.01
"""When no more than this share of the vertices move, they are seldom neighbours."""
_NEARLY_ALL = 0.75
"""After more than this share have moved, the next sweep's moves would wake nearly everyone."""


def move(network: Network, labels: Vector) -> Vector:
    """Move vertices to neighbouring communities, until a sweep gains next to nothing."""
    return moved(network, labels)[0]


def moved(network: Network, labels: Vector) -> tuple[Vector, float]:
    """As ``move``, with about what it gained."""
    are_alone = count(labels) == network.size
    movement = network.moving(ids_like(labels) if are_alone else named_by_a_member(labels))
    gain = sum(sweeps(network, movement, are_alone))
    return compact(movement.labels), gain


def refine(network: Network, within: Vector) -> Vector:
    """Cut each community into parts, by letting each vertex that is still alone join the best."""
    movement = network.moving(network.singletons, within)
    movement.sweep(network.draw_seed(), _TURNS if network.graph.partitions > 1 else 1, wakes=False)
    return compact(movement.labels)


def named_by_a_member(labels: Vector) -> Vector:
    """Every other member's id is then a free label, under which it can stand alone."""
    return take(of_groups(labels, ids_like(labels)), labels)


def sweeps(network: Network, movement: Movement, are_alone: bool) -> Iterator[float]:
    """Yield the gain of each sweep."""
    apart = network.graph.partitions > 1
    turns = most = _TURNS if apart else 1
    before, earlier, moves = math.inf, None, network.size * are_alone
    # The gains still to come add up to a few times the last.
    least = network.tolerance / (1 if network.is_loose else 4)
    for _ in range(_MOST_SWEEPS):
        is_busy = moves > _NEARLY_ALL * network.size
        turns = max(turns, _BUSY_TURNS) if apart and is_busy else turns
        won, moves = movement.sweep(network.draw_seed(), turns, wakes=not is_busy)
        gained = claimed = 2 * won / network.objective.scale
        # Neighbours in two partitions that move at once both claim a gain that neither gets. So
        # gains that have stopped changing are measured, and if they are false, fewer move at once.
        steady = apart and before / 1.5 < claimed < before * 1.5
        if steady and earlier is not None:
            measured = network.gain(earlier, movement.labels)
            if measured < claimed / 2:
                gained = measured if most == _MOST_TURNS else claimed
                most = min(2 * most, _MOST_TURNS)
        if gained <= least:
            return
        yield gained
        earlier = movement.labels.astype(np.int32) if steady else None  # A copy.
        turns, before = most if steady or moves > _FEW * network.size else 1, claimed
