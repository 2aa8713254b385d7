"""Bins from thinned batches are those of the whole column."""

from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from graphops.readers import bins
from graphops.readers.bins import Tally

NUMBERS = st.integers(0, 60) | st.sampled_from([7, np.inf, -np.inf, np.nan]) | st.floats(0, 60)


def by_hand(numbers):
    groups = {}
    for number in numbers:
        middle = sum(other < number for other in numbers) + numbers.count(number) / 2
        groups.setdefault(int(5 * middle / len(numbers)), []).append(number)
    return sorted((min(group), max(group)) for group in groups.values())


@settings(max_examples=200)
@given(st.lists(st.lists(NUMBERS, max_size=80), max_size=4), st.integers(2, 16), st.booleans())
def test_two_passes_find_the_exact_bins(batches, steps, in_order):
    batches = [np.array(batch, float) for batch in [*batches, range(0, 60, 2)]]
    every = np.concatenate(batches)
    batches = np.array_split(np.sort(every), len(batches)) if in_order else batches
    tallies = [Tally.of(batch, np.ones(len(batch))) for batch in batches]
    with patch.object(bins, "_STEPS", steps):
        brackets = Tally.merged([tally.thinned() for tally in tallies]).brackets()
    found = Tally.merged([tally.within(brackets) for tally in tallies]).bins()
    assert [*zip(*found, strict=True)] == by_hand(every[~np.isnan(every)].tolist())
