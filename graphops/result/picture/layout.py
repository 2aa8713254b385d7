"""Where to draw each of up to about a thousand discs: a force layout on dense matrices."""

import numpy as np

WIDTH, HEIGHT = 720, 540

_MOST_STEPS, _FEWEST_STEPS = 150, 50
_PAIRS = 40_000_000
"""About how many pair forces one layout may compute."""
_GAP = 3.0
_GRAVITY = np.array([HEIGHT / WIDTH, 1], np.float32)
"""Weaker sideways, so that the picture takes the shape of the page."""


def springs(weights: np.ndarray) -> np.ndarray:
    """Symmetric weights, scaled so that a row sums to about 1 whatever its degree."""
    root = np.sqrt(weights.sum(axis=1))
    root[root == 0] = 1
    return weights / root / root[:, None]


def scatter(count: int) -> np.ndarray:
    """An even spiral in the unit disc, from the middle outwards."""
    rank = np.arange(count)
    angle = rank * np.pi * (3 - np.sqrt(5))
    return np.sqrt((rank + 0.5) / count)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def spectral(pull: np.ndarray) -> np.ndarray:
    """A start that has linked things close together, so that forces need not untangle it."""
    count = len(pull)
    if count < 4:
        return scatter(count)
    linked = pull + 0.2 * (pull.mean() or 1)
    axes = np.linalg.eigh(springs(linked))[1][:, [-2, -3]]
    return 0.4 * np.sqrt(count) * axes + 0.2 * scatter(count)


def settle(start: np.ndarray, pull: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Every pair repels by 1 / distance, springs pull, and gravity holds loose parts in."""
    xy, pull = start.astype(np.float32), pull.astype(np.float32)
    share = (mass / mass.sum()).astype(np.float32)
    stiffness = pull.sum(axis=1, keepdims=True) + 2
    steps = np.clip(_PAIRS // len(xy) ** 2, _FEWEST_STEPS, _MOST_STEPS)
    velocity = np.zeros_like(xy)
    for reach in np.geomspace(0.2, 0.005, steps).tolist():
        push = _squared_distances(xy)
        push += 0.05 / len(xy)
        np.divide(share, push, out=push)
        push -= pull
        velocity = 0.6 * velocity + (_apart(push, xy) - _GRAVITY * xy) / stiffness
        velocity *= reach / np.maximum(np.hypot(*velocity.T), reach)[:, None]
        xy += velocity
    return xy


def fit(xy: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Scale to the page, then move overlapping discs apart."""
    page = np.array([WIDTH, HEIGHT], np.float32)
    margin = (radius[:, None] + 14).astype(np.float32)
    xy = xy - (xy.min(axis=0) + xy.max(axis=0)) / 2
    room = (page / 2 - margin) / np.maximum(np.abs(xy), 1e-6)
    scale = room.min(axis=0)
    xy = (xy * np.minimum(scale, 1.3 * scale.min()) + page / 2).astype(np.float32)
    wanted = np.add.outer(radius, radius) + min(_GAP, radius.min() / 2)
    for _ in range(8):
        first, second = np.nonzero(np.triu(_squared_distances(xy) < np.square(2 * wanted), 1))
        apart = wanted[first, second]
        for _ in range(15):
            xy = np.clip(xy + _overlap(xy, first, second, apart), margin, page - margin)
    return xy


def _overlap(
    xy: np.ndarray, first: np.ndarray, second: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """How far each disc must move to get out of the others."""
    between = xy[first] - xy[second] + 1e-3  # Twins need some direction in which to part.
    distance = np.hypot(*between.T)
    shove = between.T * (0.5 * np.maximum(wanted - distance, 0) / np.maximum(distance, 1e-6))
    count = len(xy)
    moves = [np.bincount(first, axis, count) - np.bincount(second, axis, count) for axis in shove]
    return np.column_stack(moves).astype(np.float32)


def _apart(push: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """For each i, the sum over j of ``push[i, j] * (xy[i] - xy[j])``."""
    return push.sum(axis=1, keepdims=True) * xy - push @ xy


def _squared_distances(xy: np.ndarray) -> np.ndarray:
    across, down = (np.subtract.outer(axis, axis) for axis in xy.T.copy())
    across *= across
    down *= down
    across += down
    return across
