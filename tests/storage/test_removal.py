"""Work files are deleted beside the work, in turn."""

import threading

from graphops.storage import removal


def test_slow_removals_keep_their_order_and_hold_nobody_up():
    may_end, done = threading.Event(), []
    removal.soon(lambda: done.append(may_end.wait(60)))
    removal.soon(lambda: 1 / 0)
    removal.soon(done.append, "last")
    assert done == []
    may_end.set()
    removal.finish()
    assert done == [True, "last"]


def test_the_work_waits_once_too_many_removals_do():
    may_end, done = threading.Event(), []
    removal.later(may_end.wait, 60)
    for number in range(removal._BACKLOG - 1):
        removal.later(done.append, number)
    one_more = threading.Thread(target=removal.later, args=(done.append, "last"))
    one_more.start()
    one_more.join(0.2)
    assert one_more.is_alive() and done == []
    may_end.set()
    one_more.join()
    removal.finish()
    assert done == [*range(removal._BACKLOG - 1), "last"]
