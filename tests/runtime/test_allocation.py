import weakref

import numpy as np
import pytest

from graphops.runtime.allocation import aligned, free_spare


@pytest.fixture
def table():
    yield lambda: aligned(5_000_000, np.empty((0, 2), np.float32), recycle=True)
    free_spare()


def memory_of(rows):
    return weakref.ref(rows.base.base.obj)


def test_memory_is_reused_only_when_no_view_of_it_is_left(table):
    first = table()
    memory, view = memory_of(first), first[5:9].T.view(np.int32)
    del first
    second = table()
    assert not np.may_share_memory(second, view)
    del view
    assert memory_of(table())() is memory() is not None


def test_nothing_is_held_once_the_spare_memory_is_freed(table):
    living, dead = table(), table()
    memories = memory_of(living), memory_of(dead)
    del dead
    free_spare()
    del living
    assert [memory() is None for memory in memories] == [True, True]
