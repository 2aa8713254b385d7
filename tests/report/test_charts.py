import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphops.report import charts
from graphops.result.text import clip, percent


@given(st.integers(1, 9).flatmap(lambda power: st.lists(st.integers(1, 10**power), min_size=13)))
def test_size_bands_count_every_community_once(sizes):
    bars = charts.size_bars(np.array(sizes))
    assert len(bars) <= 12
    assert sum(bar.value for bar in bars) == len(sizes)
    for bar in bars:
        ends = [int(end) for end in re.findall(r"\d+", bar.label.replace(",", ""))]
        assert bar.value == sum(ends[0] <= size <= ends[-1] for size in sizes)


def test_a_long_curve_is_thinned_but_keeps_its_spike():
    history = [{"iteration": step, "change": 1 / step} for step in range(1, 50_001)]
    history[30_000]["change"] = 50.0
    (curve,) = charts.curves(history)
    assert len(curve.points) <= 302
    assert (curve.high, curve.span, curve.logarithmic) == (50, (1, 50_000), True)
    assert min(curve.points, key=lambda point: point[1]) == (60, 0)


def test_only_numbers_that_change_get_a_curve():
    history = [
        {"iteration": 1, "phase": "move", "fixed": 1.0, "moved": 9, "done": False},
        {"iteration": 2, "phase": "merge", "fixed": 1.0, "once": 3, "moved": None},
        {"iteration": 3, "phase": "move", "fixed": 1.0, "moved": 0, "done": True},
    ]
    (curve,) = charts.curves(history)
    assert (curve.name, curve.points, curve.logarithmic) == ("moved", [(0, 0), (100, 100)], False)


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (1e-5, "<0.1%"),
        (0.012, "1.2%"),
        (0.996, "99.6%"),
        (0.9999, ">99.9%"),
        (1, "100%"),
    ],
)
def test_a_share_is_never_rounded_to_none_or_all(share, text):
    assert percent(share) == text


def test_a_long_name_keeps_both_ends():
    assert clip("https://" + "x" * 500 + "/page-17", 17) == "https://…/page-17"
    assert clip("a\x00b\u202ec\udc80") == "a\ufffdb\ufffdc\ufffd"
