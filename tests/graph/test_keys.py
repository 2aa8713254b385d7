"""Edge keys, through their packed form and back, in order."""

import numpy as np
import pytest

from graphops.graph import keys
from graphops.graph.partition import offsets_of


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("vertices", "words"),
    [(2, 2), (900, 2), (2**20 - 1, 2), (2**20, 3), (10**8, 3), (2**31 - 1, 4)],
)
def test_keys_come_back_as_a_sort_would_give_them(vertices, words, weighted):
    random, packing = np.random.default_rng(0), keys.Packing.of(vertices)
    groups = (vertices - 1 >> packing.shift) + 1
    first = max(groups - 3, 0)  # A bucket of the last groups, whose keys have the highest bits.
    start, pieces, expected = first << packing.shift, [], []
    for _ in range(3):
        ends = random.integers([[start], [0]], vertices, (2, 300), np.int32)
        weights = (ends[0] % 7 + ends[1] % 7 + 1.0)[: 300 * weighted]
        room = np.empty(ends.size, np.int64)
        grouped, weights, cuts, _, _ = keys.scattered(ends, weights, packing.shift, groups, room)
        own = slice(cuts[first], None)
        pieces.append((keys.packed(grouped, packing)[own], weights[own], cuts[first:] - own.start))
        for one, other in ends.T.tolist():
            both = [(one, other), (other, one)] * (one != other)
            expected += [dst << 32 | src << 1 | (one > other) for dst, src in both if dst >= start]
    packed, weights, cuts = zip(*pieces, strict=True)
    cuts = np.array(cuts) + offsets_of(np.array([*map(len, packed)]))[:-1, None]
    stacked = np.concatenate(packed), np.concatenate(weights)
    found, weights = keys.ordered(stacked, cuts, packing, start, by_way=True)
    assert stacked[0].shape[1] == words
    assert found.tolist() == sorted(expected)
    of_pairs = (found >> 32) % 7 + (found >> 1 & 2**31 - 1) % 7 + 1
    assert weights.tolist() == of_pairs.tolist() * weighted
