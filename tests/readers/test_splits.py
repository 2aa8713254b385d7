from types import SimpleNamespace

import pytest

from graphops.readers.splits import SPLIT_BYTES, plan_splits


@pytest.mark.parametrize(
    ("count", "size", "shares"),
    [(1, 0.7, 2), (3, 0.7, 2), (1, 2.5, 4), (40, 0.7, 1), (40, 2.5, 3), (1, 9, 5)],
)
def test_a_file_is_opened_beforehand_only_to_be_divided(count, size, shares):
    files = [SimpleNamespace(name=at, size=int(size * SPLIT_BYTES)) for at in range(count)]
    opened = []
    reader = SimpleNamespace(most_shares=lambda file: opened.append(file) or 5)
    planned = [(one.files, one.share, one.shares) for one in plan_splits(reader, files)]
    assert planned == [((file,), share, shares) for file in files for share in range(shares)]
    assert opened == (files if shares > 1 else [])
