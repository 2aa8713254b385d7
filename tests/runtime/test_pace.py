"""Brief calls share a task, and long ones do not."""

import pytest

from graphops.runtime.pace import Pace


@pytest.mark.parametrize(("seconds", "tasks"), [(0, 4), (0.2, 4), (0.9, 16), (60, 64)])
def test_tasks_follow_the_last_superstep_of_the_same_name(seconds, tasks):
    pace = Pace()
    pace.note("join", 64, 4, seconds)
    assert pace.tasks("join", 64, 4) == tasks
    assert pace.tasks("another", 64, 4) == 64


def test_a_cluster_with_no_workers_yet_gets_a_task_for_each_call():
    pace = Pace()
    pace.note("join", 64, 0, 1.0)
    assert pace.tasks("join", 64, 4) == 64
    pace.note("join", 64, 4, 0.1)
    assert (pace.tasks("join", 64, 0), pace.tasks("join", 0, 4)) == (64, 0)
