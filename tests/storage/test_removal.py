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
